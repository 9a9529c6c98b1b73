#include "estimators/survey/linear_factor.h"

#include <gtest/gtest.h>

namespace plumbline::estimators::survey {
namespace {

TEST(LinearFactor, EveryJacobianMatchesANumericalOne) {
  constexpr double kNudge = 1e-6;
  Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    const auto any_pose = [&] {
      return Pose{Rotation::about(normal_vector(random) * 0.6), normal_vector(random) * 3};
    };
    const Pose from = any_pose();
    const Pose to = any_pose();
    // The first ones have no error at all, where the logarithm's slope has a branch of its own.
    const Factor factor = {static_cast<Measure>(trial % 4), 0, 1,
                           trial < 4 ? from.inverse() * to : any_pose()};
    const LinearFactor linear = linearise(factor, from, to);
    for (int part = 0; part < 6; ++part) {
      const Vector6 step = kNudge * Vector6::Unit(part);
      const Vector6 by_from = linearise(factor, stepped(from, step), to).error -
                              linearise(factor, stepped(from, -step), to).error;
      const Vector6 by_to = linearise(factor, from, stepped(to, step)).error -
                            linearise(factor, from, stepped(to, -step)).error;
      EXPECT_LT((by_from / (2 * kNudge) - linear.by_from.col(part)).norm(), 1e-6) << trial;
      EXPECT_LT((by_to / (2 * kNudge) - linear.by_to.col(part)).norm(), 1e-6) << trial;
    }
  }
}

}  // namespace
}  // namespace plumbline::estimators::survey
