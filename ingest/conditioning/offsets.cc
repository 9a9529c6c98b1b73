#include "ingest/conditioning/offsets.h"

#include <array>
#include <complex>
#include <numbers>
#include <numeric>

namespace plumbline::ingest {
namespace {

constexpr double kCellS = 0.25;
constexpr int kCellsAnUpdate = 4;
constexpr int kWindowCells = 240;
constexpr int kHandOverCells = 120;  // From the first constant to the moving mean.
constexpr int kFewestCells = 4;
constexpr int kLongestWaitCells = 20;
constexpr double kKnownWellMPerS2 = 0.002;  // What a MEMS sensor's noise leaves after a second.
constexpr double kLongestConstantS = 300;

// The mean of all cells, tapered over the first and last quarter. A building's velocity stays
// bounded, so shaking spoils this only by the mean velocity under the tapers, over the duration.
OffsetEstimate tapered_mean(std::span<const double> cells) {
  const std::size_t taper = cells.size() / 4;
  if (taper < kFewestCells) return {};
  const std::span<const double> middle = cells.subspan(taper, cells.size() - 2 * taper);
  double sum = std::reduce(middle.begin(), middle.end());
  // The weights are a raised cosine, so each taper's sum to half its length.
  const auto weights = static_cast<double>(cells.size() - taper);
  const std::complex<double> half_turn = std::polar(1.0, std::numbers::pi / 2 / taper);
  const std::complex<double> turn = half_turn * half_turn;
  std::complex<double> phase = half_turn;
  for (std::size_t i = 0; i < taper; ++i, phase *= turn) {
    sum += (0.5 - 0.5 * phase.real()) * (cells[i] + cells[cells.size() - 1 - i]);
  }
  const double mean = sum / weights;
  const auto velocity_scatter = [&](std::span<const double> part) {
    double velocity = 0;
    double total = 0;
    double squares = 0;
    for (const double cell : part) {
      velocity += cell - mean;
      total += velocity;
      squares += velocity * velocity;
    }
    return std::sqrt(std::max(0.0, squares - total * total / taper) / taper);
  };
  return {mean,
          (velocity_scatter(cells.first(taper)) + velocity_scatter(cells.last(taper))) / weights};
}

OffsetEstimate constant_offset(std::span<const double> cells, LeadInMean& lead_in) {
  OffsetEstimate best =
      std::min(lead_in.of(cells), tapered_mean(cells),
               [](const OffsetEstimate& a, const OffsetEstimate& b) { return a.error < b.error; });
  // Many records have no offset. One that shaking hides is likelier nothing than what it seems.
  if (std::isfinite(best.error) && best.value != 0) {
    best.value *= std::max(0.0, 1 - std::pow(2 * best.error / best.value, 4));
  }
  return best;
}

double hann_mean(std::span<const double> cells) {
  static const auto weights = [] {
    std::array<double, kWindowCells> window{};
    for (int i = 0; i < kWindowCells; ++i) {
      window[i] = (1 - std::cos(2 * std::numbers::pi * (i + 0.5) / kWindowCells)) / kWindowCells;
    }
    return window;
  }();
  double sum = 0;
  for (int i = 0; i < kWindowCells; ++i) sum += weights[i] * (cells[i] - cells.back());
  return cells.back() + sum;
}

// Over a stretch that has no long outage.
double remove_constant(const FrameGrid& grid, std::span<double> values) {
  const int cell_frames = grid.frames_in(kCellS);
  std::vector<double> cells;
  double sum = 0;
  int count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    if (++count < cell_frames) continue;
    cells.push_back(sum / count);
    sum = count = 0;
  }
  LeadInMean lead_in;
  const double offset = cells.empty() ? sum / count : constant_offset(cells, lead_in).value;
  for (double& value : values) value -= offset;
  return offset;
}

double remove_moving(const FrameGrid& grid, std::span<double> values) {
  OffsetRemover remover(grid, 1, [&](FrameIndex frame, std::span<double> centred) {
    values[frame] = centred.front();
  });
  for (std::size_t i = 0; i < values.size(); ++i) {
    double value = values[i];
    if (!std::isnan(value)) remover.push(static_cast<FrameIndex>(i), {&value, 1});
  }
  remover.finish();
  return remover.offset(0);
}

}  // namespace

OffsetEstimate LeadInMean::of(std::span<const double> cells) {
  while (count_ < cells.size()) {
    const double cell = cells[count_++];
    const auto count = static_cast<double>(count_);
    const double change = cell - mean_;
    mean_ += change / count;
    squares_ += change * (cell - mean_);
    if (count < kFewestCells) {
      best_.value = mean_;
      continue;
    }
    // Few cells can agree by luck, so their scatter counts for more, as in Student's t.
    const double error = std::sqrt(squares_ / (count - 1) / count) * (1 + kFewestCells / count);
    if (error <= best_.error) best_ = {mean_, error};
  }
  return best_;
}

OffsetTracker::OffsetTracker(const FrameGrid& grid)
    : cell_frames_(grid.frames_in(kCellS)), forget_frames_(grid.frames_in(kForgetAfterS)) {
  cells_.reserve(kWindowCells + kCellsAnUpdate);
}

