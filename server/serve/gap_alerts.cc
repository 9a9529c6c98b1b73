#include "server/serve/gap_alerts.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <set>

#include "base/time_window.h"
#include "base/words.h"
#include "ingest/archive/coverage.h"
#include "ingest/miniseed/calendar.h"
#include "server/monitor/findings.h"

namespace plumbline::server {
namespace {

struct Loss {
  std::set<std::string> channels;
  ingest::Coverage times;
  std::set<std::string> problems;
};

std::string describe_loss(const Loss& loss) {
  constexpr std::size_t kMostNamed = 4;
  double total_s = 0;
  for (const TimeWindow window : loss.times.windows()) total_s += length_s(window);
  const std::size_t count = loss.channels.size();
  return fmt::format(
      R"({:.1f} s of samples between {} and {} could not be fetched, for "{}"{}. Shaking in that )"
      "time may have been missed.{}",
      total_s, format_time(ingest::floor_to(loss.times.windows().front().from_ns, kSecondNs)),
      format_time(ingest::floor_to(loss.times.windows().back().to_ns + kSecondNs - 1, kSecondNs)),
      fmt::join(loss.channels | std::views::take(kMostNamed), R"(", ")"),
      count > kMostNamed ? fmt::format(" and {} more", count - kMostNamed) : "",
      fmt::join(loss.problems, ""));
}

}  // namespace

GapAlerts::GapAlerts(const std::vector<v1::Alert>& standing, std::string suffix)
    : suffix_(std::move(suffix)) {
  for (const v1::Alert& alert : standing) {
    const std::string& id = alert.id();
    if (id.starts_with(alert.building() + "-gap-") &&
        (id.ends_with(suffix_) || id.ends_with('Z'))) {
      raised_[id] = alert;
    }
  }
}

std::vector<v1::Alert> GapAlerts::update(const std::vector<const BuildingFile*>& buildings,
                                         const std::vector<ingest::SourceStatus>& sources) {
  constexpr TimeNs kHourNs = 3600 * kSecondNs;
  std::multimap<std::string, std::pair<const ingest::Gap*, const std::string*>> failed;
  for (const ingest::SourceStatus& source : sources) {
    for (const ingest::Gap& gap : source.gaps) {
      if (gap.failed_searches == 0) continue;
      failed.emplace(lower_case(gap.channel), std::pair(&gap, &source.gap_problems));
    }
  }
  std::map<std::string, v1::Alert> standing;
  for (const BuildingFile* building : buildings) {
    if (failed.empty()) break;
    std::map<TimeNs, Loss> losses;
    for (const ingest::ChannelSetup& channel : building->conditioning.channels) {
      const auto [first, last] = failed.equal_range(lower_case(channel.id));
      for (const auto& [gap, problems] : std::ranges::subrange(first, last) | std::views::values) {
        Loss& loss = losses[ingest::floor_to(gap->noticed_ns, kHourNs)];
        loss.channels.insert(channel.id);
        loss.times.add(gap->window, 0);
        loss.problems.insert(*problems);
      }
    }
    for (const auto& [hour_ns, loss] : losses) {
      const v1::Alert finding = condition_finding(
          *building, "gap-" + compact_time(hour_ns) + suffix_, v1::ALERT_KIND_SENSOR,
          describe_loss(loss), loss.times.windows().front().from_ns);
      standing[finding.id()] = finding;
    }
  }
  std::vector<v1::Alert> findings;
  for (const auto& [id, finding] : standing) {
    const auto before = raised_.extract(id);
    if (!before || before.mapped().detail() != finding.detail()) findings.push_back(finding);
  }
  for (v1::Alert& ended : raised_ | std::views::values) {
    ended.clear_severity();
    ended.set_change(v1::ALERT_CHANGE_CLEARED);
    ended.set_detail("The samples have come, or were given up for lost three days ago.");
    findings.push_back(std::move(ended));
  }
  raised_ = std::move(standing);
  return findings;
}

}  // namespace plumbline::server
