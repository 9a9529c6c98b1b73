#pragma once

#include <map>
#include <string>

namespace plumbline::db {

// Where a database is and how to log in, as libpq's keywords.
struct Address {
  std::map<std::string, std::string> keywords;
  std::string name;  // For messages. It never holds the password.

  // From a postgresql:// URL or libpq's "key=value" form. Throws std::invalid_argument, which
  // repeats no part of `url`.
  static Address parse(const std::string& url);
  static Address of_socket(const std::string& folder, int port, const std::string& user,
                           const std::string& name);

  std::string connection_string() const;
};

}  // namespace plumbline::db
