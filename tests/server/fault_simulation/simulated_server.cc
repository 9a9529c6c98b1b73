#include "tests/server/fault_simulation/simulated_server.h"

#include "server/alerts/alert_rules.h"
#include "server/building/kept_file.h"

namespace plumbline::tests {

using server::Lane;

bool Surroundings::keep(const google::protobuf::Message& record) {
  if (const auto* stored = dynamic_cast<const v1::Event*>(&record)) {
    events[stored->id()] = *stored;
  } else if (const auto* revision = dynamic_cast<const v1::EventRevision*>(&record)) {
    revisions.emplace(revision->id(), *revision);
  } else if (const auto* file = dynamic_cast<const v1::BuildingFile*>(&record)) {
    files[file->version()] = *file;
  } else if (const auto* act = dynamic_cast<const v1::Act*>(&record)) {
    acts.emplace(act->id(), *act);
  } else {
    return false;
  }
  return true;
}

std::optional<v1::Event> Surroundings::event(const std::string& id) const {
  return events.contains(id) ? std::optional(events.at(id)) : std::nullopt;
}

server::Draws Surroundings::draws(const std::string& event) const {
  server::Draws latest;
  for (const auto& [id, revision] : revisions) {
    if (revision.event().id() == event) latest = revision.draws();
  }
  return latest;
}

SimulatedServer::SimulatedServer(SimulatedDisk& disk, Surroundings& world, std::mt19937_64& random,
                                 const server::MonitorSettings& settings)
    : Environment(samples_),
      memory(world),
      disk_(disk),
      world_(world),
      random_(random),
      boot_ns_(world.wall_ns - static_cast<TimeNs>(random() % 1000) * kSecondNs),
      portfolio_(*this, disk.root() / "buildings", disk.root() / "named-files", settings),
      samples_(disk.root() / "archive", {.threads = false}) {}

void SimulatedServer::work(const std::function<void()>& after_each) {
  const auto run_due = [&] {
    while (!work_.empty() && work_.begin()->first <= world_.wall_ns && !disk_.has_crashed()) {
      auto due = work_.extract(work_.begin());
      if (stalled.contains(due.mapped().first)) {
        work_.emplace(world_.wall_ns + 1, std::move(due.mapped()));
        continue;
      }
      due.mapped().second();
      if (!disk_.has_crashed()) after_each();
    }
  };
  run_due();
  if (!is_journal_stalled) samples_.write_journal();
  run_due();
}

server::BuildingOwner& SimulatedServer::owner(const std::string& id) const {
  return *portfolio_.find(id, [](const std::string&) { return true; }, true)->owner;
}

ingest::Now SimulatedServer::now() {
  return {world_.wall_ns, world_.wall_ns - boot_ns_};
}

void SimulatedServer::post(Lane lane, double /*urgency*/, std::function<void()> work) {
  // Mostly prompt, and now and then as slow as on a loaded machine.
  const std::uint64_t longest_ms = lane == Lane::kStep ? 0 : random_() % 16 == 0 ? 3000 : 300;
  const TimeNs delay_ms =
      random_() % 2 == 0 ? 0 : static_cast<TimeNs>(random_() % (longest_ms + 1));
  work_.emplace(world_.wall_ns + delay_ms * 1'000'000, std::pair(lane, std::move(work)));
}

void SimulatedServer::report(const v1::Alert& finding) {
  const auto known = memory.alerts.find(finding.id());
  if (auto next = server::revised(known == memory.alerts.end() ? nullptr : &known->second,
                                  server::tidied(finding))) {
    memory.alerts[finding.id()] = *std::move(next);
    has_news_ = true;
  }
}

void SimulatedServer::store(const google::protobuf::Message& record) {
  has_news_ = memory.keep(record) || has_news_;
  const auto* event = dynamic_cast<const v1::Event*>(&record);
  if (event != nullptr && !disk_.has_crashed()) world_.on_event(*event);
}

bool SimulatedServer::sync() {
  if (fails_syncs || disk_.is_full || disk_.has_crashed()) return false;
  if (!std::exchange(has_news_, false)) return true;
  world_.alerts = memory.alerts;
  world_.events = memory.events;
  world_.revisions.insert(memory.revisions.begin(), memory.revisions.end());
  world_.files = memory.files;
  world_.acts = memory.acts;
  return true;
}

server::FilePointer SimulatedServer::file_of(const v1::Event& event) {
  const auto kept = memory.files.find(event.assessment().building_version());
  return kept == memory.files.end() ? nullptr
                                    : server::from_kept(kept->second, disk_.root() / "named-files");
}

}  // namespace plumbline::tests
