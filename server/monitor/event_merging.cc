// Makes one event of what this node and another have each seen of an earthquake. A final result
// from all the samples stands. Short of one, the graver verdict does.

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/notices.h"
#include "server/assess/verdict.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

using state::EventEntry;

TimeWindow from_trigger(const v1::Event& event) {
  const TimeNs trigger_ns = to_time_ns(event.trigger_time());
  return {trigger_ns, std::max(assessed_window(event).to_ns, trigger_ns + 1)};
}

// A node whose samples stopped in a lull gives a result that seems whole. An aftershock may have
// come between its last sample and its end.
TimeNs judged_until_ns(const v1::Event& event) {
  std::optional<TimeNs> last_ns;
  for (const v1::ChannelHealth& channel : event.assessment().channels()) {
    if (channel.has_last_sample_time())
      last_ns = std::max(last_ns, {to_time_ns(channel.last_sample_time())});
  }
  const TimeNs end_ns = assessed_window(event).to_ns;
  return last_ns && *last_ns < end_ns - kSecondNs ? *last_ns : end_ns;
}

// A clock that stepped back gives another earthquake the same times, in another layer.
bool reads_same_samples(const v1::Event& own, const v1::Event& other, TimeNs other_lasts_ns = 0) {
  TimeWindow window = from_trigger(other);
  window.to_ns += other_lasts_ns;
  const ingest::ClockMap map = to_clock_map(own.clock_segments());
  const auto spans =
      ingest::spans_of(map, map.empty() ? "" : map.begin()->first, from_trigger(own));
  return std::ranges::any_of(spans, [&](const ingest::MappedSpan& each) {
    return shift_in(other, window, each.span).has_value();
  });
}

// A wrong clock can date an event ahead, over times that later bring another earthquake.
bool is_dated_ahead(const Context& context, const EventEntry& entry) {
  constexpr double kRecentS = 120;
  return seconds_between(entry.change_ns(), context.now.wall_ns) > kRecentS &&
         seconds_between(entry.change_ns(), assessed_window(entry.event()).to_ns) > kRecentS;
}

std::optional<TimeNs> forgotten_until_ns(const Context& context, const v1::Event& event) {
  const auto is_plain = [](const v1::ClockSegment& segment) { return segment.layer() == 0; };
  if (!std::ranges::all_of(event.clock_segments(), is_plain)) return std::nullopt;
  const TimeNs trigger_ns = to_time_ns(event.trigger_time());
  for (const TimeWindow window : context.state.sharing.forgotten_times.windows()) {
    const double age_s = seconds_between(window.to_ns, context.now.wall_ns);
    if (overlap(window, {trigger_ns, trigger_ns + 1}) &&
        age_s > context.state.settings.behind_after_s) {
      return window.to_ns;
    }
  }
  return std::nullopt;
}

bool has_work(const EventEntry& entry) {
  return is_unfinished(entry) || has_unstored_result(entry) || !entry.pending().empty();
}

void widen(v1::Event& event, const v1::Event& other) {
  const TimeWindow window = assessed_window(other);
  if (window.from_ns < to_time_ns(event.start_time())) {
    *event.mutable_start_time() = other.start_time();
  }
  if (event.has_end_time() && window.to_ns > to_time_ns(event.end_time())) {
    *event.mutable_end_time() = to_timestamp(window.to_ns);
  }
}

class Merger {
 public:
  explicit Merger(Context& context) : context_(context), state_(context.state) {}

  // `entry` comes in as the stored one. Returns whether its result is news.
  bool reconcile(EventEntry own, EventEntry& entry) {
    const bool has_new_result =
        !is_unfinished(entry) && entry.event().revision() > own.stored_revision();
    const bool is_own_graver = limit_rank(own.event()) > limit_rank(entry.event());
    const bool is_first_hand = is_live(own) || has_witnessed(state_, own.event());
    if (!has_work(own) || (!is_first_hand && (has_new_result || !is_own_graver))) {
      drop(own);
      return has_new_result;
    }
    if (has_new_result && !is_partial(entry.event()) && !is_dated_ahead(context_, entry)) {
      give_way(own, judged_until_ns(entry.event()));
      return true;
    }
    if (has_new_result && !is_live(own) && !is_own_graver) {
      // This node may hold samples that the result lacks.
      drop(own);
      widen(*entry.mutable_event(), own.event());
      entry.set_pending(std::string(kLateSamples));
      return true;
    }
    keep(std::move(own), entry);
    return false;
  }

  // A search judges whatever this node saw after the other's event had ended.
  void give_way(const EventEntry& own, TimeNs end_ns) {
    if (is_live(own)) {
      state_.stream.repeat_until_ns = end_ns;
    } else {
      set_aside_times(context_, {end_ns, assessed_window(own.event()).to_ns});
    }
    drop(own);
  }

  void drop(const EventEntry& own) {
    forget_work(own.event().id());
    if (!is_live(own)) return;
    state_.stream.event.reset();
    context_.cancel(Job::kFilter);
    context_.cancel(Job::kBlend);
  }

 private:
  bool is_live(const EventEntry& own) const {
    return state_.stream.event && state_.stream.event->id == own.event().id();
  }

  void forget_work(const std::string& id) {
    state_.sharing.unshared.erase(id);
    state_.unsaved_events.erase(id);
    if (state_.finalising == id) context_.cancel(Job::kFinal);
  }

