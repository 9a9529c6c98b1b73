#include "server/runtime/state_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <regex>
#include <system_error>

#include "base/durable_file.h"
#include "proto/messages.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"
#include "server/monitor/event_list.h"
#include "server/runtime/old_checkpoint.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;

constexpr std::uint32_t kFormat = 4;
constexpr std::array<std::string_view, 2> kCopies = {".state", ".state.copy"};
constexpr std::string_view kNoEvent = "-";  // In the mark of a doubt.
constexpr std::string_view kDraft = ".new";
constexpr std::string_view kCheckpoint = ".checkpoint";
constexpr std::string_view kDamagedCheckpoint = ".checkpoint.damaged";

// BUILDING@EVENT@TRIGGER_NS@VERDICT.unsaved. No id has an @.
const std::regex& mark_pattern() {
  static const std::regex pattern(R"(([^@]+)@([^@]+)@(-?\d{1,19})@([A-Z]+)\.unsaved)");
  return pattern;
}

std::optional<std::string> read_whole(const fs::path& path) {
  try {
    const DiskFile file(path, DiskFile::Access::kRead);
    return file.read(0, file.size_bytes());
  } catch (const std::system_error&) {
    return std::nullopt;
  }
}

std::optional<state::SavedBuilding> read_copy(const fs::path& path) {
  const std::optional<std::string> content = without_checksum(read_whole(path).value_or(""));
  state::SavedBuilding saved;
  if (!content || !saved.ParseFromString(*content)) return std::nullopt;
  if (saved.format() > kFormat) {
    throw std::runtime_error(fmt::format("{} is from a newer version of Plumbline", path.string()));
  }
  // Until format 3, a reset restored the stiffness too.
  if (saved.format() < 3) {
    for (state::EventEntry& entry : *saved.mutable_events()) entry.set_repaired(entry.cleared());
  }
  return saved;
}

void add_marked_verdict(const std::smatch& mark, state::SavedBuilding& saved) {
  v1::Verdict verdict = v1::VERDICT_UNKNOWN;
  v1::Verdict_Parse("VERDICT_" + mark.str(4), &verdict);
  EventList& events = *saved.mutable_events();
  state::EventEntry* entry = find_entry(events, mark[2]);
  if (entry != nullptr && stands(*entry) &&
      severity_rank(entry->event().assessment().verdict()) >= severity_rank(verdict)) {
    return;
  }
  const v1::Event bare =
      bare_event(mark[1], mark[2], std::strtoll(mark.str(3).c_str(), nullptr, 10), verdict,
                 "The disk was full, so only the verdict of this event was saved.");
  if (entry == nullptr) entry = &add_entry(events, bare, 0);
  const google::protobuf::Timestamp end = std::max(
      entry->event().assessment().end_time(), bare.assessment().end_time(),
      [](const auto& first, const auto& second) { return first.seconds() < second.seconds(); });
  *entry->mutable_event()->mutable_assessment() = bare.assessment();
  *entry->mutable_event()->mutable_assessment()->mutable_end_time() = end;
  entry->set_open(true);
  count_again(*entry);
}

void note_lost(Start& start) {
  start.doubts.push_back(make_doubt(v1::DOUBT_KIND_STATE_LOST,
                                    "Its checkpoint was damaged or removed, so earlier verdicts "
                                    "and lost stiffness may be forgotten."));
  const ingest::Coverage times = start.held.times();
  for (const TimeWindow window : times.windows()) {
    set_span(window, *start.saved.add_unchecked_times());
  }
}

}  // namespace

StateFiles::StateFiles(fs::path folder) : folder_(std::move(folder)) {
  std::error_code no_room;  // The first commit reports it.
  fs::create_directories(folder_, no_room);
  for (const auto& entry : fs::directory_iterator(folder_, no_room)) {
    const std::string name = entry.path().filename();
    std::smatch mark;
    if (std::regex_match(name, mark, mark_pattern()))
      found_[*ids_.insert(mark[1]).first].insert(name);
    for (const std::string_view ending :
         {kCopies[0], kCopies[1], kCheckpoint, kDamagedCheckpoint}) {
      const std::string id = name.substr(0, name.size() - ending.size());
      if (!name.ends_with(ending) || !is_building_id(id)) continue;
      ids_.insert(id);
      if (ending.starts_with(kCheckpoint)) found_[id].insert(name);
    }
  }
  leftovers_ = found_;
}

