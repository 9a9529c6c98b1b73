#include "server/modal/modal_history.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/digest.h"
#include "base/durable_file.h"
#include "base/log.h"
#include "estimators/modal/algebra.h"
#include "proto/messages.h"

namespace plumbline::server {
namespace {

using estimators::median_of;

constexpr std::uint32_t kFormat = 1;
constexpr int kMostReadings = 72;  // Three days of hourly ones, to take in the daily cycle.
constexpr int kMostEvents = 32;
constexpr int kMostDrops = 16;

template <typename List>
void keep_last(List& list, int count) {
  if (list.size() > count) list.DeleteSubrange(0, list.size() - count);
}

// The fall from the readings before the event to the newest ones, if each of those shows it.
std::optional<v1::FrequencyDrop> drop_across(const state::EventSpan& event,
                                             const state::AxisReadings& axis,
                                             double minimum_ratio) {
  constexpr double kDeviationsPerMedianDistance = 1.4826;  // For a normal distribution.
  constexpr double kDeviationsOfScatter = 3;
  // A fall that begins later than this many readings after an event has another cause.
  constexpr std::size_t kLatestConfirmation = 24;
  std::vector<double> before;
  std::vector<double> deviations;
  std::vector<double> after;
  for (const state::FirstMode& reading : axis.readings()) {
    if (reading.start_ns() >= event.end_ns()) after.push_back(reading.frequency_hz());
    if (reading.end_ns() > event.trigger_ns()) continue;
    before.push_back(reading.frequency_hz());
    deviations.push_back(reading.frequency_deviation_hz());
  }
  if (before.size() < kConfirmingReadings || after.size() < kConfirmingReadings ||
      after.size() > kLatestConfirmation) {
    return std::nullopt;
  }
  const double before_hz = median_of(before);
  for (double& value : before) value = std::abs(value - before_hz);
  const double scatter_ratio =
      std::max(kDeviationsPerMedianDistance * median_of(before), median_of(deviations)) / before_hz;
  const double limit_hz =
      before_hz * (1 - std::max(minimum_ratio, kDeviationsOfScatter * scatter_ratio));
  const std::vector<double> newest(after.end() - kConfirmingReadings, after.end());
  if (std::ranges::max(newest) >= limit_hz || median_of(after) >= limit_hz) return std::nullopt;
  v1::FrequencyDrop drop;
  drop.set_event(event.id());
  *drop.mutable_time() = to_timestamp(event.trigger_ns());
  drop.set_before_hz(before_hz);
  drop.set_after_hz(median_of(newest));
  drop.set_drop_ratio(1 - drop.after_hz() / before_hz);
  drop.set_scatter_ratio(scatter_ratio);
  return drop;
}

bool parse_file(const std::filesystem::path& path, state::ModalHistory& history) {
  try {
    const std::string bytes = read_whole_file(path);
    if (const auto content = without_checksum(bytes)) return history.ParseFromString(*content);
    // Only release 0.1.0 wrote the bare message, so any other format in one is damage.
    return history.ParseFromString(bytes) && history.format() == 1;
  } catch (const std::system_error&) {
    return false;
  }
}

}  // namespace

state::ModalHistory read_modal_history(const std::filesystem::path& path) {
  state::ModalHistory history;
  if (std::filesystem::exists(path) && !parse_file(path, history)) {
    log_warning("{} is damaged, so the building's modes are learned afresh", path.string());
    history.Clear();
  }
  if (history.format() > kFormat) {
    throw std::runtime_error(fmt::format("{} is from a newer version of Plumbline", path.string()));
  }
  history.set_format(kFormat);
  return history;
}

void write_modal_history(const std::filesystem::path& path, const state::ModalHistory& history) {
  replace_file(path, with_checksum(history.SerializeAsString()));
}

void match_structure(state::ModalHistory& history, const BuildingFile& building) {
  std::string text;
  for (const double height : building.model.story_heights_m) text += fmt::format("{} m,", height);
  for (const double mass : building.model.floor_masses_kg) text += fmt::format("{} kg,", mass);
  if (const std::string structure = sha256(text); structure != history.structure()) {
    history.set_structure(structure);
    history.clear_axes();
  }
  while (history.axes_size() < estimators::kAxisCount) history.add_axes();
}

void note_event(state::ModalHistory& history, const state::EventSpan& event) {
  auto& events = *history.mutable_events();
  const auto known = std::ranges::find(events, event.id(), &state::EventSpan::id);
  *(known != events.end() ? &*known : events.Add()) = event;
  std::sort(events.pointer_begin(), events.pointer_end(),
            [](const auto* first, const auto* second) {
              return first->trigger_ns() < second->trigger_ns();
            });
  keep_last(events, kMostEvents);
}

void note_reading(state::ModalHistory& history, int axis, const state::FirstMode& reading) {
  auto& readings = *history.mutable_axes(axis)->mutable_readings();
  *readings.Add() = reading;
  keep_last(readings, kMostReadings);
  if (readings.size() > kConfirmingReadings) readings.rbegin()[kConfirmingReadings].clear_tables();
}

std::optional<v1::FrequencyDrop> take_drop(state::ModalHistory& history, int axis,
                                           double minimum_drop_ratio) {
  // Of a main shock and its fore- and aftershocks, the one that moved the building most.
  const state::EventSpan* cause = nullptr;
  std::optional<v1::FrequencyDrop> drop;
  for (const state::EventSpan& event : history.events()) {
    if (cause != nullptr && cause->peak_drift_ratio() >= event.peak_drift_ratio()) continue;
    if (auto found = drop_across(event, history.axes(axis), minimum_drop_ratio)) {
      cause = &event;
      drop = std::move(found);
    }
  }
  if (!drop) return std::nullopt;
  drop->set_axis(kAxisNames.at(axis));
  auto& readings = *history.mutable_axes(axis)->mutable_readings();
  keep_last(readings, kConfirmingReadings);
  *history.add_drops() = *drop;
  keep_last(*history.mutable_drops(), kMostDrops);
  return drop;
}

bool adopt_reading(state::ModalHistory& history, int axis, double expected_hz) {
  constexpr double kAgreement = 1.05;
  constexpr double kWorthChanging = 0.03;
  // Higher than this it may be the second mode, three times the first, with the first lost in
  // noise. Taking it for the first would make drift read far too low.
  constexpr double kHighestRatio = 2.2;
  // Where its shape rules that out. Walls make a low building up to three times as fast as the
  // frames that the code formula is for.
  constexpr double kHighestRatioOfSureMode = 4;
  constexpr double kLowestRatio = 0.3;
  state::AxisReadings& own = *history.mutable_axes(axis);
  if (own.readings_size() < kConfirmingReadings) return false;
  std::vector<state::FirstMode> newest(own.readings().end() - kConfirmingReadings,
                                       own.readings().end());
  if (!history.events().empty() && history.events().rbegin()->end_ns() > newest[0].start_ns()) {
    return false;
  }
  // A corrected level or gain changes the shapes, and leaves the frequency as it was.
  const bool file_changed = std::ranges::count(newest, own.adopted().building_version(),
                                               &state::FirstMode::building_version) == 0;
  std::ranges::sort(newest, {}, &state::FirstMode::frequency_hz);
  const state::FirstMode& middle = newest[newest.size() / 2];
  const double frequency_hz = middle.frequency_hz();
  if (own.has_adopted()) expected_hz = std::min(expected_hz, own.adopted().frequency_hz());
  const bool sure = std::ranges::all_of(newest, &state::FirstMode::surely_first);
  const double highest_hz = (sure ? kHighestRatioOfSureMode : kHighestRatio) * expected_hz;
  if (newest.back().frequency_hz() > kAgreement * newest.front().frequency_hz() ||
      frequency_hz > highest_hz || frequency_hz < kLowestRatio * expected_hz ||
      (!file_changed &&
       std::abs(own.adopted().frequency_hz() / frequency_hz - 1) < kWorthChanging)) {
    return false;
  }
  *own.mutable_adopted() = middle;
  return true;
}

}  // namespace plumbline::server
