#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "db/errors.h"
#include "db/sql/address.h"
#include "db/sql/statement.h"

namespace plumbline::db {

// The database is working, and refused a statement.
class Refused : public std::runtime_error {
 public:
  Refused(const std::string& reason, bool values_at_fault)
      : std::runtime_error(reason), for_good(values_at_fault) {}

  // The values are at fault, so it will never succeed. Otherwise someone may yet mend the cause,
  // such as a missing privilege.
  bool for_good;
};

using Rows = std::vector<std::vector<std::string>>;  // NULL reads as "".
// Runs statements in one exchange, and returns the rows of the last.
using Execute = std::function<Rows(const Statements&)>;

// A connection on which nothing takes longer than it is allowed, even when the server hangs.
// Failures are Refused, or Unavailable, after which the connection is of no more use. For one
// thread at a time.
class Connection {
 public:
  using Limit = std::chrono::milliseconds;

  // `stop` also cuts short all later calls.
  Connection(const Address& address, Limit limit, std::stop_token stop = {});
  ~Connection();

  // Each is one transaction, in which plain table names are those of our schema.
  void transact(const std::function<void(const Execute&)>& work, Limit limit);
  Rows execute(const Statements& statements, Limit limit);

 private:
  struct Link;

  std::string name_;
  std::stop_token stop_;
  std::shared_ptr<Link> link_;
};

}  // namespace plumbline::db
