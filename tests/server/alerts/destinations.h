#pragma once

// What the tests of every kind of route share.

#include <fmt/core.h>

#include <string>

#include "tests/server/alerts/findings.h"
#include "tests/support/process.h"

namespace plumbline::tests {

constexpr const char* kPython = "/usr/bin/python3";

inline std::string route(const std::string& name, const std::string& url,
                         const std::string& more = "", double timeout_s = 300) {
  return fmt::format("[[route]]\nname = '{}'\nurl = '{}'\ntimeout_s = {}\n{}\n", name, url,
                     timeout_s, more);
}

inline std::string loopback(const std::string& scheme, int port) {
  return fmt::format("{}://127.0.0.1:{}", scheme, port);
}

inline bool prints(const Process& process, const std::string& text) {
  return eventually(
      [&] { return (process.out() + process.err()).find(text) != std::string::npos; });
}

}  // namespace plumbline::tests
