#include "server/cluster/node.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>

#include "base/log.h"
#include "base/text_file.h"
#include "base/version.h"
#include "ingest/sources/address.h"
#include "server/cluster/alert_exchange.h"
#include "server/cluster/alert_relay.h"
#include "server/cluster/catch_up.h"
#include "server/cluster/cluster_routes.h"
#include "server/cluster/forwarding.h"
#include "server/cluster/membership.h"
#include "server/cluster/pause_watch.h"
#include "server/cluster/redundancy.h"
#include "server/cluster/remote_states.h"
#include "server/cluster/state_exchange.h"
#include "server/monitor/missed_samples.h"
#include "server/runtime/services.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;
using Facts = std::map<std::string, BuildingFacts>;

constexpr auto kRenewalInterval = 200ms;
// The server's main thread takes every building's lock each second. If it cannot, the node hangs.
constexpr double kLongestTickS = 5;

double steady_s() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

std::string advertised(const std::string& grpc_address) {
  ingest::Address address = ingest::Address::parse(grpc_address);
  if (address.host == "0.0.0.0" || address.host == "::") {
    std::array<char, HOST_NAME_MAX + 1> name{};
    gethostname(name.data(), name.size() - 1);
    address.host = name.data();
  }
  return address.text();
}

BuildingFacts facts_of(const Portfolio::Entry& entry, ingest::Now now) {
  return entry.owner->read([&](const BuildingState& state) {
    const bool has_samples = has_live_samples(state, now);
    return BuildingFacts{
        .has_file = entry.file != nullptr,
        .has_samples = has_samples,
        .is_busy = (has_samples && state.stream.event) || state.running[Job::kFinal] != 0};
  });
}

std::unordered_map<std::string, Claim> claims_of(const std::string& node,
                                                 const std::vector<Member>& members) {
  const auto own = std::ranges::find(members, node, &Member::name);
  if (own == members.end()) return {};
  return own->report->claims;
}

}  // namespace

class Node::Parts final : public OtherNodes {
 public:
  Parts(const ClusterSettings& cluster, const std::string& database_url,
        const std::filesystem::path& folder, Services& server, Portfolio& buildings)
      : settings(cluster),
        url(database_url),
        services(server),
        portfolio(buildings),
        membership(url, settings.node, folder, lease.stop_token()),
        earlier_claims(claims_of(settings.node, membership.members())),
        assignment(settings.node, earlier_claims),
        peers(settings.node),
        alert_exchange(url, settings.node),
        state_exchange(url, settings.node, plan, portfolio),
        redundancy(settings.node) {}

  void spread(BuildingOwner& own, BuildingOwner::Packet packet) override {
    const std::shared_ptr<const Plan> current = plan.get();
    const BuildingPlan* building = current->find(own.id());
    const auto earlier = earlier_claims.find(own.id());
    if (building != nullptr) {
      peers.spread(*building, own, std::move(packet));
    } else if (has_joined || (earlier != earlier_claims.end() && earlier->second.runs)) {
      own.ingest(std::move(packet));  // The other node fetches it.
    } else {
      packet.acknowledge({.failure = "this node is joining its cluster"});
    }
  }
  std::optional<v1::LiveUpdate> view_of(const std::string& building) const override {
    return views->view_of(building);
  }
  std::map<std::string, v1::BuildingState> fetch_whole_states() const override {
    return views->fetch_whole_states();
  }

  AlertPart part_in(const v1::Alert& alert) const {
    if (alert.id().ends_with(node_suffix(settings.node))) return AlertPart::kSends;
    const std::shared_ptr<const Plan> current = plan.get();
    const bool is_awake = !pauses.has_just_woken();
    if (alert.building().empty()) {
      const bool speaks = alert.id() == kRedundancyAlert && current->is_spokesman(settings.node);
      return speaks && is_awake ? AlertPart::kSends : AlertPart::kStandsBy;
    }
    const BuildingPlan* building = current->find(alert.building());
    if (building == nullptr || building->duty == Duty::kAway) return AlertPart::kShows;
    return building->duty == Duty::kLeads && is_awake ? AlertPart::kSends : AlertPart::kStandsBy;
  }

