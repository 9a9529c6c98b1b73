#pragma once

#include <cstddef>
#include <functional>

namespace plumbline::inline base {

// The cores that this process may use.
int core_count();

// Calls `work` with each index below `count`, on all cores if there are many. Once the calls under
// way have returned, it throws what the lowest index threw, as a loop would.
void in_parallel(std::size_t count, const std::function<void(std::size_t index)>& work);

}  // namespace plumbline::inline base
