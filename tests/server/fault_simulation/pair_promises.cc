// What two nodes promise at every moment of a life, checked against what really happened.

#include <fmt/core.h>

#include <algorithm>

#include "proto/messages.h"

#include "server/assess/verdict.h"
#include "server/monitor/inspection_record.h"
#include "server/monitor/sharing.h"
#include "tests/server/fault_simulation/pair_life.h"

namespace plumbline::tests {
namespace {

using server::BuildingState;

constexpr int kSecond = kTurnsInPairSecond;

}  // namespace

bool PairLife::covers(const ingest::Coverage& times, int from_s, int to_s) {
  return std::ranges::any_of(times.windows(), [&](TimeWindow held) {
    return seconds_between(start_of_life_ns(), held.from_ns) < from_s + 0.1 &&
           seconds_between(start_of_life_ns(), held.to_ns) > to_s - 0.1;
  });
}

bool PairLife::is_critical(const v1::Alert& alert) {
  return alert.kind() == v1::ALERT_KIND_DRIFT && alert.severity() == v1::SEVERITY_CRITICAL;
}

void PairLife::require(bool holds, const std::string& otherwise) {
  if (holds || !broken_promise_.empty()) return;
  broken_promise_ = fmt::format("at {} s: {}", 1.0 * turn_ / kSecond, otherwise);
}

bool PairLife::has(PairFault::Kind kind) const {
  return std::ranges::count(script_.faults, kind, &PairFault::kind) > 0;
}

// Or none. A blackout strikes three machines.
bool PairLife::has_one_fault() const {
  return script_.faults.size() <= 1 && !has(PairFault::kBlackout);
}

void PairLife::list_shakings() {
  for (const Earthquake& quake : script_.earthquakes) {
    if (shakings_.empty() || quake.onset_s > shakings_.back().to_s + kPostEventS) {
      shakings_.push_back({quake.onset_s});
    }
    shakings_.back().to_s = quake.onset_s + kShakingS;
    if (quake.damaging && !shakings_.back().damage_s) shakings_.back().damage_s = quake.onset_s;
  }
}

// An event's id holds the second of its trigger.
PairLife::Shaking* PairLife::shaking_of(const std::string& event) {
  for (Shaking& shaking : shakings_) {
    const auto id_at = [](int second) {
      return "hotel-" + compact_time(start_of_life_ns() + second * kSecondNs);
    };
    if (id_at(shaking.from_s - 2) <= event && event < id_at(shaking.to_s + 2)) return &shaking;
  }
  require(false, "an event without an earthquake: " + event);
  return nullptr;
}

void PairLife::note_finding(const std::string& node, const v1::Alert& finding) {
  Shaking* shaking = is_critical(finding) ? shaking_of(finding.event()) : nullptr;
  if (shaking == nullptr) return;
  std::optional<int>& found = shaking->found.at(places_[0].machine->name == node ? 0 : 1);
  if (!found) found = turn_;
}

void PairLife::check_alarms() {
  constexpr int kLongestDelay = 2 * kSecond;
  for (Shaking& shaking : shakings_) {
    for (const int place : {0, 1}) {
      const std::optional<int> found = shaking.found.at(place);
      if (found != turn_ - kLongestDelay || places_.at(place).missed_webhook >= *found) continue;
      ++tally_["alarms due within 2 s"];
      require(std::ranges::any_of(cluster_.webhook,
                                  [&](const v1::Alert& message) {
                                    return is_critical(message) &&
                                           shaking_of(message.event()) == &shaking;
                                  }),
              "an alarm is late");
    }
  }
}

void PairLife::check_replacement(const v1::Event& old, const v1::Event& next) {
  const auto is_whole_result = [](const v1::Event& event) {
    return !event.assessment().provisional() && !server::is_partial(event);
  };
  const bool is_older = next.revision() < old.revision();
  // An aftershock that the result lacks opens the event again.
  const bool goes_on = std::ranges::any_of(script_.earthquakes, [&](const Earthquake& quake) {
    const Shaking* shaking = shaking_of(next.id());
    return shaking != nullptr && shaking->from_s < quake.onset_s && quake.onset_s < shaking->to_s &&
           old.assessment().channels_size() > 0 &&
           seconds_between(start_of_life_ns(),
                           to_time_ns(old.assessment().channels(0).last_sample_time())) <
               quake.onset_s + kShakingS;
  });
  const bool is_poorer = server::limit_rank(next) < server::limit_rank(old) ||
                         (is_whole_result(old) && !is_whole_result(next) && !goes_on);
  if (is_older || is_poorer) {
    require(false, fmt::format("a stored result is replaced by {} one: #{} {} by #{} {}",
                               is_older ? "an older" : "a poorer", old.revision(), describe(old),
                               next.revision(), describe(next)));
  }
}

void PairLife::check_write(const server::Share& write) {
  const Surroundings& tables = cluster_.tables;
  std::vector<const v1::Act*> acts;
  acts.reserve(tables.acts.size());
  for (const auto& [id, act] : tables.acts) acts.push_back(&act);
  bool is_inspecting = server::is_open(cluster_.state.acts().inspection());
  for (const server::RecordPointer& record : write.records) {
    if (const auto* event = dynamic_cast<const v1::Event*>(record.get())) {
      if (tables.events.contains(event->id()))
        check_replacement(tables.events.at(event->id()), *event);
    } else if (const auto* revision = dynamic_cast<const v1::EventRevision*>(record.get())) {
      log_info("revision {} ({}): {}", revision->id(), revision->cause(),
               describe(revision->event()));
      for (const auto& [id, other] : tables.revisions) {
        require(id == revision->id() || other.event().id() != revision->event().id() ||
                    other.event().revision() < revision->event().revision(),
                "two results have one number: " + id);
      }
    } else if (const auto* act = dynamic_cast<const v1::Act*>(record.get());
               act != nullptr && !tables.acts.contains(act->id())) {
      log_info("act {} {} by '{}' in '{}'", act->number(), v1::ActKind_Name(act->kind()),
               act->name(), act->inspection());
      acts.push_back(act);
      if (act->kind() == v1::ACT_KIND_INSPECTION_OPENED) {
        require(!std::exchange(is_inspecting, true), "a second inspection is opened");
      } else if (act->kind() == v1::ACT_KIND_PLACARD || act->kind() == v1::ACT_KIND_RESET) {
        is_inspecting = is_inspecting && act->inspection().empty();
      }
    }
  }
  if (!write.state) return;
  for (const state::EventEntry& entry : write.state->events()) {
    const v1::Event& event = entry.event();
    const v1::Verdict verdict = server::peak_verdict(event.assessment());
    log_info("entry #{} open {} pending '{}' cleared {}: {}", event.revision(), entry.open(),
             entry.pending(), entry.cleared(), describe(event));
    if (const auto* old = server::find_entry(cluster_.state.events(), event.id()))
      check_replacement(old->event(), event);
    Shaking* shaking = shaking_of(event.id());
    if (shaking != nullptr && verdict == v1::VERDICT_CRITICAL && !shaking->stored_critical)
      shaking->stored_critical = turn_;
    const auto rests_on_it = [&](const v1::Act* act) {
      return act->kind() == v1::ACT_KIND_RESET &&
             std::ranges::any_of(act->rests_on(), [&](const v1::CitedEvent& cited) {
               return cited.event() == event.id() &&
                      server::severity_rank(cited.verdict()) >= server::severity_rank(verdict);
             });
    };
    require(
        !entry.cleared() || verdict == v1::VERDICT_NORMAL || std::ranges::any_of(acts, rests_on_it),
        "a reset has cleared what it did not rest on: " + event.id());
  }
}

// A node can know of an earthquake from its own samples, or from the database.
void PairLife::check_leader(const Place& place) {
  const server::BuildingOwner& owner = place.machine->node->hotel();
  if (owner.duty() != server::Duty::kLeads) return;
  const bool is_damaged = owner.read([&](const BuildingState& state) {
    if (std::ranges::any_of(state.saved.events(), server::stands)) return false;
    return std::ranges::any_of(shakings_, [&](const Shaking& shaking) {
      if (!shaking.damage_s || shaking.was_seen_critical || turn_ < *shaking.damage_s * kSecond)
        return false;
      const bool has_heard =
          shaking.stored_critical &&
          std::max(*shaking.stored_critical, place.missed_database) < turn_ - kSecond;
      return has_heard ||
             covers(state.received.times(), *shaking.damage_s, *shaking.damage_s + kShakingS);
    });
  });
  if (is_damaged)
    require(owner.describe().verdict() != v1::VERDICT_NORMAL, "a damaged building is NORMAL");
}

}  // namespace plumbline::tests
