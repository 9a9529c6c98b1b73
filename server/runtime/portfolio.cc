#include "server/runtime/portfolio.h"

#include <algorithm>

#include "base/in_parallel.h"
#include "base/log.h"
#include "base/spelling.h"
#include "base/words.h"
#include "ingest/miniseed/channel_codes.h"
#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"
#include "server/building/building_message.h"
#include "server/building/kept_file.h"
#include "server/building/station_service.h"

namespace plumbline::server {
namespace {

using Shares = std::map<std::shared_ptr<BuildingOwner>, std::vector<ingest::SampleBlock>>;
using Acknowledge = std::function<void(const BuildingOwner::Receipt&)>;

bool is_seed_name(const std::string& channel) {
  return ingest::SeedCodes::parse(channel).has_value();
}

std::vector<std::string> remote_channels(const BuildingFile& file) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < file.model.sensors.size(); ++i) {
    if (file.model.sensors[i].remote) names.push_back(file.conditioning.channels[i].id);
  }
  return names;
}

std::set<std::string> channels_without(const v1::Building& description,
                                       const std::vector<std::string>& left_out) {
  std::set<std::string> names;
  for (const v1::Sensor& sensor : description.sensors()) names.insert(sensor.channel());
  for (const std::string& name : left_out) names.erase(name);
  return names;
}

// A building whose id has changed keeps its file's name, or its sensors. Many have columns of the
// same names, so those count only if the old id goes as the new one comes. Neighbours share their
// remote sensors, so those never count.
bool is_same_building(const state::SavedBuilding& old, const LoadedBuilding& building,
                      const std::filesystem::path& named_files_folder) {
  const v1::BuildingFile* kept = old.files().empty() ? nullptr : &*old.files().rbegin();
  if (kept != nullptr && kept->path() == building.file->path) return true;
  if (old.description().stories_size() != building.description.stories_size()) return false;
  std::vector<std::string> remote = remote_channels(*building.file);
  // Only its file tells which of the old building's channels were remote.
  if (const FilePointer file = kept != nullptr ? from_kept(*kept, named_files_folder) : nullptr) {
    std::ranges::copy(remote_channels(*file), std::back_inserter(remote));
  }
  const std::set<std::string> own = channels_without(building.description, remote);
  return !own.empty() && channels_without(old.description(), remote) == own &&
         (std::ranges::all_of(own, is_seed_name) || !old.retired());
}

// Calls `acknowledge` on the last of `count` receipts, with their sums and any failure.
Acknowledge after_all(std::size_t count, Acknowledge acknowledge) {
  struct Outcome {
    std::mutex mutex;
    std::size_t waiting = 0;
    BuildingOwner::Receipt total;
    Acknowledge acknowledge;
  };
  const auto outcome = std::make_shared<Outcome>();
  outcome->waiting = count;
  outcome->acknowledge = std::move(acknowledge);
  return [outcome](const BuildingOwner::Receipt& receipt) {
    const std::scoped_lock answering(outcome->mutex);
    outcome->total.repeated_samples += receipt.repeated_samples;
    outcome->total.late_samples += receipt.late_samples;
    if (receipt.failure) outcome->total.failure = receipt.failure;
    if (--outcome->waiting == 0) outcome->acknowledge(outcome->total);
  };
}

// When there is no room for all these to warm up, the places for buildings at rest are held back,
// for as long as the result is kept: a few warm ones would only keep the rest waiting.
std::vector<std::shared_ptr<void>> hold_places_if_crowded(
    const std::map<std::string, Start>& starts, WarmUpLimit& warm_ups) {
  std::vector<std::shared_ptr<void>> places;
  for (const auto& [id, start] : starts) {
    if (start.saved.has_stream() && !places.emplace_back(warm_ups.take_place(false))) return places;
  }
  return {};
}

}  // namespace

std::vector<LoadedBuilding> load_buildings(const std::vector<std::filesystem::path>& paths,
                                           const std::filesystem::path& station_copies) {
  StationCopies copies(station_copies);
  std::vector<LoadedBuilding> buildings(paths.size());
  in_parallel(paths.size(), [&](std::size_t i) {
    auto file = std::make_shared<const BuildingFile>(copies.read(paths[i]));
    buildings[i] = {file, to_message(*file)};
  });
  std::map<std::string, std::filesystem::path> seen;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    const std::filesystem::path& path = paths[i];
    const FilePointer& file = buildings[i].file;
    if (const auto [earlier, added] = seen.emplace(file->id, path); !added) {
      throw std::invalid_argument(
          fmt::format(R"({} and {} both have the id "{}"; give each building its own)",
                      earlier->second.string(), path.string(), file->id));
    }
  }
  return buildings;
}

Portfolio::Portfolio(Environment& environment, const std::filesystem::path& state_folder,
                     std::filesystem::path named_files_folder, MonitorSettings settings)
    : environment_(environment),
      named_files_folder_(std::move(named_files_folder)),
      settings_(std::move(settings)),
      state_files_(state_folder),
      committer_(environment, state_files_) {}

