#pragma once

#include <stdexcept>

namespace plumbline::db {

// A read needs the database, and it cannot be reached.
class Unavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The database or the spool was written by a newer version of Plumbline.
class NewerVersion : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace plumbline::db
