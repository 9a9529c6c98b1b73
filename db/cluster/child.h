#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

namespace plumbline::db {

// How a child names the folder that it was handed. The path is short and skips the folder's
// parents, so it works for a user who may not enter them, and within a socket's 107 bytes.
inline constexpr const char* kHandedFolder = "/proc/self/fd/3";

inline constexpr int kChildNiceness = 10;

struct Account {
  uid_t user = 0;
  gid_t group = 0;
};

struct Launch {
  std::filesystem::path program;
  std::vector<std::string> arguments;
  std::vector<std::string> environment;  // All of it, as NAME=value.
  std::optional<Account> account;        // Absent for our own.
  int folder = -1;                       // A descriptor, to become kHandedFolder.
};

// Starts a program in a session of its own, with both of its outputs going to `output`.
pid_t start_child(const Launch& launch, int output);

// Runs a program to its end and returns what it printed. Throws std::runtime_error, with that
// text, when it fails or `stop` ends it.
std::string run_child(const Launch& launch, const std::stop_token& stop = {});

}  // namespace plumbline::db