  void gather_facts() {
    auto gathered = std::make_shared<Facts>();
    for (const auto& entry : portfolio.all()) {
      (*gathered)[entry->owner->id()] = facts_of(*entry, services.now());
    }
    const std::scoped_lock lock(facts_mutex);
    facts = std::move(gathered);
    facts_time_s = steady_s();
  }

  // The lease's thread.
  void renew_and_plan() {
    std::unique_lock lock(facts_mutex);
    const std::shared_ptr<const Facts> buildings = facts;
    const bool hangs = has_joined && steady_s() - facts_time_s > kLongestTickS;
    lock.unlock();
    if (hangs) return;
    const bool has_news = membership.renew();
    const std::uint64_t caught_up = std::min(state_exchange.caught_up(), catch_up->caught_up());
    // The facts are new once a second, which is often enough for what only time changes.
    const std::pair basis(buildings, caught_up);
    if ((std::exchange(planned_on, basis) == basis && !has_news) ||
        lease.stop_token().stop_requested()) {
      return;
    }
    peers.connect(membership.members(), membership.secret());
    const auto next =
        std::make_shared<const Plan>(assignment.update({.members = membership.members(),
                                                        .database_up = membership.is_up(),
                                                        .has_lapsed = membership.has_lapsed(),
                                                        .caught_up = caught_up,
                                                        .now_s = steady_s()},
                                                       *buildings));
    follow(next);
  }

  // The owners hear of their duties first, and only then get the stored states.
  void follow(const std::shared_ptr<const Plan>& next) {
    const std::shared_ptr<const Plan> before = plan.get();
    std::array<int, 3> counts{};
    bool has_changed = false;
    report.claims.clear();
    for (const auto& [id, building] : next->buildings) {
      if (building.has_file) report.claims[id] = building.claim;
      ++counts.at(static_cast<std::size_t>(building.duty));
      const BuildingPlan* old = before->find(id);
      if (old == nullptr || old->duty != building.duty ||
          before->database_up != next->database_up) {
        portfolio.entry(id)->owner->post(Assign{building.duty, next->database_up});
        has_changed = true;
      }
    }
    membership.set_report(report);
    plan.set(next);
    if (next->generation != before->generation) {
      state_exchange.ask_for_round();
      catch_up->ask_for_round();
    }
    if (!has_changed) return;
    if (next->database_up) lease.ask_for_round();  // For the others to hear of it.
    log_info("node {} leads {} of the buildings, stands by for {} and leaves {} to others",
             settings.node, counts[0], counts[1], counts[2]);
  }

  const ClusterSettings settings;
  const std::string url;
  Services& services;
  Portfolio& portfolio;
  CurrentPlan plan;
  std::atomic<bool> has_joined = false;
  std::mutex facts_mutex;
  std::shared_ptr<const Facts> facts;
  double facts_time_s = 0;

  PauseWatch pauses;
  Repeater lease;
  Membership membership;
  const std::unordered_map<std::string, Claim> earlier_claims;
  Assignment assignment;
  MemberReport report;
  std::pair<std::shared_ptr<const Facts>, std::uint64_t> planned_on;
  Peers peers;
  AlertExchange alert_exchange;
  AlertRelay alert_relay{plan, peers};
  StateExchange state_exchange;
  std::optional<CatchUp> catch_up;
  std::optional<RemoteStates> views;
  RedundancyWatch redundancy;
};

Node::Node(const ClusterSettings& settings, const std::string& database_url,
           const std::filesystem::path& folder, Services& services, Portfolio& portfolio)
    : parts_(std::make_unique<Parts>(settings, database_url, folder, services, portfolio)) {}

Node::~Node() = default;

AlertSharing Node::alert_sharing() {
  Parts& parts = *parts_;
  return {.node = parts.settings.node,
          .part_in = [&parts](const v1::Alert& alert) { return parts.part_in(alert); },
          .share =
              [&parts](const v1::Alert& alert) {
                parts.alert_exchange.share(alert);
                parts.alert_relay.share(alert);
              },
          .exchange =
              [&parts] {
                parts.alert_exchange.exchange();
                parts.alert_relay.flush();
              }};
}