void OffsetTracker::resume(FrameIndex frame) {
  // A part cell joins the next one, as its mean would be noisy.
  const FrameIndex earliest = frame + (cell_frames_ + 1) / 2;
  cell_end_ = earliest + (cell_frames_ - earliest % cell_frames_) % cell_frames_;
  slope_ = 0;
  if (frame > next_frame_ && frame - forget_frames_ <= next_frame_) {
    hold_if_moving();
    cells_to_check_ = kFewestCells;
    return;
  }
  cells_to_check_ = cells_to_hold_ = 0;
  cells_.clear();
  lead_in_ = {};
  cells_seen_ = count_ = 0;
  sum_ = 0;
  settled_ = is_known_well_ = false;
}

// A gap in motion takes some velocity with it, which the mean would read as an offset, and the
// detector as shaking. So the offset stays as it is until the gap has left the window.
void OffsetTracker::hold_if_moving() {
  constexpr double kMotionMPerS2 = 0.02;
  if (!is_known_well_ || cells_.size() < kFewestCells) return;
  const auto [least, most] = std::ranges::minmax(std::span(cells_).last(kFewestCells));
  if (most - least > kMotionMPerS2) cells_to_hold_ = kWindowCells;
}

void OffsetTracker::end_cell() {
  cells_.push_back(sum_ / count_);
  sum_ = count_ = 0;
  cells_seen_ = std::min(cells_seen_ + 1, kWindowCells + kHandOverCells);
  const bool due = cell_end_ / cell_frames_ % kCellsAnUpdate == 0;
  cell_end_ += cell_frames_;
  if (cells_to_check_ == 1) hold_if_moving();
  if (cells_to_check_ > 0) --cells_to_check_;
  if (cells_to_hold_ > 0) --cells_to_hold_;
  if (settled_ && !due) return;
  if (cells_.size() > kWindowCells) cells_.erase(cells_.begin(), cells_.end() - kWindowCells);
  if (cells_to_hold_ > 0) {
    slope_ = 0;
    return;
  }

  if (cells_seen_ <= kWindowCells) {
    const OffsetEstimate estimate = constant_offset(cells_, lead_in_);
    constant_ = estimate.value;
    is_known_well_ = is_known_well_ || estimate.error <= kKnownWellMPerS2;
    if (!settled_) offset_ = constant_;
    settled_ = settled_ || estimate.error <= kKnownWellMPerS2 || cells_seen_ >= kLongestWaitCells;
  }
  double target = constant_;
  if (cells_seen_ > kWindowCells) {
    is_known_well_ = true;
    const double moving = hann_mean(cells_);
    const double share = static_cast<double>(cells_seen_ - kWindowCells) / kHandOverCells;
    target = moving + (1 - share) * (constant_ - moving);
  }
  slope_ = due ? (target - offset_) / (kCellsAnUpdate * cell_frames_) : 0;
}

void OffsetTracker::settle() {
  if (settled_ || (cells_.empty() && count_ == 0)) return;
  offset_ = constant_ = cells_.empty() ? sum_ / count_ : constant_offset(cells_, lead_in_).value;
  settled_ = true;
}

OffsetRemover::OffsetRemover(const FrameGrid& grid, std::size_t channels, FrameStage next)
    : grid_(grid), next_(std::move(next)), settling_frames_(channels) {
  trackers_.reserve(channels);
  for (std::size_t i = 0; i < channels; ++i) trackers_.emplace_back(grid);
}

void OffsetRemover::push(FrameIndex frame, std::span<double> values) {
  if (frame - 1 != last_frame_ &&
      (frame <= last_frame_ || frame - grid_.frames_in(kForgetAfterS) > last_frame_)) {
    finish();
  }
  if (last_frame_ == kBeforeAnyFrame) std::ranges::fill(trackers_, OffsetTracker(grid_));
  last_frame_ = frame;
  bool settled = true;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isnan(values[i])) continue;
    OffsetTracker& tracker = trackers_[i];
    tracker.learn(frame, values[i]);
    settled = settled && tracker.settled();
    if (starting_) continue;
    values[i] = tracker.settled() ? values[i] - tracker.offset() : kOut;
    if (!tracker.settled()) ++settling_frames_[i];
  }
  if (!starting_) return next_(frame, values);
  held_frames_.push_back(frame);
  held_values_.insert(held_values_.end(), values.begin(), values.end());
  if (settled || std::ssize(held_frames_) >= kLongestWaitCells * grid_.frames_in(kCellS)) release();
}

void OffsetRemover::release() {
  starting_ = false;
  for (OffsetTracker& tracker : trackers_) tracker.settle();
  for (std::size_t row = 0; row < held_frames_.size(); ++row) {
    const auto values = std::span(held_values_).subspan(row * trackers_.size(), trackers_.size());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] -= trackers_[i].offset();
    next_(held_frames_[row], values);
  }
  held_frames_ = std::vector<FrameIndex>();
  held_values_ = std::vector<double>();
}

void OffsetRemover::finish() {
  if (starting_) release();
  starting_ = true;
  last_frame_ = kBeforeAnyFrame;
}

double remove_offset(const FrameGrid& grid, std::span<double> values) {
  const auto forget = static_cast<std::size_t>(grid.frames_in(kForgetAfterS));
  double offset = 0;
  for (std::size_t first = 0; first < values.size(); ++first) {
    if (std::isnan(values[first])) continue;
    std::size_t last = first;
    for (std::size_t i = first; i < values.size() && i - last <= forget; ++i) {
      if (!std::isnan(values[i])) last = i;
    }
    const auto stretch = values.subspan(first, last + 1 - first);
    offset = std::ssize(stretch) <= grid.frames_in(kLongestConstantS)
                 ? remove_constant(grid, stretch)
                 : remove_moving(grid, stretch);
    first = last;
  }
  return offset;
}

}  // namespace plumbline::ingest
