#include "base/in_parallel.h"

#include <gmock/gmock.h>

namespace plumbline {
namespace {

TEST(InParallel, DoesEachIndexOnceAndThrowsWhatALoopWould) {
  std::vector<int> calls(1000);
  in_parallel(calls.size(), [&](std::size_t index) { ++calls[index]; });
  EXPECT_THAT(calls, testing::Each(1));
  const auto fail_from_500 = [](std::size_t index) {
    if (index >= 500) throw std::runtime_error(std::to_string(index));
  };
  EXPECT_THAT([&] { in_parallel(calls.size(), fail_from_500); },
              testing::ThrowsMessage<std::runtime_error>("500"));
}

}  // namespace
}  // namespace plumbline
