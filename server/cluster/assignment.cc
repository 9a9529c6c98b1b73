#include "server/cluster/assignment.h"

#include <algorithm>
#include <tuple>

namespace plumbline::server {
namespace {

constexpr std::size_t kNodesForABuilding = 2;
// A restart takes less, and so moves no building.
constexpr double kGoneAfterS = 30;
// By then a node that is itself cut off has found that out.
constexpr double kOrphanedAfterS = 5;
// After the database has been away, the other nodes get this long to renew their leases.
constexpr double kReconnectS = 10;
// A node that has been ready this long has a fast path that is warm.
constexpr double kWarmS = 20;
// Without samples for this long, while another node has them, a node is not fit to lead.
constexpr double kStarvedS = 10;
// If no node gets ready in this long, one leads all the same.
constexpr double kLongestWithoutLeaderS = 10;

// Rendezvous hashing (Thaler and Ravishankar, 1998): a building goes to the nodes with the highest
// weights, so a node that comes or goes moves only its own share. FNV-1a with SplitMix64's mixing.
// It must stay the same in every version.
std::uint64_t weight(const std::string& node, const std::string& building) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const std::string* text : {&node, &building}) {
    for (const unsigned char letter : *text) hash = (hash ^ letter) * 0x100000001b3;
    hash *= 0x100000001b3;
  }
  hash = (hash ^ (hash >> 30)) * 0xbf58476d1ce4e5b9;
  hash = (hash ^ (hash >> 27)) * 0x94d049bb133111eb;
  return hash ^ (hash >> 31);
}

}  // namespace

struct Assignment::Candidate {
  const std::string* name = nullptr;
  const Claim* claim = nullptr;
  bool is_live = true;
  bool draining = false;
  std::uint64_t weight = 0;
  bool may_be_running = true;
  bool is_target = false;
};

// One building's turn in an update.
class Assignment::Choice {
 public:
  Choice(Assignment& assignment, const Inputs& inputs, const std::string& building,
         const BuildingFacts& facts)
      : node_(assignment.node_),
        inputs_(inputs),
        facts_(facts),
        own_(assignment.own_[building]),
        trusts_silence_(!assignment.lost_contact_s_ ||
                        inputs.now_s - *assignment.lost_contact_s_ > kReconnectS) {
    bool is_draining = false;
    for (const Member& member : inputs.members) {
      const auto claim = member.report->claims.find(building);
      if (member.name == node_) {
        is_draining = member.draining;
      } else if (claim != member.report->claims.end() &&
                 (member.silent_s < kGoneAfterS || !trusts_silence_)) {
        candidates_.push_back({&member.name, &claim->second, member.is_live(), member.draining,
                               weight(member.name, building), member.silent_s < kOrphanedAfterS});
      }
    }
    // A retired building stays with every node, unless another still has its file.
    if (facts.has_file || candidates_.empty()) {
      candidates_.push_back({&node_, &own_.claim, true, is_draining, weight(node_, building)});
    }
    std::ranges::sort(candidates_, {}, [](const Candidate& each) {
      return std::tuple(each.draining, ~each.weight);
    });
    mark_targets();
  }

  void decide_running() {
    note_readiness();
    const auto is_in_place = [&](const Candidate& each) {
      return !each.is_target || is_warm(each);
    };
    const bool may_leave =
        !own_.claim.leads && !facts_.is_busy && std::ranges::all_of(candidates_, is_in_place);
    const auto self = std::ranges::find(candidates_, &node_, &Candidate::name);
    own_.claim.runs =
        self != candidates_.end() && (self->is_target || (own_.claim.runs && !may_leave));
  }

  void decide_leading() {
    Claim& claim = own_.claim;
    const bool others_have_samples = std::ranges::any_of(candidates_, [&](const Candidate& each) {
      return !is_self(each) && each.is_live && each.claim->runs && each.claim->has_samples;
    });
    if (facts_.has_samples || !others_have_samples) {
      own_.starved_since_s.reset();
    } else if (!own_.starved_since_s) {
      own_.starved_since_s = inputs_.now_s;
    }
    const bool is_starved =
        inputs_.now_s - own_.starved_since_s.value_or(inputs_.now_s) >= kStarvedS;
    claim.ready = claim.runs && inputs_.caught_up >= own_.needs && !is_starved;
    if (claim.ready) own_.ready_at_s = inputs_.now_s;
    claim.leads = claim.runs && should_lead();
  }

  void describe(BuildingPlan& plan) const {
    std::vector<Candidate> runners;
    for (const Candidate& each : candidates_) {
      if (!each.claim->runs && !each.is_target) continue;
      plan.takers.push_back(*each.name);
      if (each.is_live && each.claim->runs) runners.push_back(each);
    }
    std::ranges::stable_sort(runners, {}, [](const Candidate& each) {
      return std::tuple(!each.claim->leads, !each.claim->ready);
    });
    for (const Candidate& each : runners) {
      plan.runners.push_back(*each.name);
      if (each.claim->ready) plan.ready.push_back(*each.name);
    }
    if (!runners.empty() && runners.front().claim->leads) plan.leader = plan.runners.front();
  }