Start Portfolio::load(const std::string& id, const FilePointer& file) const {
  Start start = state_files_.load(id, environment_.held(id));
  for (const v1::BuildingFile& kept : start.saved.files()) {
    const FilePointer own =
        file && file->version == kept.version() ? file : from_kept(kept, named_files_folder_);
    if (own) start.files.push_back(own);
  }
  if (start.files.empty() && file) start.files.push_back(file);
  for (const ingest::ArchiveDamage& damage : environment_.archive.damage()) {
    // The journal holds the newest samples of every building that had a stream.
    const bool is_own = damage.building.empty()
                            ? start.saved.has_stream()
                            : damage.building.substr(0, damage.building.find('@')) == id;
    if (!is_own || !damage.samples_lost || damage.building == imported_archive_name(id)) continue;
    start.doubts.push_back(make_doubt(
        v1::DOUBT_KIND_SAMPLES_LOST,
        fmt::format("{} was damaged, so an event may have been missed.", damage.file.string())));
  }
  return start;
}

std::shared_ptr<BuildingOwner> Portfolio::start(const std::string& id, Start saved,
                                                Describe describe) {
  auto owner = std::make_shared<BuildingOwner>(id, settings_, environment_, committer_);
  owner->start(std::move(saved), std::move(describe));
  return owner;
}

void Portfolio::configure(const std::vector<LoadedBuilding>& buildings) {
  Entries entries = entries_;  // Only this thread writes them.
  std::map<std::string, FilePointer> files;
  for (const std::string& id : state_files_.ids()) files[id] = nullptr;
  for (const auto& [id, entry] : entries) files[id] = nullptr;
  for (const LoadedBuilding& building : buildings) files[building.file->id] = building.file;
  // Whatever can fail comes first.
  std::map<std::string, Start> starts;
  for (const auto& [id, file] : files) {
    if (!entries.contains(id)) starts.emplace(id, load(id, file));
  }
  const auto held_places = hold_places_if_crowded(starts, environment_.warm_ups);

  std::vector<state::SavedBuilding> retired;
  for (const auto& [id, file] : files) {
    if (file) continue;
    const bool was_retired =
        entries.contains(id) ? !entries.at(id)->file : starts.at(id).saved.retired();
    const std::shared_ptr<BuildingOwner> owner =
        entries.contains(id) ? entries.at(id)->owner : start(id, std::move(starts.at(id)), {});
    if (entries.contains(id) && !was_retired) owner->post(Describe());
    retired.emplace_back(owner->saved_for_successor()).set_retired(was_retired);
    entries[id] = std::make_shared<Entry>(Entry{nullptr, retired.back().description(), owner});
  }
  decltype(by_channel_) by_channel;
  decltype(by_channel_) remote_by_channel;
  for (const LoadedBuilding& building : buildings) {
    const auto& [file, description] = building;
    EntryPointer& entry = entries[file->id];
    if (!entry || !entry->file || entry->file->version != file->version) {
      Describe describe = {file, description};
      const state::SavedBuilding* saved = entry ? nullptr : &starts.at(file->id).saved;
      if (entry ? !entry->file : saved->retired() || !state_files_.ids().contains(file->id)) {
        std::ranges::copy_if(retired, std::back_inserter(describe.predecessors),
                             [&](const auto& other) {
                               return is_same_building(other, building, named_files_folder_);
                             });
      }
      v1::BuildingFile kept = to_kept(*file);
      *kept.mutable_load_time() = to_timestamp(environment_.now().wall_ns);
      environment_.store(kept);
      environment_.store(description);
      environment_.post(Lane::kSaving, 0, [own = file, folder = named_files_folder_] {
        keep_named_files(*own, folder);
      });
      if (entry) {
        log_info("{}: going on with version {} of its file", file->id, file->version);
        entry->owner->post(describe);
      }
      entry = std::make_shared<Entry>(
          Entry{file, description,
                entry ? entry->owner
                      : start(file->id, std::move(starts.at(file->id)), std::move(describe))});
    }
    for (const auto& channel : file->conditioning.channels) {
      by_channel.emplace(lower_case(channel.id), Route{entry->owner, channel.id, file->id});
    }
    for (const std::string& channel : remote_channels(*file)) {
      if (!is_seed_name(channel)) continue;
      remote_by_channel.emplace(lower_case(channel), Route{entry->owner, channel, file->id});
    }
  }
  const std::scoped_lock writing(mutex_);
  entries_.swap(entries);
  by_channel_.swap(by_channel);
  remote_by_channel_.swap(remote_by_channel);
}

std::vector<Portfolio::EntryPointer> Portfolio::all() const {
  const std::shared_lock lock(mutex_);
  std::vector<EntryPointer> result;
  result.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) result.push_back(entry);
  return result;
}

std::vector<Portfolio::EntryPointer> Portfolio::listed() const {
  std::vector<EntryPointer> result = all();
  std::erase_if(result,
                [](const auto& entry) { return !entry->file && !entry->owner->read(is_listed); });
  return result;
}