Start StateFiles::load(const std::string& id, ingest::SampleSpans held) const {
  Start start = {.held = std::move(held)};
  const auto path_of = [&](std::string_view ending) {
    return folder_ / (id + std::string(ending));
  };
  std::vector<fs::path> damaged;
  for (const std::string_view ending : kCopies) {
    std::optional<state::SavedBuilding> copy = read_copy(path_of(ending));
    if (!copy) damaged.push_back(path_of(ending));
    if (copy && copy->commit() > start.saved.commit()) start.saved = *std::move(copy);
  }
  // A crash in the very first commit leaves one copy.
  if (damaged.size() == 1 && (start.saved.commit() > 1 || fs::exists(damaged[0]))) {
    start.damage = fmt::format("{} was damaged or missing. Its copy was used, and nothing is lost.",
                               damaged[0].string());
  } else if (damaged.size() == kCopies.size()) {
    state::Checkpoint checkpoint;
    if (checkpoint.ParseFromString(read_whole(path_of(kCheckpoint)).value_or("")) &&
        checkpoint.format() == 1) {
      take_checkpoint(id, checkpoint, start);
      if (fs::exists(path_of(kDamagedCheckpoint))) note_lost(start);
    } else if (!start.held.empty() ||
               std::ranges::any_of(
                   std::array{kCopies[0], kCopies[1], kCheckpoint, kDamagedCheckpoint},
                   [&](std::string_view ending) { return fs::exists(path_of(ending)); })) {
      note_lost(start);
    }
  }
  for (const std::string& name : found_.contains(id) ? found_.at(id) : std::set<std::string>()) {
    std::smatch mark;
    if (!std::regex_match(name, mark, mark_pattern())) continue;
    if (mark.str(2) != kNoEvent) {
      add_marked_verdict(mark, start.saved);
    } else if (start.saved.doubts().empty()) {
      start.doubts.push_back(make_doubt(
          v1::DOUBT_KIND_STATE_LOST,
          "It was in doubt while the disk was full, and the reason could not be saved."));
    }
  }
  start.saved.set_format(kFormat);
  return start;
}

void StateFiles::write_drafts(const state::SavedBuilding& saved,
                              std::vector<std::string>& drafts) const {
  const std::string bytes = with_checksum(saved.SerializeAsString());
  for (const std::string_view ending : kCopies) {
    const fs::path path = folder_ / fmt::format("{}{}{}", saved.description().id(), ending, kDraft);
    DiskFile file(path, DiskFile::Access::kWrite);
    file.truncate(0);
    file.append(0, bytes);
    drafts.push_back(path);
  }
}

// All states share the syncs. One that cannot be written fails alone.
std::vector<std::optional<std::string>> StateFiles::write(
    std::span<const state::SavedBuilding> states) {
  std::vector<std::optional<std::string>> failures(states.size());
  const auto for_each_unfailed = [&](const auto& work) {
    for (std::size_t i = 0; i < states.size(); ++i) {
      try {
        if (!failures[i]) work(states[i]);
      } catch (const std::system_error& error) {
        failures[i] = error.what();
      }
    }
  };
  const auto for_all = [&](const auto& work) {
    try {
      work();
    } catch (const std::system_error& error) {
      for (auto& failure : failures) failure = failure.value_or(error.what());
    }
  };
  std::vector<std::string> drafts;
  for_all([&] { fs::create_directories(folder_); });
  for_each_unfailed([&](const auto& saved) { write_drafts(saved, drafts); });
  for_all([&] { sync_files(folder_, drafts); });
  for_each_unfailed([&](const auto& saved) {
    for (const std::string_view ending : kCopies) {
      const fs::path path = folder_ / (saved.description().id() + std::string(ending));
      fs::rename(path.string() + std::string(kDraft), path);
    }
  });
  for_all([&] { DiskFile(folder_, DiskFile::Access::kRead).sync(); });
  for (std::size_t i = 0; i < states.size(); ++i) {
    failures[i] ? mark_verdicts(states[i]) : remove_leftovers(states[i].description().id());
  }
  return failures;
}

// A name needs no room for data, and so can be written to a disk that is full.
void StateFiles::mark_verdicts(const state::SavedBuilding& saved) {
  const std::string& id = saved.description().id();
  std::vector<std::string> names;
  for (const state::EventEntry& entry : saved.events()) {
    const v1::Event& event = entry.event();
    // An open event that is normal so far may not stay so, and its samples are not being saved.
    if (!stands(entry) && !entry.open()) continue;
    names.push_back(
        fmt::format("{}@{}@{}@{}.unsaved", id, event.id(), to_time_ns(event.trigger_time()),
                    verdict_word(worse(event.assessment().verdict(), v1::VERDICT_UNKNOWN))));
  }
  if (!saved.doubts().empty())
    names.push_back(fmt::format("{}@{}@0@UNKNOWN.unsaved", id, kNoEvent));
  for (const std::string& name : names) {
    try {
      if (leftovers_[id].contains(name)) continue;
      const DiskFile mark(folder_ / name, DiskFile::Access::kWrite);
      leftovers_[id].insert(name);
      sync_folder_of(folder_ / name);
    } catch (const std::system_error&) {
      return;  // The commit's failure has been reported, and is tried again.
    }
  }
}

void StateFiles::remove_leftovers(const std::string& id) {
  const auto names = leftovers_.extract(id);
  std::error_code ignored;
  for (const std::string& name : names ? names.mapped() : std::set<std::string>()) {
    fs::remove(folder_ / name, ignored);
  }
}

}  // namespace plumbline::server
