#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "base/caller.h"

namespace plumbline::server {

enum class ExitCode {
  kSuccess = 0,
  kFailure = 1,      // The work could not be done: a disk, a database, a refusal by the server.
  kBadInput = 2,     // The command line or a file is wrong. Thrown as std::invalid_argument.
  kUnreachable = 3,  // Thrown as ServerUnreachable.
};

// A flag ("--seed") or, without dashes, a positional argument ("BUILDING"). The target's initial
// value is the default.
struct Option {
  using Target =
      std::variant<bool*, int*, std::uint64_t*, double*, std::string*, std::vector<std::string>*,
                   std::optional<int>*, std::optional<double>*>;
  std::string name;
  Target target;
  std::string help;
  bool required = false;
};

// A command, described without the parser's heavy header. `run` owns the options' targets, usually
// through a captured shared_ptr, and reports failure by throwing.
struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<Option> options;
  std::function<void()> run;
  std::vector<Command> subcommands;
};

// Parses the command line, runs the chosen command and prints any error.
ExitCode run_command_line(int count, char** arguments, const std::vector<Command>& commands);

// One for each cli/<name>_command.cc.
std::vector<Command> all_commands();

}  // namespace plumbline::server
