// Models server/cluster: the lease, the exchange of states, the link and the catching up.

#include "tests/server/fault_simulation/simulated_node.h"

#include <algorithm>

#include "server/monitor/missed_samples.h"

namespace plumbline::tests {
namespace {

using server::BuildingState;
using server::Shared;

std::unordered_map<std::string, server::Claim> earlier_claims(const Machine& machine) {
  const auto own = std::ranges::find(machine.members, machine.name, &server::Member::name);
  if (own == machine.members.end()) return {};
  return own->report->claims;
}

// As ClusterTables::write_states. Returns the version afterwards.
std::optional<std::uint64_t> compare_and_swap(const server::Share& write, Cluster& cluster) {
  if (write.base_version != cluster.version && cluster.sabotage != Sabotage::kNoCompareAndSwap) {
    return std::nullopt;
  }
  cluster.before_write(write);
  for (const server::RecordPointer& record : write.records) cluster.tables.keep(*record);
  if (write.state) {
    cluster.state = *write.state;
    cluster.version = ++cluster.changes;
  }
  return cluster.version;
}

}  // namespace

Machine::Machine(std::string node_name, Cluster& cluster)
    : name(std::move(node_name)),
      clock_error_ns(static_cast<TimeNs>(cluster.random() % kTurnNs) - kTurnNs / 2),
      disk(cluster.random) {}

Machine::~Machine() {
  disk.select();
  node.reset();
}

void Machine::bury_node() {
  disk.select();
  disk.crash_now();
  node.reset();
  disk.recover();
}

SimulatedNode::SimulatedNode(Machine& machine, Cluster& cluster,
                             const server::LoadedBuilding& building)
    : SimulatedServer(machine.disk, machine.world, cluster.random, {.node = machine.name}),
      machine_(machine),
      cluster_(cluster),
      assignment_(machine.name, earlier_claims(machine)),
      facts_ns_(cluster.now_ns) {
  for (const server::LedgerEntry& entry : machine.alert_log) ledger_.apply(entry);
  for (server::Member& member : machine.members) member.silent_s = 0;
  share = [this](const std::string& /*building*/, std::shared_ptr<const server::Share> write) {
    waiting_write_ = std::move(write);
    pause(kStates, 0);
  };
  exchange_alerts();
  portfolio().configure({building});
  hotel_ = &owner("hotel");
  pause(kMain, 0.1 * static_cast<double>(cluster.random() % kTurnsInPairSecond));
}

void SimulatedNode::run_turn(Machine& other, const std::function<void()>& after_each) {
  last_turn_ns_ = cluster_.now_ns;
  std::array order = {kMain,   kLease,    kStates, kAlerts,  kRelay,
                      kBackup, kDelivery, kLink,   kCatchUp, kWork};
  std::shuffle(order.begin(), order.end(), cluster_.random);
  for (const Thread thread : order) {
    if (!machine_.is_awake() || cluster_.now_ns < due_ns_.at(thread)) continue;
    switch (thread) {
      case kMain:
        tick();
        break;
      case kLease:
        renew_and_plan();
        break;
      case kStates:
        exchange_state();
        break;
      case kAlerts:
        exchange_alerts();
        break;
      case kRelay:
        relay_alerts(other);
        break;
      case kBackup:
        back_up();
        break;
      case kDelivery:
        deliver();
        break;
      case kLink:
        pass_on(other);
        break;
      case kCatchUp:
        catch_up(other);
        break;
      default:
        work(after_each);
    }
  }
}

void SimulatedNode::thaw() {
  if (seconds_between(last_turn_ns_, cluster_.now_ns) > server::kLeaseS) woke_ns_ = cluster_.now_ns;
  for (TimeNs& due_ns : due_ns_) {
    due_ns =
        std::max(due_ns, cluster_.now_ns + static_cast<TimeNs>(cluster_.random() % 3) * kTurnNs);
  }
}

void SimulatedNode::pause(Thread thread, double seconds) {
  due_ns_.at(thread) = cluster_.now_ns + to_ns(seconds);
}

// A database that is down refuses at once. A partition makes the caller wait for its limit.
SimulatedNode::Call SimulatedNode::call_database(Thread thread, double limit_s) {
  std::optional<TimeNs>& since_ns = calling_since_ns_.at(thread);
  if (!since_ns) since_ns = cluster_.now_ns;
  if (!machine_.reaches_database && seconds_between(*since_ns, cluster_.now_ns) < limit_s) {
    return Call::kWaits;
  }
  since_ns.reset();
  return machine_.reaches_database && cluster_.is_database_up ? Call::kAnswered : Call::kFailed;
}

const Surroundings& SimulatedNode::tables() const {
  if (!machine_.reaches_database || !cluster_.is_database_up) {
    throw std::runtime_error("the database is out of reach");
  }
  return cluster_.tables;
}

std::optional<v1::Event> SimulatedNode::stored_event(const std::string& id) {
  return tables().event(id);
}

server::Draws SimulatedNode::stored_draws(const std::string& event) {
  return tables().draws(event);
}

void SimulatedNode::tick() {
  constexpr int kTicksBetweenFilings = 40;
  hotel_->tick();
  facts_ = hotel_->read([&](const BuildingState& state) {
    const bool has_samples = server::has_live_samples(state, now());
    return server::BuildingFacts{
        .has_samples = has_samples,
        .is_busy = (has_samples && state.stream.event) || state.running[server::Job::kFinal] != 0};
  });
  facts_ns_ = cluster_.now_ns;
  if (cluster_.one_in(kTicksBetweenFilings)) stored_samples().file_journal();
  pause(kMain, 1);
}

void SimulatedNode::renew_and_plan() {
  constexpr double kLongestTickS = 5;
  if (seconds_between(facts_ns_, cluster_.now_ns) > kLongestTickS) return;
  const Call call = call_database(kLease, 2);
  if (call == Call::kWaits) return;
  if (call == Call::kAnswered) {
    cluster_.leases[machine_.name] = {
        cluster_.now_ns, std::make_shared<const server::MemberReport>(
                             server::MemberReport{.claims = {{"hotel", plan_.claim}}})};
  }
  // A renewal that fails is made again at once, so it takes more to lose one.
  const bool is_up = call == Call::kAnswered && !(cluster_.is_answer_lost() && cluster_.one_in(8));
  bool has_lapsed = false;
  if (is_up) {
    has_lapsed = seconds_between(std::exchange(renewed_ns_, cluster_.now_ns), cluster_.now_ns) >
                 server::kLeaseS;
    machine_.members.clear();
    for (const auto& [name, lease] : cluster_.leases) {
      machine_.members.push_back(
          {name, seconds_between(lease.renewed_ns, cluster_.now_ns), false, lease.report});
    }
  }
  server::Plan next =
      assignment_.update({.members = machine_.members,
                          .database_up = is_up,
                          .has_lapsed = has_lapsed,
                          .caught_up = std::min(states_caught_up_, samples_caught_up_),
                          .now_s = to_seconds(now().steady_ns)},
                         {{"hotel", facts_}});
  const server::Duty before = plan_.duty;
  plan_ = std::move(next.buildings.at("hotel"));
  const bool has_changed =
      std::exchange(planned_with_database_, is_up) != is_up || plan_.duty != before;
  if (has_changed) {
    hotel_->post(server::Assign{plan_.duty, is_up});
    constexpr std::array kWords = {"leads", "stands by", "is away"};
    log_info("{} {}{}", machine_.name, kWords.at(static_cast<std::size_t>(plan_.duty)),
             is_up ? "" : " without the database");
  }
  if (std::exchange(generation_, next.generation) != next.generation) {
    pause(kStates, 0);
    pause(kCatchUp, 0);
  }
  pause(kLease, has_changed && is_up ? 0 : 0.2);
}

// A round can take three turns, so that a fault or the other node can come between its parts.
void SimulatedNode::exchange_state() {
  const auto end_round = [&] { pause(kStates, waiting_write_ ? 0 : 0.2); };
  if (answer_) {
    hotel_->post(*std::exchange(answer_, std::nullopt));
    return end_round();
  }
  const Call call = call_database(kStates, 5);
  if (call == Call::kWaits) return;
  if (!write_) {
    write_ = std::exchange(waiting_write_, nullptr);
    if (call == Call::kAnswered) {
      if (plan_.claim.runs &&
          (followed_taken_on_ != plan_.taken_on || followed_version_ != cluster_.version)) {
        follow_state();
        followed_taken_on_ = plan_.taken_on;
      }
      states_caught_up_ = generation_;
    }
    if (!write_) return end_round();
    if (cluster_.one_in(2)) return;
  }
  const std::shared_ptr<const server::Share> write = std::exchange(write_, nullptr);
  answer_ = Shared{Shared::Outcome::kFailed};
  if (call == Call::kFailed) return;
  const std::optional<std::uint64_t> version = compare_and_swap(*write, cluster_);
  if (version && write->state) log_info("{} has written version {}", machine_.name, *version);
  if (cluster_.is_answer_lost()) return;
  if (version) {
    answer_ = Shared{Shared::Outcome::kStored, followed_version_ = *version};
  } else {
    follow_state();
    answer_ = Shared{Shared::Outcome::kOutdated};
  }
}

void SimulatedNode::follow_state() {
  hotel_->post(server::Follow{followed_version_ = cluster_.version, cluster_.state});
}

bool SimulatedNode::can_reach(const Machine& other) const {
  return !is_link_broken_ && other.is_awake() && machine_.reaches_peer && other.reaches_peer;
}

void SimulatedNode::store_packet(const std::shared_ptr<Spreading>& packet) {
  hotel_->ingest({.blocks = packet->blocks,
                  .acknowledge = [packet, &disk = machine_.disk](const auto& receipt) {
                    if (disk.has_crashed()) return;
                    --packet->unanswered;
                    packet->stored += receipt.failure ? 0 : 1;
                  }});
}

void SimulatedNode::spread(const std::shared_ptr<Spreading>& packet, const Machine& other) {
  const bool is_passed_on = !is_link_broken_ && std::ranges::count(plan_.takers, other.name) > 0;
  if (is_passed_on) {
    ++packet->unanswered;
    passing_.push_back(packet);
  }
  if (plan_.claim.runs || !is_passed_on || !can_reach(other)) {
    ++packet->unanswered;
    store_packet(packet);
  }
}

// As Peer: packets wait for a node that stalls, until the link is given up.
void SimulatedNode::pass_on(const Machine& other) {
  constexpr double kReconnectAfterS = 8;
  const bool answers = other.is_awake() && machine_.reaches_peer && other.reaches_peer &&
                       std::ranges::count(machine_.members, other.name, &server::Member::name) > 0;
  if (!other.node || seconds_between(peer_answered_ns_, cluster_.now_ns) > kReconnectAfterS) {
    is_link_broken_ = true;
    for (const auto& lost : std::exchange(passing_, {})) --lost->unanswered;
  }
  if (!answers) return;
  is_link_broken_ = false;
  peer_answered_ns_ = cluster_.now_ns;
  for (; !passing_.empty(); passing_.pop_front()) other.node->store_packet(passing_.front());
}

// The answer takes a turn, in which the same samples may come live.
void SimulatedNode::catch_up(const Machine& other) {
  if (!fetched_) {
    fetched_.emplace();
    fetched_generation_ = generation_;
    if (!plan_.claim.runs || std::ranges::count(plan_.runners, other.name) == 0 ||
        !can_reach(other) || cluster_.sabotage == Sabotage::kNoCatchingUp) {
      return;
    }
    const ingest::SampleSpans held = hotel_->read(
        [&](const BuildingState& state) { return server::held_or_expected(state, now()); });
    const ingest::SampleSpans wanted = other.node->hotel().read([&](const BuildingState& state) {
      return server::worth_fetching(state, other.node->now(), held);
    });
    const ingest::Coverage times = wanted.times();
    for (const TimeWindow window : times.windows()) {
      std::ranges::move(server::cut_to(wanted.within(0, window),
                                       other.node->samples("hotel", 0, widened(window, kSecondNs))),
                        std::back_inserter(*fetched_));
    }
    return;
  }
  if (!fetched_->empty()) {
    log_info("{} fetches samples from {} to {}", machine_.name,
             format_time(fetched_->front().start_ns), format_time(fetched_->back().end_ns()));
    hotel_->ingest(
        {.blocks = *std::move(fetched_), .acknowledge = [](const auto&) {}, .are_past = true});
  }
  fetched_.reset();
  samples_caught_up_ = fetched_generation_;
  pause(kCatchUp, generation_ == fetched_generation_ ? 3 : 0);
}

Machine& SimulatedNode::forward(Machine& other) const {
  const bool is_first = !plan_.runners.empty() && plan_.runners.front() == other.name;
  return is_first && can_reach(other) ? other : machine_;
}

}  // namespace plumbline::tests