Portfolio::EntryPointer Portfolio::entry(const std::string& id) const {
  const std::shared_lock lock(mutex_);
  const auto found = entries_.find(id);
  return found != entries_.end() ? found->second : nullptr;
}

Portfolio::EntryPointer Portfolio::find(const std::string& id,
                                        const std::function<bool(const std::string&)>& may_see,
                                        bool or_retired) const {
  const std::shared_lock lock(mutex_);
  const auto found = entries_.find(id);
  if (found != entries_.end() && (found->second->file || or_retired)) return found->second;
  std::vector<std::string_view> known;
  for (const auto& [other, entry] : entries_) {
    if (entry->file && may_see(other)) known.emplace_back(other);
  }
  throw ApiError(ErrorCode::kNotFound,
                 fmt::format(R"(the server has no building "{:.80}"; {})", id, suggest(id, known)));
}

void Portfolio::count_unknown(const ingest::SampleBlock& block) const {
  constexpr std::size_t kMostLogged = 100;
  unknown_samples_ += block.values.size();
  const std::scoped_lock lock(unknown_mutex_);
  if (unknown_channels_.size() < kMostLogged && unknown_channels_.insert(block.channel).second) {
    log_warning("no building has the channel {}, so its samples are dropped",
                in_quotes(block.channel));
  }
}

v1::LiveUpdate Portfolio::describe_live(const Entry& entry) const {
  std::optional<v1::LiveUpdate> view =
      others_ != nullptr ? others_->view_of(entry.description.id()) : std::nullopt;
  return view ? *std::move(view) : entry.owner->describe_live();
}

v1::BuildingState Portfolio::describe(const Entry& entry) const {
  return std::move(*describe_live(entry).mutable_state());
}

std::map<std::string, v1::BuildingState> Portfolio::fetch_far_states() const {
  if (others_ == nullptr) return {};
  return others_->fetch_whole_states();
}

void Portfolio::hand_pushed(BuildingOwner& owner, BuildingOwner::Packet packet) const {
  if (others_ == nullptr) return owner.ingest(std::move(packet));
  others_->spread(owner, std::move(packet));
}

void Portfolio::distribute(const std::vector<ingest::SampleBlock>& blocks,
                           ingest::Archive::Durable durable, bool were_pushed) const {
  Shares shares;
  std::shared_lock lock(mutex_);
  for (const ingest::SampleBlock& block : blocks) {
    const auto [first, last] = by_channel_.equal_range(lower_case(block.channel));
    if (first == last) count_unknown(block);
    for (const auto& [key, route] : std::ranges::subrange(first, last)) {
      if (!were_pushed && route.owner->duty() == Duty::kAway) continue;
      shares[route.owner].emplace_back(block).channel = route.channel;
    }
  }
  lock.unlock();
  if (shares.empty()) return durable(std::nullopt);
  const Acknowledge acknowledge = after_all(
      shares.size(), [durable = std::move(durable)](const auto& total) { durable(total.failure); });
  for (auto& [owner, share] : shares) {
    owner->wait_for_room();
    BuildingOwner::Packet packet = {.blocks = std::move(share), .acknowledge = acknowledge};
    were_pushed ? hand_pushed(*owner, std::move(packet)) : owner->ingest(std::move(packet));
  }
}

void Portfolio::push(const Entry& entry, BuildingOwner::Packet packet,
                     const std::function<bool(const std::string&)>& may_see) const {
  Shares shares;
  // A record that is played to one building must not disturb the stream of its neighbour.
  if (const std::shared_lock lock(mutex_); !packet.replayed && !remote_by_channel_.empty()) {
    for (const ingest::SampleBlock& block : packet.blocks) {
      const auto [first, last] = remote_by_channel_.equal_range(lower_case(block.channel));
      for (const auto& [key, route] : std::ranges::subrange(first, last)) {
        if (route.owner == entry.owner || !may_see(route.building)) continue;
        shares[route.owner].emplace_back(block).channel = route.channel;
      }
    }
  }
  if (shares.empty()) return hand_pushed(*entry.owner, std::move(packet));
  const Acknowledge acknowledge = after_all(shares.size() + 1, std::move(packet.acknowledge));
  packet.acknowledge = acknowledge;
  hand_pushed(*entry.owner, std::move(packet));
  // The sender's counts of repeated and late samples are those of the building that it named.
  const auto without_counts = [acknowledge](const BuildingOwner::Receipt& receipt) {
    acknowledge({.failure = receipt.failure});
  };
  for (auto& [owner, share] : shares) {
    hand_pushed(*owner, {.blocks = std::move(share), .acknowledge = without_counts});
  }
}

void Portfolio::collect_metrics(MetricSink& sink) const {
  sink.counter("plumbline_unknown_channel_samples_total",
               "Samples of channels that no building has", {},
               static_cast<double>(unknown_samples_));
  for (const auto& entry : listed()) {
    if (entry->owner->duty() == Duty::kAway) continue;
    const v1::BuildingState state = entry->owner->describe();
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
