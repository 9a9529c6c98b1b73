#pragma once

// What the tests of every kind of route share.

#include <fmt/core.h>
#include <gtest/gtest.h>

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

// Writes cert.pem, which is its own authority, and key.pem.
inline void make_certificate(const ScratchFolder& folder,
                             const std::string& address = "127.0.0.1") {
  const Finished made =
      run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
           "-nodes", "-subj", "/CN=test", "-addext", "subjectAltName=IP:" + address, "-keyout",
           folder.path() / "key.pem", "-out", folder.path() / "cert.pem"});
  ASSERT_EQ(made.exit_code, 0) << made.err;
}

}  // namespace plumbline::tests
