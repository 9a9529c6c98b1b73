// What the server promises in every life, checked against what really happened.

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <stdexcept>

#include "base/time_window.h"
#include "proto/messages.h"
#include "server/assess/verdict.h"
#include "server/monitor/event_list.h"
#include "server/monitor/inspection_record.h"
#include "tests/server/fault_simulation/life.h"

namespace plumbline::tests {

std::string describe(const v1::Event& event) {
  const auto second_of = [](TimeNs time_ns) {
    return seconds_between(start_of_life_ns(), time_ns);
  };
  std::string text = fmt::format(
      "{} from {:.1f} to {:.1f} s is {}.", event.id(), second_of(to_time_ns(event.start_time())),
      second_of(to_time_ns(event.end_time())), server::verdict_word(event.assessment().verdict()));
  for (const v1::Doubt& doubt : event.assessment().doubts())
    text += " " + v1::DoubtKind_Name(doubt.kind());
  for (const v1::ClockSegment& segment : event.clock_segments()) {
    if (segment.channel() != "L0") continue;
    text += fmt::format(" [{:.1f} s: layer {}, shift {} s]", second_of(segment.from_ns()),
                        segment.layer(), to_seconds(segment.shift_ns()));
  }
  return text;
}

void Life::fail(const std::string& what) const {
  throw std::logic_error(fmt::format("at {} s: {}", second_, what));
}

// An event belongs to the latest earthquake that some clock of its time would date so.
void Life::note_event(const v1::Event& event) {
  if (event.has_end_time()) log_info("at {} s: {}", second_, describe(event));
  if (std::ranges::any_of(events_, [&](const auto& ids) { return ids.contains(event.id()); }))
    return;
  const double trigger_s = seconds_between(start_of_life_ns(), to_time_ns(event.trigger_time()));
  for (auto i = std::ssize(script_.earthquakes) - 1; i >= 0; --i) {
    const int onset_s = script_.earthquakes[i].onset_s;
    for (int second = onset_s - 15; second < onset_s + kShakingS + 5 && onset_s <= second_;
         ++second) {
      const double after_s = trigger_s - static_cast<double>(onset_s + clock_error_s(second));
      if (after_s < -2 || after_s > kShakingS + 1) continue;
      events_[i].insert(event.id());
      return;
    }
  }
  // A broken record can be dated anyhow, and its offset can pass for weak shaking for a minute.
  for (auto i = std::ssize(events_) - 1; i >= 0; --i) {
    const Earthquake& quake = script_.earthquakes[i];
    if (quake.onset_s <= second_ && is_broken_up(quake) &&
        (quake.damaging || event.assessment().verdict() == v1::VERDICT_NORMAL)) {
      events_[i].insert(event.id());
      return;
    }
  }
  if (false_event_.empty())
    false_event_ =
        event.id() + " " +
        server::verdict_word(event.assessment().verdict());  // The server would catch an exception.
}

// All of its shaking, and the few seconds that it takes to be sure of an event.
bool Life::has_arrived(const Earthquake& quake) const {
  for (int second = quake.onset_s; second < quake.onset_s + kShakingS; ++second) {
    if (second >= std::ssize(by_second_) || !packets_[by_second_[second]].acknowledged)
      return false;
  }
  return true;
}

void Life::check_state() {
  if (!false_event_.empty()) fail("an event without an earthquake: " + false_event_);
  const server::BuildingOwner& owner = server_->owner("hotel");
  bool is_standing = false;
  owner.read([&](const server::BuildingState& state) {
    is_standing = std::ranges::any_of(state.saved.events(), server::stands);
    const auto is_over_a_limit = [](const state::EventEntry& entry) {
      return !entry.cleared() && server::is_limit_passed(entry.event().assessment().verdict());
    };
    if (std::ranges::any_of(state.saved.events(), is_over_a_limit) &&
        !server::is_open(state.saved.acts().inspection())) {
      fail("an event over a limit has no inspection");
    }
    for (std::size_t i = 0; i < events_.size(); ++i) {
      for (const std::string& id : events_[i]) {
        const state::EventEntry* entry = server::find_entry(state.saved.events(), id);
        if (entry == nullptr || !entry->cleared()) continue;
        cleared_[i] = true;
        if (!seen_.contains(id) && entry->event().assessment().verdict() != v1::VERDICT_NORMAL) {
          fail(id + " was cleared, and nobody had seen it");
        }
      }
    }
  });
  const auto is_due = [&](const Earthquake& quake) {
    return quake.damaging && !cleared_[&quake - script_.earthquakes.data()] && has_arrived(quake);
  };
  const bool is_damaged = std::ranges::any_of(script_.earthquakes, is_due);
  const bool is_old = second_ - last_sent_s_ > 31;
  if (is_standing || (!is_damaged && !is_old) || owner.describe().verdict() != v1::VERDICT_NORMAL)
    return;
  fail(is_damaged ? "a damaged building is NORMAL" : "NORMAL without samples");
}

// No acknowledged sample is lost, unless its own day file was damaged.
void Life::check_samples(bool only_earthquakes) {
  std::vector<ingest::SampleBlock> wanted;
  for (const Packet& packet : packets_) {
    const bool shakes = std::ranges::any_of(script_.earthquakes, [&](const Earthquake& quake) {
      return packet.second > quake.onset_s && packet.second < quake.onset_s + kShakingS - 1 &&
             !is_broken_up(quake);
    });
    if (!packet.acknowledged || (only_earthquakes && !shakes)) continue;
    std::ranges::copy_if(packet.blocks, std::back_inserter(wanted), [&](const auto& block) {
      return !damaged_channels_.contains(block.channel);
    });
  }
  std::vector<ingest::SampleBlock> held;
  for (const auto& [channel, layer, window] : server_->held("hotel").all()) {
    for (ingest::SampleBlock& block : server_->samples("hotel", layer, window)) {
      if (block.channel == channel) held.push_back(std::move(block));
    }
  }
  for (const ingest::SampleBlock& block : wanted) {
    const auto holds = [&](const ingest::SampleBlock& other) {
      return other.channel == block.channel &&
             ingest::slice(other, block.start_ns, block.end_ns()).values == block.values;
    };
    if (std::ranges::none_of(held, holds)) {
      fail(fmt::format("{} at {} was acknowledged and is lost", block.channel,
                       format_time(block.start_ns)));
    }
  }
}

// When the clocks step in an earthquake while its samples are not coming as they are taken, nothing
// shows that the two parts belong together.
bool Life::is_broken_up(const Earthquake& quake) const {
  constexpr int kEventS = kShakingS + 15;
  int steps = 0;
  for (int second = quake.onset_s - 3; second <= quake.onset_s + kEventS; ++second) {
    if (clock_error_s(second) == clock_error_s(second - 1)) continue;
    ++steps;
    if (second < std::ssize(by_second_) && packets_[by_second_[second]].was_overtaken) return true;
  }
  const auto disturbs = [&](const Fault& fault) {
    constexpr int kCatchingUpS = 30;
    return fault.kind != Fault::kClockStep && fault.kind != Fault::kReset &&
           fault.at_s <= quake.onset_s + kEventS &&
           quake.onset_s <= fault.at_s + fault.lasts_s + kCatchingUpS;
  };
  return steps > 1 || (steps == 1 && std::ranges::any_of(script_.faults, disturbs));
}

void Life::check_outcome() {
  server_->sync();
  for (std::size_t i = 0; i < events_.size(); ++i) {
    const Earthquake& quake = script_.earthquakes[i];
    // The event of a broken record can reach over the next earthquake, and take that in.
    const bool is_taken_in =
        i > 0 && events_[i].empty() && is_broken_up(script_.earthquakes[i - 1]);
    if (is_taken_in) events_[i] = events_[i - 1];
    const bool is_whole = !is_taken_in && !is_broken_up(quake) && damaged_channels_.empty();
    whole_earthquakes_ += is_whole ? 1 : 0;
    if (!has_arrived(quake)) fail("an earthquake's samples were never acknowledged");
    if (is_whole && events_[i].size() != 1) {
      fail(fmt::format("the earthquake at {} s has these events: {}", quake.onset_s, events_[i]));
    }
    v1::Verdict verdict = v1::VERDICT_NORMAL;
    v1::Severity severity = v1::SEVERITY_UNSPECIFIED;
    for (const std::string& id : events_[i]) {
      if (!world_.events.contains(id)) continue;
      const v1::Assessment& assessment = world_.events.at(id).assessment();
      if (assessment.provisional()) fail(id + " never became final");
      verdict = server::worse(verdict, assessment.verdict());
    }
    for (const auto& [id, alert] : world_.alerts) {
      const bool is_doubt = id == "hotel-checkpoint" && !is_whole;
      if (events_[i].contains(alert.event()) || is_doubt)
        severity = std::max(severity, alert.severity());
    }
    if (!quake.damaging) {
      if (is_whole && severity == v1::SEVERITY_CRITICAL) fail("a false alarm");
      continue;
    }
    if (is_whole && verdict != v1::VERDICT_CRITICAL) {
      fail(fmt::format("the earthquake at {} s ends {}", quake.onset_s,
                       server::verdict_word(verdict)));
    }
    const bool was_seen = cleared_[i] && lost_alert_log_;
    if (severity < (is_whole ? v1::SEVERITY_CRITICAL : v1::SEVERITY_WARNING) && !was_seen) {
      fail(fmt::format("the alert for the earthquake at {} s is lost", quake.onset_s));
    }
  }
}

}  // namespace plumbline::tests