  // This node's event goes on, under the stored one's name and after its revisions.
  void keep(EventEntry own, EventEntry& entry) {
    const v1::Event& stored = entry.event();
    v1::Event& event = *own.mutable_event();
    const bool is_other_graver =
        is_unfinished(entry) && limit_rank(stored) > limit_rank(own.event());
    const bool is_outdated = event.id() != stored.id() || is_other_graver ||
                             entry.stored_revision() != own.stored_revision();
    if (is_outdated) {
      forget_work(event.id());
      if (is_live(own)) {
        state_.stream.event->id = stored.id();
        state_.stream.event->history.set_event(stored.id());
      }
      event.set_id(stored.id());
      own.set_stored_revision(entry.stored_revision());
      discard_result(context_, own);
    }
    if (is_other_graver) {
      const google::protobuf::Timestamp end = event.assessment().end_time();
      *event.mutable_assessment() = stored.assessment();
      *event.mutable_assessment()->mutable_end_time() = end;
    }
    if (is_unfinished(own)) widen(event, stored);
    // What a person has cleared there was not this.
    const bool counts = is_unfinished(own) || limit_rank(event) > limit_rank(stored);
    own.set_cleared(entry.cleared());
    own.set_repaired(entry.repaired());
    *own.mutable_repaired_stories() = entry.repaired_stories();
    if (counts) count_again(own);
    own.clear_followed();
    if (entry.has_followed()) *own.mutable_followed() = entry.followed();
    if (own.pending().empty() && !is_unfinished(entry)) own.set_pending(entry.pending());
    own.set_shared(true);
    entry = std::move(own);
  }

  Context& context_;
  BuildingState& state_;
};

}  // namespace

int limit_rank(const v1::Event& event) {
  constexpr int kEquipmentRanks = 4;  // The structure comes first.
  const auto rank = [](v1::Verdict verdict) {
    return is_limit_passed(verdict) ? severity_rank(verdict) : 0;
  };
  return kEquipmentRanks * rank(peak_verdict(event.assessment())) +
         rank(event.assessment().equipment_verdict());
}

bool is_partial(const v1::Event& event) {
  const auto has = [&](v1::DoubtKind kind) { return has_doubt(event.assessment(), kind); };
  return event.interrupted() || has(v1::DOUBT_KIND_INTERRUPTED) ||
         has(v1::DOUBT_KIND_BEGINS_IN_SHAKING) || has(v1::DOUBT_KIND_ENDS_IN_SHAKING) ||
         has(v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY);
}

bool rests_on_more(const v1::Event& own, const v1::Event& other) {
  const auto samples = [](const v1::Event& event) {
    std::uint64_t count = 0;
    for (const v1::ChannelHealth& channel : event.assessment().channels()) {
      count += channel.samples_received();
    }
    return count;
  };
  return has_doubt(other.assessment(), v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY) ||
         limit_rank(own) > limit_rank(other) || samples(own) > samples(other);
}

bool has_witnessed(const BuildingState& state, const v1::Event& event) {
  return std::ranges::any_of(spans_of(event, from_trigger(event)), [&](const auto& span) {
    return !state.received.within(span.layer, span.window).empty() ||
           !state.unrecorded.within(span.layer, span.window).empty();
  });
}

bool is_settled_elsewhere(const Context& context, const EventEntry& entry) {
  return !entry.judged_by().empty() && entry.judged_by() != context.state.settings.node &&
         !is_unfinished(entry) && !is_partial(entry.event()) && !is_dated_ahead(context, entry);
}

std::optional<TimeNs> settled_until_ns(const Context& context, const v1::Event& event) {
  for (const EventEntry& entry : context.state.saved.events()) {
    if (!is_settled_elsewhere(context, entry) || !reads_same_samples(event, entry.event()))
      continue;
    const TimeNs until_ns = judged_until_ns(entry.event());
    const TimeWindow unjudged = {until_ns, assessed_window(entry.event()).to_ns};
    const TimeNs trigger_ns = to_time_ns(event.trigger_time());
    if (trigger_ns < unjudged.from_ns || trigger_ns >= unjudged.to_ns) return until_ns;
  }
  return forgotten_until_ns(context, event);
}

std::vector<std::string> merge_events(Context& context, const EventList& stored) {
  BuildingState& state = context.state;
  EventList own_events;
  own_events.Swap(state.saved.mutable_events());
  EventList& events = *state.saved.mutable_events() = stored;
  std::vector<std::string> news;
  for (const EventEntry& entry : stored) {
    if (stands(entry) && find_entry(own_events, entry.event().id()) == nullptr) {
      news.push_back(entry.event().id());
    }
  }
  const TimeNs open_lasts_ns = kOpenEventRefreshNs + to_ns(state.file->detection.post_event_s);
  Merger merger(context);
  for (EventEntry& own : own_events) {
    EventEntry* entry = find_entry(events, own.event().id());
    if (entry == nullptr && !own.shared() && own.stored_revision() == 0) {
      const auto same = std::ranges::find_if(events, [&](const EventEntry& other) {
        return other.shared() &&
               reads_same_samples(own.event(), other.event(), other.open() ? open_lasts_ns : 0);
      });
      if (same != events.end()) entry = &*same;
    }
    if (entry != nullptr) {
      if (merger.reconcile(std::move(own), *entry)) news.push_back(entry->event().id());
    } else if (own.shared() && !has_work(own) && state.requests.empty()) {
      merger.drop(own);  // The other node has trimmed it from the list.
    } else if (const auto end_ns = forgotten_until_ns(context, own.event());
               end_ns && own.stored_revision() == 0 && !own.cleared()) {
      merger.give_way(own, *end_ns);
    } else {
      own.set_shared(false);
      own.clear_followed();
      EventEntry& added = add_past_entry(events, own.event());
      added = std::move(own);
    }
  }
  skip_repeated_event(state);
  return news;
}

}  // namespace plumbline::server
