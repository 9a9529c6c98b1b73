// Writes what this node knows of a building to the state that the cluster has stored.

#include "server/monitor/sharing.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "server/assess/event_samples.h"

namespace plumbline::server {
namespace {

bool awaits_result(const state::EventEntry& entry) {
  return is_unfinished(entry) || !entry.pending().empty();
}

// Of all that the other node must know. An open event's figures change every second, and need not.
std::string digest_of(const state::SavedBuilding& saved) {
  std::string text = fmt::format("{} {}\n", saved.acts().count(), saved.doubts_size());
  for (const state::EventEntry& entry : saved.events()) {
    const v1::Event& event = entry.event();
    text += fmt::format("{} {} {} {} {} {} {}\n", event.id(), event.revision(), entry.open(),
                        awaits_result(entry), limit_rank(event), entry.cleared(),
                        entry.open() ? assessed_window(event).to_ns / kOpenEventRefreshNs : 0);
  }
  return sha256(text + saved.surveys().SerializeAsString() + saved.sensors().SerializeAsString());
}

state::SavedBuilding shared_part(const BuildingState& state) {
  state::SavedBuilding part;
  part.set_format(state.saved.format());
  *part.mutable_events() = state.saved.events();
  for (state::EventEntry& entry : *part.mutable_events()) {
    entry.set_shared(true);
    entry.set_stored_revision(entry.event().revision());
  }
  *part.mutable_surveys() = state.saved.surveys();
  *part.mutable_doubts() = state.saved.doubts();
  *part.mutable_sensors() = state.saved.sensors();
  *part.mutable_acts() = state.saved.acts();
  for (const TimeWindow window : state.event_times.windows()) {
    set_span(window, *part.add_event_times());
  }
  return part;
}

// An event's records are stored with the state, or a node that is behind could overwrite them.
void keep_records(Context& context) {
  constexpr std::size_t kMostEvents = 8;  // The results of the others are made again.
  auto& unshared = context.state.sharing.unshared;
  std::erase_if(context.effects.records, [&](const RecordPointer& record) {
    if (const auto* event = dynamic_cast<const v1::Event*>(record.get())) {
      unshared[event->id()].event = record;
    } else if (const auto* history = dynamic_cast<const v1::History*>(record.get())) {
      unshared[history->event()].history = record;
    } else if (const auto* revision = dynamic_cast<const v1::EventRevision*>(record.get())) {
      unshared[revision->event().id()].revisions.push_back(record);
    } else {
      return false;
    }
    return true;
  });
  while (unshared.size() > kMostEvents) unshared.erase(unshared.begin());
}

bool has_personal_work(const BuildingState& state) {
  return !state.saved.sharing().surveys().empty() ||
         std::ranges::any_of(state.saved.outbox().acts(),
                             [](const v1::Act& act) { return !act.name().empty(); });
}

const Sharing::StoredEvent* find_stored(const BuildingState& state, const v1::Event& event) {
  const auto& events = state.sharing.stored_events;
  if (!events) return nullptr;
  const auto found = events->find(event.id());
  return found != events->end() ? &found->second : nullptr;
}

// What a node that does not lead must store all the same.
bool knows_more(const BuildingState& state) {
  const auto is_news = [&](const state::EventEntry& entry) {
    const Sharing::StoredEvent* stored = find_stored(state, entry.event());
    return !entry.shared() || (stored != nullptr && limit_rank(entry.event()) > stored->limit_rank);
  };
  return has_unshared_work(state) || !state.saved.sharing().doubts().empty() ||
         std::ranges::any_of(state.saved.events(), is_news);
}

// A restart loses the records of a result. And a node that was cut off may have judged part of an
// event, of which the leader has the whole.
void discard_unfit_results(Context& context) {
  BuildingState& state = context.state;
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    if (!has_unstored_result(entry)) continue;
    const auto records = state.sharing.unshared.find(entry.event().id());
    const Sharing::StoredEvent* stored = find_stored(state, entry.event());
    if (records == state.sharing.unshared.end() || records->second.revisions.empty() ||
        (!leads(state) && is_partial(entry.event()) && stored != nullptr &&
         stored->awaits_result)) {
      discard_result(context, entry);
    }
  }
}

void start_write(Context& context, bool has_new_state) {
  BuildingState& state = context.state;
  Sharing& sharing = state.sharing;
  auto write = std::make_shared<Share>(Share{state.saved.sharing().version()});
  if (has_new_state) write->state = shared_part(state);
  for (const auto& [id, records] : sharing.unshared) {
    for (const RecordPointer& record : {records.event, records.history}) {
      if (record) write->records.push_back(record);
    }
    std::ranges::copy(records.revisions, std::back_inserter(write->records));
  }
  for (const v1::Act& act : state.saved.outbox().acts()) {
    write->records.push_back(std::make_shared<const v1::Act>(act));
  }
  sharing.acts_under_way = state.saved.outbox().acts_size();
  sharing.surveys_under_way = state.saved.sharing().surveys_size();
  sharing.doubts_under_way = state.saved.sharing().doubts_size();
  context.effects.share = sharing.under_way = std::move(write);
}

void write_if_due(Context& context) {
  // The leader gets this long to store the same, so that the two seldom get in each other's way.
  constexpr double kHeadStartS = 3;
  BuildingState& state = context.state;
  Sharing& sharing = state.sharing;
  const bool must_follow_first = sharing.duty != Duty::kAway && !sharing.stored_events;
  if (!sharing.may_have_news || sharing.under_way || sharing.has_failed || !sharing.database_up ||
      must_follow_first) {
    return;
  }
  discard_unfit_results(context);
  const bool has_new_state =
      knows_more(state) || (leads(state) && digest_of(state.saved) != sharing.stored_digest);
  if (!has_new_state && (!leads(state) || sharing.unshared.empty())) {
    sharing.may_have_news = false;
    return sharing.news_since_ns.reset();
  }
  if (!sharing.news_since_ns) sharing.news_since_ns = context.now.steady_ns;
  if (leads(state) || has_personal_work(state) || !sharing.replies.empty() ||
      context.seconds_since(*sharing.news_since_ns) >= kHeadStartS) {
    start_write(context, has_new_state);
  }
}

std::optional<ApiError> refusal_of(const Sharing& sharing, Ticket ticket) {
  if (!sharing.decision || sharing.decision->ticket != ticket) return std::nullopt;
  if (sharing.decision->is_undone) {
    return ApiError(
        ErrorCode::kFailedPrecondition,
        "another node had news of the building at that moment; look again, then decide");
  }
  return ApiError(ErrorCode::kUnavailable,
                  "the database has not confirmed this, so it may be undone; look again");
}

// Without the database, what this node has on its own disk must do.
void send_replies(Context& context) {
  constexpr double kLongestWaitS = 5;
  Sharing& sharing = context.state.sharing;
  if (sharing.replies.empty()) return;
  const bool is_stored = !has_unshared_work(context.state);
  std::erase_if(sharing.replies, [&](Sharing::Reply& reply) {
    if (!is_stored && sharing.database_up &&
        context.seconds_since(reply.since_ns) < kLongestWaitS) {
      return false;
    }
    context.effects.replies.push_back(
        {reply.ticket, refusal_of(sharing, reply.ticket), std::move(reply.event)});
    return true;
  });
}

void forget_written_records(const Share& write, Sharing& sharing) {
  const auto was_written = [&](const RecordPointer& record) {
    return std::ranges::find(write.records, record) != write.records.end();
  };
  for (auto& [id, records] : sharing.unshared) {
    if (was_written(records.event)) records.event.reset();
    if (was_written(records.history)) records.history.reset();
    std::erase_if(records.revisions, was_written);
  }
  std::erase_if(sharing.unshared, [](const auto& each) {
    return !each.second.event && !each.second.history && each.second.revisions.empty();
  });
}

}  // namespace

