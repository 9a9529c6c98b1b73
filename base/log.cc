#include "base/log.h"

#include <spdlog/async.h>
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <array>
#include <shared_mutex>

namespace plumbline::inline base {
namespace {

std::shared_mutex logger_mutex;  // Shared while a line is logged.

void switch_to(const std::shared_ptr<spdlog::logger>& logger) {
  const std::scoped_lock lock(logger_mutex);
  spdlog::set_default_logger(logger);
}

}  // namespace

void start_log() {
  spdlog::set_default_logger(spdlog::stderr_color_mt("plumbline"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %^%l%$ %v", spdlog::pattern_time_type::utc);
}

void divert_log(const char* path) {
  spdlog::set_default_logger(spdlog::basic_logger_mt("file", path));
  spdlog::flush_on(spdlog::level::info);
}

std::shared_ptr<void> log_without_waiting() {
  constexpr std::size_t kMostWaitingLines = 8192;
  const auto writer = std::make_shared<spdlog::details::thread_pool>(kMostWaitingLines, 1);
  const std::shared_ptr<spdlog::logger> direct = spdlog::default_logger();
  const auto queued = std::make_shared<spdlog::async_logger>(
      "queued", direct->sinks().begin(), direct->sinks().end(), writer,
      spdlog::async_overflow_policy::overrun_oldest);
  queued->flush_on(spdlog::level::info);
  switch_to(queued);
  return {nullptr, [direct, writer](void* /*nothing*/) { switch_to(direct); }};
}

void write_log(LogLevel level, fmt::string_view format, fmt::format_args arguments) {
  constexpr std::array kLevels = {spdlog::level::info, spdlog::level::warn, spdlog::level::err,
                                  spdlog::level::critical};
  const std::string line = fmt::vformat(format, arguments);
  const std::shared_lock lock(logger_mutex);
  spdlog::default_logger_raw()->log(kLevels.at(static_cast<std::size_t>(level)),
                                    spdlog::string_view_t(line));
}

}  // namespace plumbline::inline base