void Node::attach() {
  Parts& parts = *parts_;
  parts.catch_up.emplace(parts.plan, parts.peers, parts.portfolio, parts.services);
  parts.views.emplace(parts.plan, parts.peers, parts.services.feed);
  parts.membership.require_own_name();
  parts.portfolio.join(parts);
  parts.services.share = std::bind_front(&StateExchange::share, &parts.state_exchange);
  parts.alert_exchange.start(parts.services.alerts);
  parts.alert_exchange.exchange();
}

void Node::add_routes(Api& api) {
  Parts& parts = *parts_;
  forward_to_leaders(parts.settings.node, parts.plan, parts.peers, parts.services.database, api);
  parts.catch_up->add_route(api);
  AlertRelay::add_route(parts.services.alerts, api);
  add_cluster_routes({parts.settings.node, parts.url, &parts.plan, &parts.services.alerts,
                      [&parts] { parts.lease.await_round(2s); }},
                     api);
}

void Node::join(const std::string& grpc_address, const ApiSettings& api) {
  Parts& parts = *parts_;
  parts.report = {
      .address =
          parts.settings.advertise.empty() ? advertised(grpc_address) : parts.settings.advertise,
      .certificate = api.uses_tls() ? first_certificate(read_text(api.tls_certificate)) : "",
      .version = std::string(version())};
  parts.gather_facts();
  for (const auto& [id, facts] : *parts.facts) {
    if (facts.has_file) parts.report.claims[id] = {};
  }
  parts.membership.set_report(parts.report);
  parts.lease.start(kRenewalInterval, [&parts] { parts.renew_and_plan(); });
  parts.state_exchange.start();
  parts.catch_up->start();
  parts.alert_relay.start();
  // Long enough for a new node to catch up on nothing, and for the others to open their links.
  const double began_s = steady_s();
  const auto has_caught_up = [&] {
    const std::shared_ptr<const Plan> plan = parts.plan.get();
    const auto is_behind = [](const auto& each) {
      return each.second.claim.runs && !each.second.claim.ready;
    };
    return !plan->buildings.empty() &&
           (!plan->database_up || std::ranges::none_of(plan->buildings, is_behind));
  };
  while (!has_caught_up() && steady_s() - began_s < 2) std::this_thread::sleep_for(20ms);
  std::this_thread::sleep_for(2 * kRenewalInterval);
  tick();
  parts.has_joined = true;
}

void Node::tick() {
  Parts& parts = *parts_;
  parts.gather_facts();
  parts.views->tick();
  const auto finding = parts.redundancy.update(
      *parts.plan.get(), std::bind_front(&Peers::can_reach, &parts.peers), steady_s());
  if (finding) parts.services.alerts.report(*finding);
}

bool Node::runs(const std::string& building) const {
  const std::shared_ptr<const Plan> plan = parts_->plan.get();
  if (const BuildingPlan* own = plan->find(building)) return own->claim.runs;
  const auto earlier = parts_->earlier_claims.find(building);
  return earlier == parts_->earlier_claims.end() || earlier->second.runs;
}

std::optional<std::string> Node::refusal() const {
  return parts_->state_exchange.refusal();
}

std::optional<Caller> Node::identify(const Credentials& credentials) const {
  return identify_node(credentials, parts_->membership.secret());
}

bool Node::has_joined() const {
  return parts_->has_joined;
}

void Node::collect_metrics(MetricSink& sink) const {
  const std::shared_ptr<const Plan> plan = parts_->plan.get();
  for (const Member& member : plan->members) {
    sink.gauge("plumbline_cluster_node_up", "1 while its lease is current", {{"node", member.name}},
               plan->database_up && member.is_live());
  }
  sink.gauge("plumbline_cluster_unprotected_buildings", "Buildings with fewer than two ready nodes",
             {}, static_cast<double>(plan->unprotected().size()));
}

void Node::stop() {
  Parts& parts = *parts_;
  parts.lease.stop();
  parts.peers.connect({}, "");
  parts.alert_relay.stop();
  if (parts.catch_up) parts.catch_up->stop();
  if (parts.views) parts.views->stop();
  if (parts.has_joined) parts.alert_exchange.exchange();
  parts.alert_exchange.stop();
  parts.state_exchange.stop();
  parts.membership.resign();
}

}  // namespace plumbline::server
