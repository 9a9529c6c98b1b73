#include "server/runtime/priority_pool.h"

#include <gmock/gmock.h>

#include <future>

namespace plumbline::server {
namespace {

TEST(PriorityPool, TheMostUrgentJobGoesFirstAndAFailureCostsNoOther) {
  PriorityPool workers("test", 1, Priority::kFastPath);
  std::promise<void> release;
  std::promise<void> done;
  std::vector<int> order;
  workers.post(9, [&] { release.get_future().wait(); });
  workers.post(0, [&] { done.set_value(); });
  workers.post(1, [&] { order.push_back(1); });
  workers.post(2, [] { throw std::runtime_error("on purpose"); });
  workers.post(3, [&] { order.push_back(3); });
  workers.post(1, [&] { order.push_back(2); });
  release.set_value();
  done.get_future().wait();
  EXPECT_THAT(order, testing::ElementsAre(3, 1, 2));
}

}  // namespace
}  // namespace plumbline::server
