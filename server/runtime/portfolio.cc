#include "server/runtime/portfolio.h"

#include <atomic>
#include <mutex>

#include "base/caller.h"
#include "base/log.h"
#include "base/metrics.h"
#include "base/spelling.h"
#include "base/words.h"
#include "db/store.h"
#include "server/assess/verdict.h"
#include "server/building/building_message.h"
#include "server/runtime/priority_pool.h"

namespace plumbline::server {

std::vector<LoadedBuilding> load_buildings(const std::vector<std::filesystem::path>& paths) {
  std::vector<LoadedBuilding> buildings;
  std::map<std::string, std::filesystem::path> seen;
  for (const std::filesystem::path& path : paths) {
    auto file = std::make_shared<const BuildingFile>(read_building_file(path));
    if (const auto [earlier, added] = seen.emplace(file->id, path); !added) {
      throw std::invalid_argument(
          fmt::format(R"({} and {} both have the id "{}"; give each building its own)",
                      earlier->second.string(), path.string(), file->id));
    }
    buildings.push_back({file, to_message(*file)});
  }
  return buildings;
}

void Portfolio::configure(const std::vector<LoadedBuilding>& buildings) {
  constexpr double kBeforeAnyDeepWork = 100;
  decltype(entries_) entries;
  decltype(by_channel_) by_channel;
  std::shared_lock reading(mutex_);
  const decltype(entries_) before = entries_;
  reading.unlock();
  // Whatever can fail comes first.
  for (const auto& [file, description] : buildings) {
    const auto known = before.find(file->id);
    const auto monitor = known != before.end() ? known->second->monitor
                                               : std::make_shared<BuildingMonitor>(file, services_);
    entries.emplace(file->id, std::make_shared<Entry>(Entry{description, monitor}));
    for (const auto& channel : file->conditioning.channels) {
      by_channel.emplace(lower_case(channel.id), Owner{monitor, channel.id});
    }
  }
  for (const auto& [file, description] : buildings) {
    const auto known = before.find(file->id);
    if (known != before.end() && known->second->description.version() == file->version) continue;
    services_.store.put_building(description, file->text);
    const std::shared_ptr<BuildingMonitor> monitor = entries.at(file->id)->monitor;
    if (known == before.end()) {
      services_.background.post(kBeforeAnyDeepWork, [monitor] { monitor->recover(); });
    } else {
      log_info("{}: going on with version {} of its file", file->id, file->version);
      monitor->replace(file);
    }
  }
  const std::scoped_lock writing(mutex_);
  entries_.swap(entries);
  by_channel_.swap(by_channel);
}

std::vector<std::shared_ptr<const Portfolio::Entry>> Portfolio::all() const {
  const std::shared_lock lock(mutex_);
  std::vector<std::shared_ptr<const Entry>> result;
  result.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) result.push_back(entry);
  return result;
}

std::shared_ptr<const Portfolio::Entry> Portfolio::find(
    const std::string& id, const std::function<bool(const std::string&)>& may_see) const {
  const std::shared_lock lock(mutex_);
  if (const auto found = entries_.find(id); found != entries_.end()) return found->second;
  std::vector<std::string_view> known;
  for (const auto& [other, entry] : entries_) {
    if (may_see(other)) known.emplace_back(other);
  }
  throw ApiError(ErrorCode::kNotFound,
                 fmt::format(R"(the server has no building "{:.80}"; {})", id, suggest(id, known)));
}

void Portfolio::count_stray(const ingest::SampleBlock& block) const {
  constexpr std::size_t kMostLogged = 100;
  stray_samples_ += block.values.size();
  const std::scoped_lock lock(strays_mutex_);
  if (stray_channels_.size() < kMostLogged && stray_channels_.insert(block.channel).second) {
    log_warning("no building has the channel {}, so its samples are dropped",
                in_quotes(block.channel));
  }
}

void Portfolio::distribute(const std::vector<ingest::SampleBlock>& blocks,
                           ingest::Archive::Durable durable) const {
  std::map<std::shared_ptr<BuildingMonitor>, std::vector<ingest::SampleBlock>> shares;
  std::shared_lock lock(mutex_);
  for (const ingest::SampleBlock& block : blocks) {
    const auto [first, last] = by_channel_.equal_range(lower_case(block.channel));
    if (first == last) count_stray(block);
    for (const auto& [key, owner] : std::ranges::subrange(first, last)) {
      shares[owner.monitor].emplace_back(block).channel = owner.channel;
    }
  }
  lock.unlock();
  if (shares.empty()) return durable(std::nullopt);
  // The archive answers on one thread.
  struct Outcome {
    std::size_t waiting = 0;
    std::optional<std::string> failure;
    ingest::Archive::Durable durable;
  };
  const auto outcome = std::make_shared<Outcome>(Outcome{shares.size(), {}, std::move(durable)});
  for (auto& [monitor, share] : shares) {
    monitor->ingest(std::move(share), false,
                    [outcome](const auto& /*receipt*/, const auto& failure) {
                      if (failure) outcome->failure = failure;
                      if (--outcome->waiting == 0) outcome->durable(outcome->failure);
                    });
  }
}

void Portfolio::collect_metrics(MetricSink& sink) const {
  sink.counter("plumbline_unknown_channel_samples_total",
               "Samples of channels that no building has", {}, static_cast<double>(stray_samples_));
  for (const auto& entry : all()) {
    const v1::BuildingState state = entry->monitor->state();
    const MetricLabels building = {{"building", state.building()}};
    sink.gauge("plumbline_building_verdict", "0 normal, 1 unknown, 2 warning, 3 critical", building,
               severity_rank(state.verdict()));
    sink.gauge("plumbline_building_shaking", "1 during an event", building, state.shaking());
    for (const v1::ChannelHealth& channel : state.channels()) {
      MetricLabels labels = {{"building", state.building()}, {"channel", channel.channel()}};
      sink.gauge("plumbline_channel_usable", "1 while its samples count", labels, channel.usable());
      sink.counter("plumbline_channel_samples_total", "Samples received", labels,
                   static_cast<double>(channel.samples_received()));
      if (channel.has_latency_s()) {
        sink.gauge("plumbline_channel_latency_seconds", "Age of the newest sample on its arrival",
                   labels, channel.latency_s());
      }
      for (const auto& [reason, count] : channel.samples_dropped()) {
        labels["reason"] = reason;
        sink.counter("plumbline_channel_dropped_samples_total", "Samples left out, by reason",
                     labels, static_cast<double>(count));
      }
    }
  }
}

}  // namespace plumbline::server
