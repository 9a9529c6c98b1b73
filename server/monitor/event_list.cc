#include "server/monitor/event_list.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge.h"
#include "server/assess/sequence.h"
#include "server/assess/verdict.h"

namespace plumbline::server {
namespace {

void set_repaired_stories(const state::EventEntry& entry, double value,
                          google::protobuf::RepeatedPtrField<v1::Band>& by_story) {
  for (const int story : entry.repaired_stories()) {
    if (story > by_story.size()) continue;
    v1::Band& band = by_story[story - 1];
    band.set_value(value);
    band.set_low(value);
    band.set_high(value);
  }
}

Stiffness unrepaired_stiffness(const state::EventEntry& entry) {
  Stiffness left;
  for (v1::AxisStiffness axis : entry.stiffness()) {
    set_repaired_stories(entry, 1, *axis.mutable_stiffness_ratio());
    const auto is_whole = [](const v1::Band& band) { return band.value() >= 1; };
    if (!std::ranges::all_of(axis.stiffness_ratio(), is_whole)) *left.Add() = std::move(axis);
  }
  return left;
}

EventPeaks unrepaired_peaks(const state::EventEntry& entry) {
  // Only a final result leaves its peaks in the entry.
  EventPeaks peaks = entry.peaks().empty() ? peaks_of(entry.event().assessment()) : entry.peaks();
  for (v1::AxisPeaks& axis : peaks) {
    set_repaired_stories(entry, 0, *axis.mutable_drift_ratio());
    set_repaired_stories(entry, 0, *axis.mutable_residual_drift_ratio());
  }
  return peaks;
}

}  // namespace

const state::EventEntry* find_entry(const EventList& events, const std::string& id) {
  const auto found =
      std::ranges::find_if(events, [&](const auto& entry) { return entry.event().id() == id; });
  return found == events.end() ? nullptr : &*found;
}

state::EventEntry* find_entry(EventList& events, const std::string& id) {
  return const_cast<state::EventEntry*>(find_entry(std::as_const(events), id));
}

state::EventEntry& add_entry(EventList& events, v1::Event event, double within_s) {
  const TimeNs trigger_ns = to_time_ns(event.trigger_time());
  state::EventEntry& entry = *events.Add();
  *entry.mutable_event() = std::move(event);
  for (int place = events.size() - 1; place > 0; --place) {
    const double later_s =
        seconds_between(trigger_ns, to_time_ns(events[place - 1].event().trigger_time()));
    if (later_s <= 0 || later_s > within_s) break;
    events.SwapElements(place - 1, place);
  }
  return entry;
}

state::EventEntry& add_past_entry(EventList& events, v1::Event event) {
  return add_entry(events, std::move(event), HUGE_VAL);
}

state::EventEntry& add_forgotten_entry(EventList& events, v1::Event event) {
  state::EventEntry& entry = add_past_entry(events, std::move(event));
  entry.set_stored_revision(entry.event().revision());
  entry.set_cleared(true);
  entry.set_repaired(true);
  return entry;
}

void count_again(state::EventEntry& entry) {
  entry.set_cleared(false);
  entry.set_repaired(false);
  entry.clear_repaired_stories();
}

v1::Event bare_event(const std::string& building, const std::string& id, TimeNs trigger_ns,
                     v1::Verdict verdict, const std::string& why) {
  v1::Event event;
  event.set_id(id);
  event.set_building(building);
  *event.mutable_trigger_time() = *event.mutable_start_time() = to_timestamp(trigger_ns);
  v1::Assessment& assessment = *event.mutable_assessment() =
      assessment_from_verdict(building, verdict, make_doubt(v1::DOUBT_KIND_INTERRUPTED, why));
  assessment.set_provisional(true);
  *assessment.mutable_end_time() = event.trigger_time();
  return event;
}

bool stands(const state::EventEntry& entry) {
  const v1::Assessment& assessment = entry.event().assessment();
  return !entry.cleared() && (assessment.verdict() != v1::VERDICT_NORMAL ||
                              is_limit_passed(assessment.equipment_verdict()));
}

bool is_unfinished(const state::EventEntry& entry) {
  return entry.open() || entry.event().assessment().provisional();
}

bool has_unstored_result(const state::EventEntry& entry) {
  return entry.event().revision() > entry.stored_revision();
}

std::optional<v1::Event> latest_since_reset(const EventList& events) {
  if (events.empty() || events.rbegin()->cleared()) return std::nullopt;
  return events.rbegin()->event();
}

std::optional<TimeNs> shift_in(const v1::Event& event, TimeWindow window,
                               const ingest::SampleSpan& span) {
  const ingest::ClockMap map = to_clock_map(event.clock_segments());
  for (const auto& [own, shift_ns] : ingest::spans_of(map, span.channel, window)) {
    if (own.layer == span.layer && overlap(own.window, span.window)) return shift_ns;
  }
  return std::nullopt;
}

Stiffness stiffness_left(const EventList& events, const state::EventEntry* until) {
  Stiffness least;
  for (const state::EventEntry& entry : events) {
    if (&entry == until) break;
    if (entry.repaired()) continue;
    for (const v1::AxisStiffness& axis : unrepaired_stiffness(entry)) {
      const auto found = std::ranges::find(least, axis.axis(), &v1::AxisStiffness::axis);
      v1::AxisStiffness& known = found != least.end() ? *found : *least.Add();
      if (known.stiffness_ratio_size() != axis.stiffness_ratio_size()) known = axis;
      for (int story = 0; story < axis.stiffness_ratio_size(); ++story) {
        if (axis.stiffness_ratio(story).value() < known.stiffness_ratio(story).value()) {
          *known.mutable_stiffness_ratio(story) = axis.stiffness_ratio(story);
        }
      }
    }
  }
  return least;
}

void carry_damage(const EventList& events, const state::EventEntry& own, v1::Event& event) {
  v1::CarriedDamage carried;
  for (const state::EventEntry& entry : events) {
    if (&entry == &own || event.imported()) break;
    if (entry.repaired()) continue;
    const EventPeaks peaks = unrepaired_peaks(entry);
    // Of an event without peaks nothing is known, except what the person who reset it has seen.
    if (!entry.cleared() || !peaks.empty()) carry(entry.event(), peaks, carried);
  }
  event.clear_carried_damage();
  if (carried.event_count() > 0) *event.mutable_carried_damage() = std::move(carried);
}

void trim(EventList& events) {
  // Late samples can add to this many of the latest events.
  constexpr int kMostRecent = 32;
  // Only the worst sets the verdict. The others matter if a new analysis lowers that one.
  constexpr std::size_t kMostStanding = 64;
  constexpr std::size_t kMostWhole = 4;
  std::vector<const state::EventEntry*> standing;
  for (const state::EventEntry& entry : events) {
    if (stands(entry)) standing.push_back(&entry);
  }
  std::ranges::stable_sort(standing, [](const auto* first, const auto* second) {
    return is_worse(first->event().assessment(), second->event().assessment());
  });
  // A normal event can do damage too, and many slight aftershocks must not push it out.
  const auto harshest = std::ranges::max_element(events, {}, [](const state::EventEntry& entry) {
    const bool counts = !entry.repaired() && !entry.peaks().empty();
    return counts ? entry.event().assessment().governing().peak_drift_ratio().value() : 0;
  });
  const state::EventEntry* const kept =
      harshest != events.end() && !harshest->repaired() && !harshest->peaks().empty() ? &*harshest
                                                                                      : nullptr;
  const int count = events.size();
  for (int place = count - 2; place >= 0; --place) {
    state::EventEntry& entry = events[place];
    const auto rank = std::ranges::find(standing, &entry);
    const auto is_among = [&](std::size_t worst) {
      return rank != standing.end() && std::cmp_less(rank - standing.begin(), worst);
    };
    if (is_unfinished(entry) || !entry.pending().empty() || has_unstored_result(entry) ||
        is_among(kMostWhole)) {
      continue;
    }
    summarise(*entry.mutable_event()->mutable_assessment());
    if (place < count - kMostRecent && !is_among(kMostStanding) && &entry != kept) {
      events.DeleteSubrange(place, 1);
    }
  }
}

double urgency_of(const v1::Event& event) {
  const v1::Assessment& assessment = event.assessment();
  return severity_rank(assessment.verdict()) + assessment.governing().peak_drift_ratio().value();
}

}  // namespace plumbline::server
