// Takes up a building's new file, its removal, or a change of its id.

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "base/words.h"
#include "proto/messages.h"
#include "server/assess/judge.h"
#include "server/assess/surveyed_drift.h"
#include "server/monitor/acts.h"
#include "server/monitor/event_list.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

// A new id is no repair, so all that stood against the building under its old one still does.
void inherit(Context& context, const state::SavedBuilding& predecessor) {
  state::SavedBuilding& saved = context.state.saved;
  const state::Acts& acts = predecessor.acts();
  const bool has_newer_placard = acts.has_placard() && acts.placard().time().seconds() >
                                                           saved.acts().placard().time().seconds();
  if (has_newer_placard) *saved.mutable_acts()->mutable_placard() = acts.placard();
  const bool takes_placard = has_newer_placard && acts.placard().reopened_by().empty();
  for (const state::EventEntry& from : predecessor.events()) {
    if (from.cleared() && from.repaired()) continue;
    if (find_entry(saved.events(), from.event().id()) != nullptr) continue;
    state::EventEntry& entry = add_past_entry(*saved.mutable_events(), from.event());
    *entry.mutable_stiffness() = from.stiffness();
    *entry.mutable_peaks() = from.peaks();
    entry.set_stored_revision(from.event().revision());
    entry.set_cleared(from.cleared());
    entry.set_repaired(from.repaired());
    *entry.mutable_repaired_stories() = from.repaired_stories();
    // Only a placard answers an event for the new id too. Otherwise it gets its own inspection.
    if (from.has_followed() && takes_placard) *entry.mutable_followed() = from.followed();
    if (!is_unfinished(from)) continue;
    v1::Assessment& assessment = *entry.mutable_event()->mutable_assessment();
    assessment.set_provisional(false);
    add_doubt(make_doubt(v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY,
                         "The building's id changed before this event had its final result."),
              assessment);
  }
  const auto may_get_worse = [](const state::EventEntry& entry) {
    return is_unfinished(entry) || !entry.pending().empty();
  };
  if (!predecessor.unjudged().empty() || std::ranges::any_of(predecessor.events(), may_get_worse)) {
    add_standing_doubt(
        context,
        make_doubt(
            v1::DOUBT_KIND_STATE_LOST,
            fmt::format(R"(Some of its samples were still being judged under its old id, "{}".)",
                        predecessor.description().id())));
  }
  merge_surveys(predecessor.surveys().drift(), *saved.mutable_surveys()->mutable_drift());
  for (const v1::Doubt& doubt : predecessor.doubts()) add_standing_doubt(context, doubt);
  context.log(LogLevel::kWarning, fmt::format(R"({}: it takes over the verdict of "{}")",
                                              context.state.id, predecessor.description().id()));
}

// Keeps the file in use, those of unfinished events, and the one before the newest for a search.
void add_file(BuildingState& state, const FilePointer& file) {
  std::erase_if(state.files, [&](const FilePointer& old) { return old->version == file->version; });
  const FilePointer previous = state.files.empty() ? nullptr : state.files.back();
  std::erase_if(state.files, [&](const FilePointer& old) {
    return old != previous && old != state.file &&
           std::ranges::none_of(state.saved.events(), [&](const state::EventEntry& entry) {
             return is_unfinished(entry) &&
                    entry.event().assessment().building_version() == old->version;
           });
  });
  state.files.push_back(file);
  if (state.file->version == file->version || (!state.stream.clock && !state.stream.to_resume)) {
    if (state.file->version != file->version) state.stream.path.reset();
    state.file = file;
  }
}

// The lines of `text` that `other` lacks, after a label. Empty if there are none.
std::string lines_only_in(const std::string& text, const std::string& other,
                          std::string_view label) {
  constexpr int kMostShown = 6;
  std::multiset<std::string, std::less<>> others;
  std::istringstream other_lines(other);
  const auto tidy = [](std::string line) {
    std::erase(line, '\r');
    return std::string(trimmed(line));
  };
  for (std::string line; std::getline(other_lines, line);) others.insert(tidy(line));
  std::string shown;
  int count = 0;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    line = tidy(line);
    if (const auto same = others.find(line); same != others.end()) {
      others.erase(same);
    } else if (!line.empty() && ++count <= kMostShown) {
      shown += fmt::format("{}: {:.120}\n", label, valid_utf8(line));
    }
  }
  if (count > kMostShown) shown += fmt::format("{}: {} more lines\n", label, count - kMostShown);
  return shown;
}

std::string what_changed(const BuildingFile& before, const BuildingFile& after) {
  std::string changes =
      lines_only_in(before.text, after.text, "Was") + lines_only_in(after.text, before.text, "Now");
  for (const auto& [key, file] : after.named_files) {
    const auto old = before.named_files.find(key);
    if (old == before.named_files.end() || old->second.sha256 == file.sha256) continue;
    changes += fmt::format("The file that {} names has changed.\n", key);
  }
  if (!changes.empty()) changes.pop_back();
  return valid_utf8(changes);
}

// Before the state takes the file up. Without a version, the act says that the file has gone.
void record_change(Context& context, const Describe& describe) {
  const BuildingState& state = context.state;
  const std::string& known = state.saved.description().version();
  const std::string before = state.saved.retired() ? "" : known;
  const std::string after = describe.file ? describe.file->version : "";
  if (before == after) return;
  v1::Act act;
  act.set_kind(v1::ACT_KIND_FILE_CHANGED);
  act.set_subject(after);
  const auto old =
      std::ranges::find(state.files, known, [](const FilePointer& file) { return file->version; });
  if (describe.file && old != state.files.end()) act.set_note(what_changed(**old, *describe.file));
  for (const state::SavedBuilding& predecessor : describe.predecessors) {
    *act.mutable_note() +=
        fmt::format(R"({}Its earlier history is under the id "{}".)",
                    act.note().empty() ? "" : "\n", predecessor.description().id());
  }
  if (!is_in_cluster(state)) {
    record(context, std::move(act));
    return;
  }
  // Every node reads the file for itself, and the timeline is to show the change once.
  constexpr TimeNs kDayNs = 86'400 * kSecondNs;
  act.set_id(fmt::format("{}/file/{}-{}-{}", state.id, before, after,
                         before.empty() ? 0 : context.now.wall_ns / kDayNs));
  act.set_building(state.id);
  *act.mutable_time() = to_timestamp(context.now.wall_ns);
  context.store(std::move(act));
}

}  // namespace

void take(Context& context, Describe describe) {
  BuildingState& state = context.state;
  record_change(context, describe);
  const bool was_retired = state.saved.retired();
  state.saved.set_retired(!describe.file);
  if (describe.file) {
    *state.saved.mutable_description() = std::move(describe.description);
    add_file(state, describe.file);
    match_sensors(context, *describe.file);
  } else {
    state.saved.mutable_description()->set_id(state.id);
    end_stream(context);
    state.saved.clear_expects_samples();
  }
  if (was_retired && describe.file) {
    state.arrivals = {.start_ns = context.now.steady_ns};
    state.raised.clear();  // The server cleared its alerts when it was retired.
  }
  for (const state::SavedBuilding& predecessor : describe.predecessors)
    inherit(context, predecessor);
  take_next_file(context);
  check_conditions(context);
  context.changed();
}

}  // namespace plumbline::server
