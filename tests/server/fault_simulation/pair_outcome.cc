// What two nodes promise at the end of a life, once the faults have passed.

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "proto/messages.h"
#include "server/alerts/alert_rules.h"

#include "server/assess/judge.h"
#include "server/assess/verdict.h"
#include "server/monitor/inspection_record.h"
#include "server/monitor/sharing.h"
#include "tests/server/fault_simulation/pair_life.h"

namespace plumbline::tests {
namespace {

using server::BuildingState;

bool is_acknowledged_by(const v1::Alert& alert, const std::string& person) {
  return alert.acknowledgement().name() == person ||
         std::ranges::count(alert.earlier_acknowledgements(), person, &v1::Acknowledgement::name) >
             0;
}

}  // namespace

// Whether the two disks together hold all its samples.
bool PairLife::is_whole(const Shaking& shaking) const {
  constexpr int kPreEventS = 10;
  ingest::SampleSpans held;
  for (const Place& place : places_) held.add(place.machine->node->held("hotel"));
  return covers(held.times(), shaking.from_s - kPreEventS, shaking.to_s + kPostEventS);
}

void PairLife::check_events() {
  for (const Shaking& shaking : shakings_) {
    ++tally_["earthquakes"];
    std::vector<std::string> ids;
    for (const auto& [id, event] : cluster_.tables.events) {
      if (shaking_of(id) != &shaking) continue;
      ids.push_back(id);
      require(!event.assessment().provisional(), "an event never became final: " + id);
      require(server::find_entry(cluster_.state.events(), id) != nullptr,
              "the state lacks an event: " + id);
    }
    if (!is_whole(shaking)) {
      require((has(PairFault::kNewMachine) && !has_one_fault()) ||
                  script_.feed == PairScript::kPulledWithoutBacklog,
              "samples are lost");
      ++tally_["excused: earthquakes whose samples no node has in full"];
      continue;
    }
    require(ids.size() == 1, fmt::format("an earthquake is not one event: {}", ids));
    if (ids.size() != 1) continue;
    const v1::Event& event = cluster_.tables.events.at(ids[0]);
    require(server::peak_verdict(event.assessment()) ==
                    (shaking.damage_s ? v1::VERDICT_CRITICAL : v1::VERDICT_NORMAL) &&
                !server::is_partial(event),
            "the result is wrong: " + describe(event));
    for (const Place& place : places_) {
      const TimeWindow window =
          moved({shaking.from_s * kSecondNs, shaking.to_s * kSecondNs}, start_of_life_ns());
      double held_s = 0;
      for (const ingest::SampleBlock& block : place.machine->node->samples("hotel", 0, window)) {
        held_s += length_s(ingest::window_of(block));
      }
      require(held_s > 3 * length_s(window) - 0.001, "a node has not caught up on every sample");
    }
    require(!shaking.damage_s || std::ranges::any_of(cluster_.webhook,
                                                     [&](const v1::Alert& message) {
                                                       return is_critical(message) &&
                                                              message.event() == event.id();
                                                     }),
            "an alarm is lost");
    if (!has_one_fault()) continue;
    ++tally_["earthquakes held to one revision"];
    const auto results = std::ranges::count_if(cluster_.tables.revisions, [&](const auto& each) {
      return each.second.event().id() == event.id() && each.second.cause() != server::kSurvey;
    });
    require(results == 1, fmt::format("an event has {} results", results));
  }
}

void PairLife::check_messages() {
  // For all that it knows, a node that has heard nothing for 30 s is the last one.
  const bool was_long_isolated =
      has(PairFault::kIsolation) &&
      script_.faults[0].to - script_.faults[0].from > 28 * kTurnsInPairSecond;
  std::set<std::string> keys;
  std::set<std::string> alarms;
  std::map<std::string, std::string> last_result;
  for (const v1::Alert& message : cluster_.webhook) {
    ++tally_["messages"];
    const bool is_repeat = !keys.insert(message.idempotency_key()).second;
    tally_["messages that were repeats"] += is_repeat ? 1 : 0;
    require(!is_repeat || !script_.faults.empty(),
            "a healthy pair repeats itself: " + message.summary());
    if (message.kind() == v1::ALERT_KIND_RESIDUAL_DRIFT) continue;
    if (message.kind() != v1::ALERT_KIND_DRIFT) {
      if (!has_one_fault()) continue;
      require(was_long_isolated, "a false alert: " + message.summary());
      ++tally_["excused: messages of a node that was long isolated"];
      continue;
    }
    const Shaking* shaking = shaking_of(message.event());
    if (shaking == nullptr) continue;
    require(shaking->damage_s.has_value(), "a false alarm: " + message.summary());
    if (message.change() == v1::ALERT_CHANGE_ACKNOWLEDGED || is_repeat) continue;
    // A final result that returns to an earlier one is news.
    const std::string subject = has_one_fault() ? std::to_string(shaking->from_s) : message.id();
    const std::string news =
        message.final_estimate() ? message.summary() : v1::Severity_Name(message.severity());
    const bool is_news = message.final_estimate()
                             ? std::exchange(last_result[subject], news) != news
                             : alarms.insert(subject + news).second;
    require(is_news, "a repeat has another key: " + message.summary());
  }
}

void PairLife::check_last_words() {
  // A receiver drops a key that it has had.
  std::set<std::string> keys;
  std::map<std::string, const v1::Alert*> last;
  for (const v1::Alert& message : cluster_.webhook) {
    if (message.kind() == v1::ALERT_KIND_RESIDUAL_DRIFT) continue;
    const v1::Alert*& word = last[message.id()];
    const bool is_repeat = !keys.insert(message.idempotency_key()).second;
    if (is_repeat && !has_one_fault() && word->final_estimate() && !message.final_estimate()) {
      ++tally_["excused: live alarms that were repeated after the final result"];
    } else {
      word = &message;
    }
  }
  for (const auto& [id, message] : last) {
    if (server::is_fault(*message)) {
      require(message->cleared(), "a fault is never cleared: " + message->summary());
      continue;
    }
    const std::optional<v1::Event> event = cluster_.tables.event(message->event());
    if (!event) {
      require(has(PairFault::kNewMachine) && !has_one_fault(),
              "an alert's event is not stored: " + id);
      ++tally_["excused: alerts of an event that only a lost disk had"];
      continue;
    }
    ++tally_["last words"];
    const v1::GoverningStory story = server::governing_story(event->assessment());
    const bool is_renamed = !id.starts_with(event->id());
    tally_["excused: alerts under a second name"] += is_renamed ? 1 : 0;
    const bool has_figure =
        message->kind() == v1::ALERT_KIND_DRIFT && story.story() != 0 && !is_renamed;
    // A message gives the drift to a hundredth of a per cent.
    const double error =
        message->drift().peak_drift_ratio().value() - story.peak_drift_ratio().value();
    require(message->final_estimate() && (!has_figure || std::abs(error) < 1e-4),
            "the last word is not the stored result: " + message->summary());
  }
}

bool PairLife::is_stored(const Accepted& accepted) const {
  if (accepted.kind == Visit::kAcknowledgement) {
    return std::ranges::any_of(cluster_.alerts, [&](const auto& row) {
      return is_acknowledged_by(row.second.second, accepted.person);
    });
  }
  return std::ranges::any_of(cluster_.tables.acts,
                             [&](const auto& each) {
                               const v1::Act& act = each.second;
                               if (accepted.kind != Visit::kSurvey)
                                 return act.name() == accepted.person;
                               return act.kind() == v1::ACT_KIND_RESET &&
                                      to_time_ns(act.time()) >
                                          start_of_life_ns() + (accepted.turn - 1) * kTurnNs;
                             }) ||
         (accepted.kind == Visit::kSurvey && !cluster_.state.surveys().drift().stories().empty());
}

void PairLife::check_acts() {
  const state::Acts& stored = cluster_.state.acts();
  for (const Accepted& accepted : accepted_) {
    ++tally_["accepted acts"];
    require(is_stored(accepted), "an accepted act is lost: " + accepted.person);
    require(accepted.kind != Visit::kUnsafePlacard ||
                stored.placard().kind() == v1::PLACARD_KIND_UNSAFE,
            "a placard does not stand");
    for (const Place& place : places_) {
      require(accepted.kind != Visit::kAcknowledgement ||
                  std::ranges::any_of(place.machine->node->ledger().by_sequence(),
                                      [&](const auto& each) {
                                        return is_acknowledged_by(*each.second, accepted.person);
                                      }),
              "a node lacks an acknowledgement");
    }
  }
  std::set<std::string> inspections;
  std::set<std::uint64_t> numbers;
  for (const auto& [id, act] : cluster_.tables.acts) {
    if (act.kind() == v1::ACT_KIND_INSPECTION_OPENED) inspections.insert(act.inspection());
    require(!refused_resets_.contains(act.name()), "a reset that was refused is stored");
    require(numbers.insert(act.number()).second, "two acts have one number");
  }
  for (const auto& [id, act] : cluster_.tables.acts) {
    require(act.inspection().empty() || inspections.contains(act.inspection()),
            "an act names an inspection that was never opened: " + v1::ActKind_Name(act.kind()));
  }
  const bool is_decided = stored.has_placard() && stored.placard().reopened_by().empty();
  for (const state::EventEntry& entry : cluster_.state.events()) {
    require(entry.cleared() || !server::is_limit_passed(entry.event().assessment().verdict()) ||
                is_decided || server::is_open(stored.inspection()),
            "an event over a limit has no inspection");
  }
}

void PairLife::check_agreement() {
  require(unanswered_.empty(), "a person has had no answer");
  SimulatedNode& first = *places_[0].machine->node;
  SimulatedNode& second = *places_[1].machine->node;
  require(
      (first.plan().duty == server::Duty::kLeads) != (second.plan().duty == server::Duty::kLeads) &&
          first.plan().ready.size() == 2,
      "the nodes are not a leader and its standby");
  const v1::BuildingState shown = first.hotel().describe();
  const v1::BuildingState other = second.hotel().describe();
  require(
      shown.verdict() == other.verdict() && shown.basis() == other.basis(),
      fmt::format("the nodes disagree: {} / {}", shown.verdict_reason(), other.verdict_reason()));
  for (SimulatedNode* node : {&first, &second}) {
    node->hotel().read([&](const BuildingState& state) {
      require(state.saved.sharing().version() == cluster_.version && !state.sharing.under_way &&
                  state.saved.outbox().acts().empty() && !server::has_unshared_work(state),
              "a write still waits");
      require(state.unjudged.empty(), "samples still wait");
      for (const state::EventEntry& entry : state.saved.events()) {
        require(entry.pending().empty() && !server::is_unfinished(entry), "a result still waits");
      }
    });
    require(node->ledger().queues()[SimulatedNode::kRoute].size() == 0, "a message still waits");
    for (const auto& [sequence, alert] : node->ledger().by_sequence()) {
      const v1::Alert* same = (node == &first ? second : first).ledger().find(alert->id());
      require(same != nullptr && same->idempotency_key() == alert->idempotency_key() &&
                  same->has_acknowledgement() == alert->has_acknowledgement(),
              "the nodes disagree about an alert: " + alert->id());
      require(node->ledger().left_to_others(*alert).empty(),
              "a delivery still waits: " + alert->id());
    }
  }
}

}  // namespace plumbline::tests
