#include "estimators/survey/survey_simulation.h"

#include <stdexcept>

namespace plumbline::estimators::survey {
namespace {

// The paper's.
constexpr double kBayM = 6.092;
constexpr double kKeyframeM = 0.25;
constexpr double kOdometryM = 0.005;
constexpr double kOdometryRad = 0.5 * kDegree;
constexpr double kOdometryMeanM = 0.009;
constexpr double kSightOfRange = 0.01 / 1130;  // Pixels over the focal length.
constexpr double kSightMeanOfRange = 0.017 / 1130;
constexpr double kPlateM = 0.001;
// It does not give these. Markers and embedded points form level triangles round the column, and
// anchors an upright one that faces the middle of the floor.
constexpr double kTriangleRadiusM = 0.4;
constexpr double kEmbeddedOffsetM = 0.1;  // Above or below the joint.
constexpr double kGapM = 0.4;             // From there to the plate.
constexpr double kFiducialSideM = 0.2;    // Turns a corner's error into that of the rotation.
constexpr double kFirstPoseM = 0.001;
constexpr double kFirstPoseRad = 0.002 * kDegree;
constexpr double kTourHalfSideM = kBayM - 1.5;
constexpr double kRobotHeightM = 1;
constexpr double kOpeningM = 0.5;  // This near to a slab, the robot on the stairs sees both floors.
constexpr double kPlannedPathM = 0.05;  // How well the robot knows its way before the solution.

// By level: what takes a floor from where it was built to where it is.
struct Floors {
  explicit Floors(const std::vector<LeaningStory>& stories) {
    if (stories.empty()) throw std::invalid_argument("a survey needs at least one story");
    for (const LeaningStory& story : stories) {
      heights_m.push_back(heights_m.back() + story.height_m);
      moves.push_back({Rotation::from_yaw(story.twist_rad) * moves.back().rotation,
                       moves.back().position_m + Vector3{story.drift_ratio * story.height_m}});
    }
  }

  std::vector<double> heights_m = {0};
  std::vector<Pose> moves = {Pose()};
};

int add_node(Node node, const Pose& truth, SimulatedSurvey& simulated) {
  simulated.truth.push_back(truth);
  return simulated.survey.graph.add(std::move(node));
}

// `error` is along and about the measurement's own axes.
void add_factor(Factor factor, const Pose& error, SimulatedSurvey& simulated) {
  const Pose from = factor.from == kWorld ? Pose() : simulated.truth[factor.from];
  const Pose& to = simulated.truth[factor.to];
  const Vector3 between_m = to.position_m - from.position_m;
  Vector3& measured_m = factor.measured.position_m;
  switch (factor.measure) {
    case Measure::kPose:
      factor.measured = from.inverse() * to * error;
      break;
    case Measure::kOffset:
      measured_m = between_m + error.position_m;
      break;
    case Measure::kRange:
      measured_m = {between_m.norm() + error.position_m.x};
      break;
    case Measure::kMount:
      measured_m = from.inverse() * to.position_m + error.position_m;
      break;
  }
  simulated.survey.graph.factors.push_back(factor);
}

class JointSimulator {
 public:
  JointSimulator(const std::vector<LeaningStory>& stories, const JointNoise& noise,
                 std::uint64_t seed)
      : floors_(stories), noise_(noise), random_(seed), installer_(noise.installation_seed, 1) {
    const int roof = static_cast<int>(stories.size());
    visible_.resize(roof);
    for (int level = 0; level <= roof; ++level) {
      for (int column = 0; column < 9; ++column) add_joint(level, column);
    }
    for (int level = 0; level < roof; ++level) tour(level);
  }

  SimulatedSurvey result;

 private:
  void measure(Measure kind, int from, int to, double deviation_m, double deviation_rad = 1,
               double mean_m = 0) {
    Random& random = kind == Measure::kMount ? installer_ : random_;
    const Vector3 bias_m = Vector3{1, 1, 1} * (noise_.biased ? mean_m : 0);
    const Pose error = {Rotation::about(normal_vector(random) * (noise_.scale * deviation_rad)),
                        normal_vector(random) * (noise_.scale * deviation_m) + bias_m};
    add_factor({kind, from, to, {}, isotropic(deviation_m, deviation_rad)}, error, result);
  }

  void add_joint(int level, int column) {
    const int row = column / 3;
    const std::string line = {static_cast<char>('A' + column % 3), static_cast<char>('1' + row)};
    const Pose built = {
        .position_m = {(column % 3 - 1) * kBayM, (row - 1) * kBayM, floors_.heights_m[level]}};
    const int joint = add_node({line + "-" + std::to_string(level), true, built},
                               floors_.moves[level] * built, result);
    result.survey.stations.push_back({joint, level, line});
    if (level > 0) add_landmark(joint, -1, visible_[level - 1]);
    if (level < std::ssize(visible_)) add_landmark(joint, 1, visible_[level]);
  }

  std::array<int, 3> add_triangle(int frame, const std::string& name, const Pose& place,
                                  double deviation_m) {
    std::array<int, 3> points{};
    for (int i = 0; i < 3; ++i) {
      const Vector3 corner_m =
          place * (Rotation::from_yaw(i * 120 * kDegree) * Vector3{kTriangleRadiusM});
      points[i] = add_node({name + std::to_string(i + 1), false},
                           {.position_m = result.truth[frame] * corner_m}, result);
      measure(Measure::kMount, frame, points[i], deviation_m);
    }
    return points;
  }

