// The course of a life of two nodes: its script, the faults, the digitizer and the people.

#include "tests/server/fault_simulation/pair_life.h"

#include <fmt/core.h>

#include <algorithm>

namespace plumbline::tests {
namespace {

constexpr int kSecond = kTurnsInPairSecond;

double in_seconds(int turns) {
  return 1.0 * turns / kSecond;
}

}  // namespace

PairScript draw_pair_script(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto between = [&](int low, int high) {
    return low + static_cast<int>(random() % (high - low + 1));
  };
  PairScript script;
  script.feed = static_cast<PairScript::Feed>(between(0, 4) / 2);
  script.turns_for_a_packet = between(1, 4);
  script.earthquakes.push_back({between(25, 45), between(0, 3) != 0, between(0, 2), true});
  if (const int kind = between(0, 3); kind >= 2) {
    // An aftershock comes within the first event, or soon after it.
    const int later_s = kind == 2 && between(0, 1) == 0 ? between(10, 16) : between(32, 60);
    script.earthquakes.push_back(
        {script.earthquakes[0].onset_s + later_s, between(0, 2) != 0, between(0, 2), true});
  }
  const auto about_an_earthquake = [&](int from_s, int to_s) {
    const int onset_s = script.earthquakes[random() % script.earthquakes.size()].onset_s;
    return between((onset_s + from_s) * kSecond, (onset_s + to_s) * kSecond);
  };
  constexpr std::array kFaultCounts = {0, 1, 1, 1, 1, 2, 2, 3, 4, 5};
  for (int left = kFaultCounts.at(random() % kFaultCounts.size()); left > 0; --left) {
    PairFault fault = {static_cast<PairFault::Kind>(between(0, PairFault::kKindCount - 1)),
                       between(0, 1)};
    // In the shaking, about the final pass, or at any time.
    const int when = between(0, 3);
    fault.from = when < 2    ? about_an_earthquake(-4, kShakingS)
                 : when == 2 ? about_an_earthquake(20, 27)
                             : about_an_earthquake(-20, 50);
    fault.to = fault.from + between(2 * kSecond, (between(0, 1) == 0 ? 10 : 60) * kSecond);
    script.faults.push_back(fault);
  }
  std::ranges::stable_sort(script.faults, {}, &PairFault::from);
  for (int left = between(0, 6); left > 0; --left) {
    Visit visit = {static_cast<Visit::Kind>(between(0, Visit::kKindCount - 1)), between(0, 1)};
    visit.looks = about_an_earthquake(visit.kind == Visit::kReset ? 22 : 2, 55);
    visit.acts = visit.looks + between(1, (between(0, 1) == 0 ? 1 : 15) * kSecond);
    script.visits.push_back(visit);
  }
  return script;
}

std::string describe(const PairScript& script) {
  constexpr std::array kFeeds = {"pushed; ", "pulled; ", "pulled without backlog; "};
  constexpr std::array<const char*, PairFault::kKindCount> kFaults = {"kill",
                                                                      "power cut",
                                                                      "new machine",
                                                                      "blackout",
                                                                      "freeze",
                                                                      "isolation",
                                                                      "cut from peer",
                                                                      "cut from database",
                                                                      "cut from sensors",
                                                                      "cut from webhook",
                                                                      "database outage",
                                                                      "lost answers"};
  constexpr std::array<const char*, Visit::kKindCount> kVisits = {"acknowledgement", "placard",
                                                                  "finding", "reset", "survey"};
  std::string text = kFeeds.at(script.feed) + describe(Script{script.earthquakes});
  for (const PairFault& fault : script.faults) {
    text += fmt::format("{} to {} s: {} ({:c}); ", in_seconds(fault.from), in_seconds(fault.to),
                        kFaults.at(fault.kind), 'a' + fault.place);
  }
  for (const Visit& visit : script.visits) {
    text += fmt::format("{} s: {} ({:c}); ", in_seconds(visit.acts), kVisits.at(visit.kind),
                        'a' + visit.place);
  }
  return text;
}

PairLife::PairLife(PairScript script, std::uint64_t seed, Sabotage sabotage)
    : script_(std::move(script)), cluster_{std::mt19937_64(seed), sabotage} {
  cluster_.before_write = std::bind_front(&PairLife::check_write, this);
  cluster_.on_finding = std::bind_front(&PairLife::note_finding, this);
  list_shakings();
  for (const int place : {0, 1}) {
    replace_machine(place);
    places_.at(place).starts = static_cast<int>(cluster_.random() % kSecond);
  }
  entry_ = static_cast<int>(cluster_.random() % 2);
}

void PairLife::run() {
  // For backlogs, searches, final passes, and the leader's next word on the sensors.
  constexpr int kCalm = 50 * kSecond;
  int end = shakings_.back().to_s * kSecond;
  for (const PairFault& fault : script_.faults) end = std::max(end, fault.to);
  end += kCalm;
  for (const Visit& visit : script_.visits) end = std::max(end, visit.acts + kCalm / 3);
  // A backlog comes at least 2.5 times as fast as it grew.
  while (turn_ < end + (script_.faults.size() > 1 ? kCalm / 2 : 0)) run_turn();
  check_events();
  check_messages();
  check_last_words();
  check_acts();
  check_agreement();
  if (!broken_promise_.empty()) throw std::logic_error(broken_promise_);
}

void PairLife::run_turn() {
  cluster_.now_ns = start_of_life_ns() + turn_ * kTurnNs;
  if (turn_ % kSecond == 0) log_info("{} s", turn_ / kSecond);
  cluster_.is_database_up =
      !is_active(PairFault::kDatabaseOutage) && !is_active(PairFault::kBlackout);
  cluster_.loses_answers = is_active(PairFault::kLostAnswers);
  for (const int place : {0, 1}) apply_faults(place);
  if (script_.feed == PairScript::kPushed) push();
  for (std::size_t number = 0; number < script_.visits.size(); ++number) visit(number);
  const int first = static_cast<int>(cluster_.random() % 2);
  for (const int index : {first, 1 - first}) {
    Place& place = places_.at(index);
    Machine& machine = *place.machine;
    if (!machine.is_awake()) continue;
    machine.disk.select();
    if (script_.feed != PairScript::kPushed) pull(place);
    machine.node->run_turn(*places_.at(1 - index).machine, [&] { check_leader(place); });
  }
  check_alarms();
  if (!broken_promise_.empty()) throw std::logic_error(broken_promise_);
  ++turn_;
}

bool PairLife::is_active(PairFault::Kind kind, std::optional<int> place) const {
  for (const PairFault& fault : script_.faults) {
    if (fault.from <= turn_ && turn_ < fault.to && fault.kind == kind &&
        place.value_or(fault.place) == fault.place)
      return true;
  }
  return false;
}

void PairLife::replace_machine(int place) {
  Place& own = places_.at(place);
  const bool keeps_name = own.machine && cluster_.one_in(2);
  const std::string name =
      keeps_name ? own.machine->name : std::string(1, static_cast<char>('a' + machines_++));
  if (own.machine) {
    const auto is_lost = [&](const Accepted& each) {
      return each.node == own.machine->name && each.without_database && !is_stored(each);
    };
    tally_["excused: acts that only a lost disk had"] +=
        static_cast<int>(std::erase_if(accepted_, is_lost));
  }
  own.machine = std::make_unique<Machine>(name, cluster_);
  own.stored_until.reset();
}

void PairLife::apply_faults(int place) {
  Place& own = places_.at(place);
  bool is_dying = false;
  for (const PairFault& fault : script_.faults) {
    if (fault.kind > PairFault::kBlackout ||
        (fault.place != place && fault.kind != PairFault::kBlackout))
      continue;
    if (turn_ == fault.from) {
      // It dies within this turn, perhaps in the middle of a write.
      own.starts = std::max(own.starts, fault.to + static_cast<int>(cluster_.random() % kSecond));
      if (own.machine->node) {
        own.machine->disk.crash_after(static_cast<int>(cluster_.random() % 4),
                                      fault.kind != PairFault::kKill);
      }
      is_dying = true;
    } else if (turn_ == fault.from + 1) {
      if (own.machine->node) own.machine->bury_node();
      std::erase_if(unanswered_,
                    [&](const auto& each) { return each.second == own.machine->name; });
      if (fault.kind == PairFault::kNewMachine) replace_machine(place);
    }
  }
  Machine& machine = *own.machine;
  const auto reaches = [&](PairFault::Kind cut) {
    return !is_active(cut, place) && !is_active(PairFault::kIsolation, place);
  };
  machine.reaches_peer = reaches(PairFault::kCutFromPeer);
  machine.reaches_database = reaches(PairFault::kCutFromDatabase);
  machine.reaches_sensors = reaches(PairFault::kCutFromSensors);
  machine.reaches_webhook = reaches(PairFault::kCutFromWebhook);
  machine.world.wall_ns = cluster_.now_ns + machine.clock_error_ns;
  const bool was_frozen = std::exchange(machine.is_frozen, is_active(PairFault::kFreeze, place));
  if (was_frozen && machine.is_awake()) machine.node->thaw();
  if (!machine.node && !machine.is_frozen && turn_ >= own.starts) {
    log_info("{} starts", machine.name);
    machine.disk.select();
    machine.node = std::make_unique<SimulatedNode>(machine, cluster_, building_);
    // The saved place in the digitizer's ring can be a little behind.
    if (!own.stored_until) own.stored_until = std::make_shared<int>(turn_ / kSecond);
    own.next_second = std::max(*own.stored_until - static_cast<int>(cluster_.random() % 3), 0);
  }
  const bool is_out = is_dying || !machine.is_awake();
  if (is_out || !machine.reaches_database || !cluster_.is_database_up || cluster_.loses_answers)
    own.missed_database = turn_;
  if (is_out || !machine.reaches_webhook) own.missed_webhook = turn_;
}

std::vector<ingest::SampleBlock> PairLife::packet(int second) const {
  return second_of_samples(second, start_of_life_ns() + second * kSecondNs, script_.earthquakes);
}

void PairLife::pull(Place& place) {
  Machine& machine = *place.machine;
  const int newest = turn_ / kSecond - 1;
  if (!machine.reaches_sensors || machine.node->hotel().duty() == server::Duty::kAway ||
      place.next_second > newest || turn_ % script_.turns_for_a_packet != 0) {
    return;
  }
  if (script_.feed == PairScript::kPulledWithoutBacklog) place.next_second = newest;
  const int second = place.next_second++;
  machine.node->hotel().ingest(
      {.blocks = packet(second),
       .acknowledge = [&disk = machine.disk, until = place.stored_until, second](const auto&) {
         if (!disk.has_crashed()) *until = std::max(*until, second + 1);
       }});
}

// The sender moves to the other node when this one is dead or silent, and sends again all that was
// not acknowledged.
void PairLife::push() {
  constexpr int kPatience = 3 * kSecond;
  const Machine& machine = *places_.at(entry_).machine;
  if (!machine.node || turn_ - progress_turn_ > kPatience) {
    entry_ = 1 - entry_;
    progress_turn_ = turn_;
    return in_flight_.clear();
  }
  if (!machine.is_awake() || !machine.reaches_sensors) return;
  for (; !in_flight_.empty(); in_flight_.pop_front()) {
    const Spreading& first = *in_flight_.front();
    const bool is_overdue = cluster_.now_ns - first.since_ns > kSecondNs;
    if (first.stored == 0 || (first.unanswered > 0 && !is_overdue)) break;
    ++acknowledged_s_;
    progress_turn_ = turn_;
  }
  const int second = acknowledged_s_ + static_cast<int>(in_flight_.size());
  if (second >= turn_ / kSecond || turn_ % script_.turns_for_a_packet != 0) return;
  in_flight_.push_back(std::make_shared<Spreading>(Spreading{packet(second), cluster_.now_ns}));
  machine.node->spread(in_flight_.back(), *places_.at(1 - entry_).machine);
}

void PairLife::visit(std::size_t number) {
  const Visit& visit = script_.visits[number];
  if (turn_ != visit.looks && turn_ != visit.acts) return;
  Place& entry = places_.at(visit.place);
  Place& other = places_.at(1 - visit.place);
  if (!entry.machine->is_awake()) return;
  const bool is_forwarded = visit.kind != Visit::kAcknowledgement &&
                            &entry.machine->node->forward(*other.machine) == other.machine.get();
  Place& place = is_forwarded ? other : entry;
  if (turn_ == visit.looks) {
    seen_[number] = place.machine->node->hotel().describe();
  } else if (seen_.contains(number)) {
    act(visit, fmt::format("Person {}", number), seen_.at(number), place);
  }
}

void PairLife::act(const Visit& visit, const std::string& person, const v1::BuildingState& seen,
                   Place& place) {
  Machine& machine = *place.machine;
  const auto accept = [this, &place, kind = visit.kind, person, asked = turn_] {
    const bool without_database = place.missed_database >= asked - kSecond;
    accepted_.push_back({kind, person, place.machine->name, without_database, asked});
  };
  if (visit.kind == Visit::kAcknowledgement) {
    if (machine.node->acknowledge(person)) accept();
    return;
  }
  const bool follows_event = seen.has_event() && !seen.event().assessment().provisional();
  if (visit.kind == Visit::kFinding && !seen.has_inspection()) return;
  const auto request = [&](server::Ticket ticket) -> server::Input {
    if (visit.kind == Visit::kReset) {
      server::Reset reset = {ticket, seen.basis()};
      reset.act.set_name(person);
      return reset;
    }
    if (visit.kind == Visit::kSurvey) {
      server::AddSurvey add = {ticket, survey_of_a_lean(person)};
      if (follows_event) add.survey.set_event(seen.event().id());
      return add;
    }
    server::Perform perform =
        visit.kind == Visit::kFinding
            ? finding_request(seen, person,
                              cluster_.one_in(2) ? v1::DAMAGE_SEVERE : v1::DAMAGE_MINOR, person)
            : placard_request(seen, v1::PLACARD_KIND_UNSAFE, person);
    perform.ticket = ticket;
    return perform;
  };
  for (const v1::CitedEvent& cited : seen.grounds()) {
    if (visit.kind != Visit::kReset || cited.verdict() != v1::VERDICT_CRITICAL) continue;
    if (Shaking* shaking = shaking_of(cited.event())) shaking->was_seen_critical = true;
  }
  unanswered_[person] = machine.name;
  machine.node->hotel().ask(request, [=, this, &machine,
                                      kind = visit.kind](const server::Effects::Reply& reply) {
    if (machine.disk.has_crashed()) return;
    unanswered_.erase(person);
    log_info("{} answers {}: {}", machine.name, person, reply.error ? reply.error->what() : "done");
    if (!reply.error) return accept();
    if (kind == Visit::kReset && reply.error->code() == ErrorCode::kFailedPrecondition) {
      refused_resets_.insert(person);
    }
  });
}

}  // namespace plumbline::tests
