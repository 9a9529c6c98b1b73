#include "server/cli/command.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <iostream>

#include "base/spelling.h"
#include "base/version.h"

namespace plumbline::server {
namespace {

struct OptionBinder {
  CLI::App& app;
  const Option& option;

  CLI::Option* operator()(bool* flag) const {
    return app.add_flag(option.name, *flag, option.help);
  }
  template <typename Value>
  CLI::Option* operator()(std::optional<Value>* target) const {
    return app.add_option_function<Value>(
        option.name, [target](const Value& value) { *target = value; }, option.help);
  }
  CLI::Option* operator()(std::vector<std::string>* target) const {
    return app.add_option(option.name, *target, option.help);
  }
  template <typename Value>
  CLI::Option* operator()(Value* target) const {
    CLI::Option* added = app.add_option(option.name, *target, option.help);
    return option.required ? added : added->capture_default_str();
  }
};

void add_command(CLI::App& parent, const Command& command) {
  CLI::App& app = *parent.add_subcommand(command.name, command.summary);
  app.footer("Example:\n  " + command.example);
  for (const Option& option : command.options) {
    std::visit(OptionBinder{app, option}, option.target)->required(option.required);
  }
  for (const Command& subcommand : command.subcommands) add_command(app, subcommand);
  if (command.run) {
    app.callback([&app, &command] {
      if (app.get_subcommands().empty()) command.run();
    });
  } else {
    app.require_subcommand(1);
  }
}

void refuse_unknown_command(std::string_view word, const std::vector<Command>& commands) {
  if (word.starts_with('-') || std::ranges::count(commands, word, &Command::name) > 0) return;
  std::vector<std::string_view> names(commands.size());
  std::ranges::transform(commands, names.begin(), &Command::name);
  throw std::invalid_argument("there is no command \"" + std::string(word) + "\"; " +
                              suggest(word, names));
}

ExitCode report(const std::exception& error, ExitCode code) {
  std::cerr << "plumbline: " << error.what() << '\n';
  return code;
}

}  // namespace

ExitCode run_command_line(int count, char** arguments, const std::vector<Command>& commands) {
  CLI::App app("Real-time seismic monitoring of instrumented buildings", "plumbline");
  app.set_version_flag("--version", "plumbline " + std::string(version()));
  app.footer("Example:\n  plumbline analyze hotel.toml record.csv");
  app.require_subcommand(0, 1);
  for (const Command& command : commands) add_command(app, command);
  try {
    if (count > 1) refuse_unknown_command(arguments[1], commands);
    app.parse(count, arguments);
    if (app.get_subcommands().empty()) {
      std::cerr << app.help();
      return ExitCode::kBadInput;
    }
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return ExitCode::kSuccess;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? ExitCode::kSuccess : ExitCode::kBadInput;
  } catch (const std::invalid_argument& error) {
    return report(error, ExitCode::kBadInput);
  } catch (const ServerUnreachable& error) {
    return report(error, ExitCode::kUnreachable);
  } catch (const std::exception& error) {
    return report(error, ExitCode::kFailure);
  }
}

}  // namespace plumbline::server