  // `side` is 1 above the joint and -1 below it.
  void add_landmark(int joint, double side, std::vector<int>& visible) {
    const Node own = result.survey.graph.nodes[joint];
    const std::string name = own.name + (side > 0 ? "-above-" : "-below-");
    const Pose joint_from_plate = {.position_m = {0, 0, side * (kEmbeddedOffsetM + kGapM)}};
    const int plate = add_node({name + "plate", true, *own.start * joint_from_plate},
                               result.truth[joint] * joint_from_plate, result);
    const std::array embedded =
        add_triangle(joint, name + "embedded", {.position_m = {0, 0, side * kEmbeddedOffsetM}},
                     noise_.installation_share * kEmbeddedOffsetM);
    for (const int marker :
         add_triangle(plate, name + "marker", {Rotation::from_yaw(60 * kDegree)}, kPlateM)) {
      for (const int point : embedded) {
        measure(Measure::kRange, marker, point, noise_.gauge_share * kGapM);
      }
    }
    if (!noise_.radio_range_m) return visible.push_back(plate);
    const double bearing_rad = std::atan2(own.start->position_m.y, own.start->position_m.x);
    const Pose upright = {Rotation::from_euler(0, -side * 90 * kDegree, bearing_rad)};
    for (const int anchor : add_triangle(plate, name + "anchor", upright, kPlateM)) {
      visible.push_back(anchor);
    }
  }

  // Once round the floor, and then up a stairwell in the corner where it began.
  void tour(int level) {
    constexpr int kSteps = static_cast<int>(2 * kTourHalfSideM / kKeyframeM);
    const Vector3 corner_m = {-kTourHalfSideM, -kTourHalfSideM,
                              floors_.heights_m[level] + kRobotHeightM};
    for (int step = 0; step < 4 * kSteps; ++step) {
      const int wall = step / kSteps;
      const Rotation heading = Rotation::from_yaw(wall * 90 * kDegree);
      visit({heading, heading * (corner_m + Vector3{step % kSteps * kKeyframeM})}, level);
    }
    if (level + 1 == std::ssize(visible_)) return;
    const double slab_m = floors_.heights_m[level + 1];
    for (Vector3 place_m = corner_m; place_m.z < slab_m + kRobotHeightM; place_m.z += kKeyframeM) {
      const int floor = place_m.z < slab_m ? level : level + 1;
      const int robot = visit({.position_m = place_m}, floor);
      if (std::abs(place_m.z - slab_m) > kOpeningM) continue;
      for (const int landmark : visible_[2 * level + 1 - floor]) sight(robot, landmark);
    }
  }

  int visit(Pose planned, int level) {
    const Pose truth = floors_.moves[level] * planned;
    planned.position_m += normal_vector(random_) * kPlannedPathM;
    const int robot = add_node(
        {"robot-" + std::to_string(keyframes_++), !noise_.radio_range_m, planned}, truth, result);
    const Measure motion = noise_.radio_range_m ? Measure::kOffset : Measure::kPose;
    if (previous_ == kWorld) {
      measure(motion, kWorld, robot, kFirstPoseM, kFirstPoseRad);
    } else {
      measure(motion, previous_, robot, kOdometryM, kOdometryRad, kOdometryMeanM);
    }
    for (const int landmark : visible_[level]) sight(robot, landmark);
    return previous_ = robot;
  }

  void sight(int robot, int landmark) {
    const double range_m =
        (result.truth[landmark].position_m - result.truth[robot].position_m).norm();
    if (range_m > kBayM) return;
    if (noise_.radio_range_m)
      return measure(Measure::kRange, robot, landmark, *noise_.radio_range_m);
    measure(Measure::kPose, robot, landmark, kSightOfRange * range_m,
            kSightOfRange * range_m / kFiducialSideM, kSightMeanOfRange * range_m);
  }

  Floors floors_;
  JointNoise noise_;
  Random random_;
  Random installer_;
  std::vector<std::vector<int>> visible_;  // By the floor that they are seen from.
  int previous_ = kWorld;
  int keyframes_ = 0;
};

}  // namespace

SimulatedSurvey simulate_chain(const std::vector<LeaningStory>& stories, const ChainNoise& noise,
                               std::uint64_t seed) {
  const Floors floors(stories);
  SimulatedSurvey simulated;
  const int top = static_cast<int>(stories.size());
  for (int level = 0; level <= top; ++level) {
    const Pose built = {.position_m = {0, 0, floors.heights_m[level]}};
    add_node({"M" + std::to_string(level), true, built, level == 0}, floors.moves[level] * built,
             simulated);
    simulated.survey.stations.push_back({level, level});
  }
  Random random(seed);
  const std::array bias = {normal_vector(random), normal_vector(random)};
  const auto measure = [&](int from, int to, double share, double shared_variance) {
    const auto draw = [&](int which) {
      return (bias[which] * std::sqrt(shared_variance) +
              normal_vector(random) * std::sqrt(1 - shared_variance)) *
             noise.scale;
    };
    const Vector3 m = noise.link_m * share;
    const double rad = noise.link_rad * share;
    const Vector3 shift = draw(0);
    add_factor({Measure::kPose, from, to, {}, independent({m.x, m.y, m.z, rad, rad, rad})},
               {Rotation::about(draw(1) * rad), {shift.x * m.x, shift.y * m.y, shift.z * m.z}},
               simulated);
  };
  for (int level = 0; level < top; ++level) measure(level, level + 1, 1, noise.shared_variance);
  measure(0, top, noise.closure_share, 0);
  return simulated;
}

SimulatedSurvey simulate_joints(const std::vector<LeaningStory>& stories, const JointNoise& noise,
                                std::uint64_t seed) {
  return std::move(JointSimulator(stories, noise, seed).result);
}

}  // namespace plumbline::estimators::survey