bool has_unshared_work(const BuildingState& state) {
  return has_personal_work(state) || std::ranges::any_of(state.saved.events(), has_unstored_result);
}

void discard_result(Context& context, state::EventEntry& entry) {
  v1::Event& event = *entry.mutable_event();
  event.set_revision(entry.stored_revision());
  event.mutable_assessment()->set_provisional(true);
  context.state.sharing.unshared.erase(event.id());
  if (!entry.open())
    ask_for_result(context, entry, event.revision() == 0 ? kFinalPass : kLateSamples);
}

void note_stored(BuildingState& state, const state::SavedBuilding& stored) {
  Sharing& sharing = state.sharing;
  sharing.stored_digest = digest_of(stored);
  sharing.stored_events.emplace();
  for (const state::EventEntry& entry : stored.events()) {
    (*sharing.stored_events)[entry.event().id()] = {limit_rank(entry.event()),
                                                    awaits_result(entry)};
  }
  sharing.forgotten_times = {};
  for (const state::Span& span : stored.event_times()) {
    const TimeWindow window = {span.from_ns(), span.to_ns()};
    const auto is_listed_there = [&](const state::EventEntry& entry) {
      return overlap(window, assessed_window(entry.event()));
    };
    if (std::ranges::none_of(stored.events(), is_listed_there)) {
      sharing.forgotten_times.add(window, 0);
    }
  }
}

void take(Context& context, const Shared& shared) {
  BuildingState& state = context.state;
  Sharing& sharing = state.sharing;
  const std::shared_ptr<const Share> write = std::exchange(sharing.under_way, nullptr);
  sharing.has_failed = shared.outcome == Shared::Outcome::kFailed;
  if (shared.outcome != Shared::Outcome::kStored) return;
  sharing.news_since_ns.reset();
  forget_written_records(*write, sharing);
  state::Sharing& waiting = *state.saved.mutable_sharing();
  state.saved.mutable_outbox()->mutable_acts()->DeleteSubrange(0, sharing.acts_under_way);
  waiting.mutable_surveys()->DeleteSubrange(0, sharing.surveys_under_way);
  waiting.mutable_doubts()->DeleteSubrange(0, sharing.doubts_under_way);
  if (sharing.decision && !sharing.decision->is_undone) {
    sharing.decision->act_count -= sharing.acts_under_way;
    if (sharing.decision->act_count <= 0) sharing.decision.reset();
  }
  if (!write->state) return;
  waiting.set_version(shared.version);
  note_stored(state, *write->state);
  for (const state::EventEntry& written : write->state->events()) {
    state::EventEntry* entry = find_entry(*state.saved.mutable_events(), written.event().id());
    if (entry == nullptr) continue;
    entry->set_shared(true);
    entry->set_stored_revision(written.stored_revision());
  }
  state.unsaved = true;
}

void share(Context& context) {
  BuildingState& state = context.state;
  state.sharing.may_have_news = state.sharing.may_have_news || state.unsaved ||
                                context.effects.state_changed || !context.effects.records.empty();
  keep_records(context);
  write_if_due(context);
  send_replies(context);
}

}  // namespace plumbline::server
