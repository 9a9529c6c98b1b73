#include "server/cluster/membership.h"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "base/durable_file.h"
#include "base/log.h"
#include "base/text_file.h"
#include "plumbline/cluster/node.pb.h"
#include "server/api/tokens.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;

constexpr auto kRenewalLimit = 2s;
constexpr std::chrono::duration<double> kLease(kLeaseS);
constexpr const char* kSavedFile = "members";

// In the order of the buildings, so that the same report has the same bytes.
cluster::NodeReport to_message(const MemberReport& report) {
  cluster::NodeReport message;
  message.set_address(report.address);
  message.set_certificate(report.certificate);
  message.set_version(report.version);
  for (const auto& [building, claim] : std::map(report.claims.begin(), report.claims.end())) {
    cluster::Claim& added = *message.add_claims();
    added.set_building(building);
    added.set_runs(claim.runs);
    added.set_ready(claim.ready);
    added.set_leads(claim.leads);
    added.set_has_samples(claim.has_samples);
  }
  return message;
}

std::shared_ptr<const MemberReport> from_message(const cluster::NodeReport& message) {
  MemberReport report = {message.address(), message.certificate(), message.version()};
  for (const cluster::Claim& claim : message.claims()) {
    report.claims[claim.building()] = {claim.runs(), claim.ready(), claim.leads(),
                                       claim.has_samples()};
  }
  return std::make_shared<const MemberReport>(std::move(report));
}

}  // namespace

Membership::Membership(const std::string& url, const std::string& node,
                       std::filesystem::path folder, const std::stop_token& stop)
    : url_(url), node_(node), folder_(std::move(folder)), tables_(url, node, kRenewalLimit, stop) {
  // Without the copy, the node runs every building until the database answers.
  std::error_code absent;
  if (!std::filesystem::is_regular_file(folder_ / kSavedFile, absent)) return;
  cluster::SavedMembers saved;
  saved.ParseFromString(without_checksum(read_bytes(folder_ / kSavedFile)).value_or(""));
  secret_ = saved.secret();
  for (const auto& [name, report] : saved.reports()) {
    members_.push_back({.name = name, .report = from_message(report)});
  }
  std::ranges::sort(members_, {}, &Member::name);
}

void Membership::require_own_name() {
  const Clock::time_point began = Clock::now();
  try {
    db::ClusterTables tables(url_, node_,
                             300ms);  // Monitoring does not wait for a database that is away.
    while (true) {
      const std::vector<db::ClusterTables::Member> members = tables.members({});
      const auto own = std::ranges::find(members, node_, &db::ClusterTables::Member::name);
      if (own == members.end() || own->silent_s >= kLeaseS) return;
      if (Clock::now() - began > kLease + 1s) break;
      std::this_thread::sleep_for(100ms);
    }
  } catch (const std::runtime_error&) {
    return;  // The first renewal reports it.
  }
  throw std::invalid_argument(fmt::format(
      R"(another server is running as node "{}" of this cluster; give each node its own name)",
      node_));
}

void Membership::set_report(const MemberReport& own) {
  report_ = to_message(own).SerializeAsString();
}

std::string Membership::summary() const {
  std::string text = is_up_ ? "up" : "down";
  for (const Member& member : members_) {
    text += fmt::format(" {} {} {}", member.name, member.is_live(), member.draining);
  }
  for (const auto& [name, digest] : digests_) text += digest;
  return text;
}

bool Membership::renew() {
  const std::string before = summary();
  const Clock::time_point began = Clock::now();
  const bool was_connected = tables_.is_connected();
  try {
    try {
      exchange();
    } catch (const db::Unavailable&) {
      // A connection that has only outlived a restart fails at once, and one fails after its limit
      // if this process itself was stopped. Neither says that the database is away.
      const Clock::duration taken = Clock::now() - began;
      if (!was_connected || (taken >= kRenewalLimit && taken < kRenewalLimit + 1s)) throw;
      exchange();
    }
  } catch (const std::runtime_error& error) {
    is_up_ = false;
    if (std::exchange(has_failed_, true)) return false;
    log_warning("this node alerts for all that it runs, as it cannot hear of the others: {}",
                error.what());
    return true;
  }
  has_lapsed_ = Clock::now() - std::exchange(renewed_, Clock::now()) > kLease;
  is_up_ = true;
  if (std::exchange(has_failed_, false)) log_info("this node hears of the others again");
  if (summary() == before) return has_lapsed_;
  save();
  return true;
}

void Membership::exchange() {
  if (!tables_.is_connected() || !is_up_) {
    const std::string secret = tables_.secret(random_secret());
    const std::scoped_lock lock(secret_mutex_);
    secret_ = secret;
  }
  // The others may seem silent only because this node is cut off together with the database.
  const bool must_confirm = !std::ranges::all_of(members_, &Member::is_live);
  std::vector<Member> members;
  std::map<std::string, std::string> digests;
  for (const db::ClusterTables::Member& row : tables_.renew(report_, digests_, must_confirm)) {
    Member& member = members.emplace_back(Member{row.name, row.silent_s, row.draining});
    digests[row.name] = row.report_digest;
    if (cluster::NodeReport report; row.report) {
      report.ParseFromString(*row.report);
      member.report = from_message(report);
    } else {
      member.report = std::ranges::find(members_, row.name, &Member::name)->report;
    }
  }
  members_ = std::move(members);
  digests_ = std::move(digests);
}

// Only when a building has moved or an address has changed, since a disk can be slow.
void Membership::save() {
  std::string moves = secret();
  for (const Member& member : members_) {
    std::size_t buildings = 0;
    for (const auto& [building, claim] : member.report->claims) {
      buildings += claim.runs ? std::hash<std::string>()(building) : 1;
    }
    moves += fmt::format(" {} {} {} {} {}", member.name, member.is_live(), member.report->address,
                         member.report->certificate, buildings);
  }
  if (std::exchange(saved_moves_, moves) == moves) return;
  cluster::SavedMembers saved;
  saved.set_secret(secret());
  for (const Member& member : members_) {
    (*saved.mutable_reports())[member.name] = to_message(*member.report);
  }
  try {
    std::filesystem::create_directories(folder_);
    std::filesystem::permissions(folder_, std::filesystem::perms::owner_all);
    replace_file(folder_ / kSavedFile, with_checksum(saved.SerializeAsString()));
  } catch (const std::system_error& error) {
    log_warning("the list of nodes will not outlast a restart: {}", error.what());
  }
}

void Membership::resign() {
  if (!is_up_) return;
  try {
    db::ClusterTables(url_, node_, 500ms)
        .end_lease(kLeaseS);  // The other connection has been cut short.
  } catch (const std::runtime_error& error) {
    log_info("the lease is left to run out: {}", error.what());
  }
}

std::string Membership::secret() const {
  const std::scoped_lock lock(secret_mutex_);
  return secret_;
}

}  // namespace plumbline::server
