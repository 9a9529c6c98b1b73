#include "server/cli/progress_bar.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <iostream>
#include <mutex>

namespace plumbline::server {
namespace {

constexpr int kCells = 24;
constexpr int kFramesInASecond = 5;
constexpr const char* kEraseToEnd = "\x1b[K";

bool is_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && kind != nullptr && std::string_view(kind) != "dumb";
}

std::string bar(double share, int frame) {
  std::string cells(kCells, '-');
  if (share < 0) {
    cells[frame % kCells] = '#';
    return fmt::format("[{}]", cells);
  }
  share = std::min(share, 1.0);
  std::fill_n(cells.begin(), static_cast<int>(share * kCells), '#');
  return fmt::format("[{}] {:3d}%", cells, static_cast<int>(100 * share));
}

}  // namespace

ProgressBar::ProgressBar(std::string label) : label_(std::move(label)) {
  if (is_terminal()) drawer_ = std::jthread([this](const std::stop_token& s) { draw_until(s); });
}

void ProgressBar::draw_until(const std::stop_token& stop) const {
  constexpr int kFirstFrame = 3;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any never;
  int frame = 0;
  while (!never.wait_for(lock, stop, std::chrono::milliseconds(1000 / kFramesInASecond),
                         [&] { return stop.stop_requested(); })) {
    if (++frame < kFirstFrame) continue;
    std::string line =
        fmt::format("{} {} {} s", label_, bar(share_, frame), frame / kFramesInASecond);
    winsize window{};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) {
      line.resize(std::min<std::size_t>(line.size(), window.ws_col - 1));
    }
    // The cursor waits at the line's start, so that a log line overwrites the bar.
    std::cerr << line + kEraseToEnd + '\r';
  }
  if (frame >= kFirstFrame) std::cerr << kEraseToEnd;
}

}  // namespace plumbline::server
