#pragma once

#include <fmt/core.h>

#include <memory>

// The log, on standard error. spdlog writes it, but stays out of this header because its templates
// add seconds to the compilation of each file that logs.

namespace plumbline::inline base {

enum class LogLevel { kInfo, kWarning, kError, kCritical };

// Sends the log to standard error, with times in UTC.
void start_log();
// Sends it to a file instead. Call it before starting any thread.
void divert_log(const char* path);

// From here on nobody waits for the log, which may be a pipe that nobody reads: a thread writes it,
// and drops the oldest lines when it falls behind. Destroying the result writes what is left,
// and later lines are written directly again.
[[nodiscard]] std::shared_ptr<void> log_without_waiting();

void write_log(LogLevel level, fmt::string_view format, fmt::format_args arguments);

template <typename... Values>
void log_info(fmt::format_string<Values...> format, Values&&... values) {
  write_log(LogLevel::kInfo, format, fmt::make_format_args(values...));
}

template <typename... Values>
void log_warning(fmt::format_string<Values...> format, Values&&... values) {
  write_log(LogLevel::kWarning, format, fmt::make_format_args(values...));
}

template <typename... Values>
void log_error(fmt::format_string<Values...> format, Values&&... values) {
  write_log(LogLevel::kError, format, fmt::make_format_args(values...));
}

}  // namespace plumbline::inline base
