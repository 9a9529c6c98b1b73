#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

#include "tests/support/process.h"

namespace plumbline::tests {

// Writes a certificate for `address`, which is its own authority, and its key.
inline void make_certificate(const std::filesystem::path& certificate,
                             const std::filesystem::path& key,
                             const std::string& address = "127.0.0.1") {
  const Finished made =
      run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
           "-nodes", "-subj", "/CN=" + certificate.stem().string(), "-addext",
           "subjectAltName=IP:" + address, "-keyout", key, "-out", certificate});
  if (made.exit_code != 0) throw std::runtime_error(made.err);
}

}  // namespace plumbline::tests
