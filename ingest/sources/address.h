#pragma once

#include <string>

namespace plumbline::ingest {

struct Address {
  std::string host;  // Without brackets.
  int port = 0;

  // Reads "127.0.0.1:7470", "[::1]:7470" or "name:7470". Throws std::invalid_argument.
  static Address parse(const std::string& text);
  std::string text() const;
};

}  // namespace plumbline::ingest
