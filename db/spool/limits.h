#pragma once

#include <cstddef>

namespace plumbline::db {

struct SpoolLimits {
  // Of writes that wait. The files also hold replaced ones, and may reach twice this.
  std::size_t waiting_bytes = std::size_t{2} << 30;
  // The index of all that wait, and those that are not on disk.
  std::size_t memory_bytes = std::size_t{256} << 20;
  std::size_t file_bytes = std::size_t{16} << 20;
};

}  // namespace plumbline::db