 private:
  bool is_self(const Candidate& candidate) const { return candidate.name == &node_; }

  bool is_warm(const Candidate& other) const {
    const auto since = own_.ready_since_s.find(*other.name);
    return since != own_.ready_since_s.end() && inputs_.now_s - since->second >= kWarmS;
  }

  void mark_targets() {
    for (std::size_t i = 0; i < std::min(kNodesForABuilding, candidates_.size()); ++i) {
      candidates_[i].is_target = i == 0 || !candidates_[i].draining;
    }
    // With both its nodes silent, a building does not wait to see whether they come back.
    const auto first_live = std::ranges::find_if(candidates_, &Candidate::may_be_running);
    if (trusts_silence_ && first_live != candidates_.end()) first_live->is_target = true;
  }

  void note_readiness() {
    std::map<std::string, double> since_s;
    for (const Candidate& each : candidates_) {
      if (is_self(each) || !each.is_live || !each.claim->ready) continue;
      const auto known = own_.ready_since_s.find(*each.name);
      since_s[*each.name] = known != own_.ready_since_s.end() ? known->second : inputs_.now_s;
    }
    own_.ready_since_s = std::move(since_s);
  }

  // The lead stays where it is until its holder fails or hands it on, so that a node which joins
  // in an earthquake changes nothing.
  bool should_lead() const {
    const bool is_any_ready = std::ranges::any_of(
        candidates_, [](const Candidate& each) { return each.is_live && each.claim->ready; });
    std::vector<Candidate> fit;
    std::ranges::copy_if(candidates_, std::back_inserter(fit), [&](const Candidate& each) {
      return each.is_live && (is_any_ready ? each.claim->ready : each.claim->runs);
    });
    if (std::ranges::none_of(fit, [&](const Candidate& each) { return is_self(each); }))
      return false;
    const auto holder =
        std::ranges::find_if(fit, [](const auto& each) { return each.claim->leads; });
    if (holder == fit.end()) {
      return is_self(fit.front()) &&
             (is_any_ready || inputs_.now_s - own_.ready_at_s >= kLongestWithoutLeaderS);
    }
    return is_self(*holder) && (is_self(fit.front()) || facts_.is_busy || !is_warm(fit.front()));
  }

  const std::string& node_;
  const Inputs& inputs_;
  const BuildingFacts& facts_;
  Own& own_;
  const bool trusts_silence_;
  std::vector<Candidate> candidates_;  // Those that have the building's file, the best first.
};

const BuildingPlan* Plan::find(const std::string& building) const {
  const auto found = buildings.find(building);
  return found != buildings.end() ? &found->second : nullptr;
}

bool Plan::is_spokesman(const std::string& node) const {
  const auto first = std::ranges::find_if(members, &Member::is_live);
  return !database_up || (first != members.end() && first->name == node);
}

std::vector<std::string> Plan::unprotected() const {
  std::vector<std::string> ids;
  for (const auto& [id, building] : buildings) {
    if (building.has_file && building.ready.size() < kNodesForABuilding) ids.push_back(id);
  }
  return ids;
}

Assignment::Assignment(std::string node, const std::unordered_map<std::string, Claim>& earlier)
    : node_(std::move(node)) {
  for (const auto& [building, claim] : earlier) own_[building].claim.runs = claim.runs;
}

Plan Assignment::update(const Inputs& inputs,
                        const std::map<std::string, BuildingFacts>& buildings) {
  const bool is_back = inputs.database_up && (!was_up_ || inputs.has_lapsed);
  if (!inputs.database_up || (is_back && has_ever_been_up_)) lost_contact_s_ = inputs.now_s;
  has_ever_been_up_ = has_ever_been_up_ || inputs.database_up;
  was_up_ = inputs.database_up;
  const std::uint64_t next = generation_ + 1;
  Plan plan = {.database_up = inputs.database_up, .members = inputs.members};
  for (const auto& [building, facts] : buildings) {
    // Without the database, a node keeps its buildings, and runs those that it has not met before.
    const auto [found, is_new] = own_.try_emplace(building);
    Own& own = found->second;
    Choice choice(*this, inputs, building, facts);
    if (inputs.database_up) {
      choice.decide_running();
    } else if (is_new) {
      own.claim.runs = true;
    }
    if (own.claim.runs && (own.taken_on == 0 || is_back)) {
      generation_ = own.needs = next;
      own.ready_at_s = inputs.now_s;
      if (own.taken_on == 0) own.taken_on = next;
    }
    if (!own.claim.runs) own.taken_on = 0;
    own.claim.has_samples = own.claim.runs && facts.has_samples;
    own.claim.ready = false;
    if (inputs.database_up) choice.decide_leading();

    BuildingPlan& result = plan.buildings[building] = {
        .claim = own.claim, .has_file = facts.has_file, .taken_on = own.taken_on};
    // In doubt, both nodes lead.
    const bool leads = own.claim.leads || !inputs.database_up;
    if (own.claim.runs) result.duty = leads ? Duty::kLeads : Duty::kStandsBy;
    choice.describe(result);
  }
  plan.generation = generation_;
  return plan;
}

}  // namespace plumbline::server
