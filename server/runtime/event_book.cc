#include "server/runtime/event_book.h"

#include <algorithm>

#include "base/caller.h"
#include "proto/messages.h"
#include "server/assess/judge.h"
#include "server/assess/pricing.h"
#include "server/assess/surveyed_drift.h"
#include "server/assess/verdict.h"
#include "server/monitor/survey_ledger.h"

namespace plumbline::server {
namespace {

// Samples that arrive later than this many events no longer cause a new final pass.
constexpr int kMostFinished = 32;
// Only the worst sets the verdict. The others matter if a new analysis lowers that one.
constexpr int kMostStanding = 8;

using Events = google::protobuf::RepeatedPtrField<v1::Event>;

// Returns whether it was there.
bool remove(Events& events, const std::string& id) {
  const auto found = std::ranges::find(events, id, &v1::Event::id);
  if (found == events.end()) return false;
  events.erase(found);
  return true;
}

bool is_worse_event(const v1::Event& first, const v1::Event& second) {
  return is_worse(first.assessment(), second.assessment());
}

// Whether the deep path's last assessment stands until the final one, in place of the fast path's.
bool outlasts(const v1::Assessment& deep, const v1::Assessment& fast) {
  if (deep.verdict() == fast.verdict() && fast.lower_bound() && !deep.lower_bound()) return false;
  return is_worse(deep, fast);
}

}  // namespace

void EventBook::open(const v1::Event& event, std::uint64_t estimate_number) {
  const std::scoped_lock lock(mutex_);
  estimate_number_ = estimate_number;
  show(event);
}

bool EventBook::refine(const v1::Event& event, std::uint64_t estimate_number) {
  const std::scoped_lock lock(mutex_);
  if (!open_ || open_->id() != event.id() || estimate_number < estimate_number_) return false;
  estimate_number_ = estimate_number;
  show(event);
  return true;
}

void EventBook::show(v1::Event event) {
  // The fast path leaves the cost to others.
  if (open_ && open_->id() == event.id() && !event.assessment().has_loss() &&
      open_->assessment().has_loss()) {
    *event.mutable_assessment()->mutable_loss() = open_->assessment().loss();
    qualify_loss(*event.mutable_assessment());
  }
  open_ = std::move(event);
  ++revision_;
  shown_(*open_);
}

void EventBook::close(const v1::Event& event) {
  const std::scoped_lock lock(mutex_);
  v1::Event ended = event;
  if (open_ && open_->id() == event.id() && outlasts(open_->assessment(), event.assessment())) {
    *ended.mutable_assessment() = open_->assessment();
    *ended.mutable_assessment()->mutable_end_time() = event.assessment().end_time();
  }
  show(std::move(ended));
  *checkpoint_.add_awaiting_final() = *std::exchange(open_, std::nullopt);
  if (checkpoint_.has_stream()) {
    checkpoint_.mutable_stream()->set_settled_ns(to_time_ns(event.assessment().end_time()));
    checkpoint_.mutable_stream()->set_shaking(false);
  }
  unsaved_ = true;
}

std::optional<v1::Event> EventBook::next_awaiting_final() const {
  const std::scoped_lock lock(mutex_);
  if (checkpoint_.awaiting_final().empty()) return std::nullopt;
  v1::Event event = checkpoint_.awaiting_final(0);
  *event.mutable_initial_stiffness() = checkpoint_.stiffness();
  return event;
}

void EventBook::finish(const v1::Event& event) {
  const std::scoped_lock lock(mutex_);
  const bool is_new = remove(*checkpoint_.mutable_awaiting_final(), event.id());
  Events& finished = *checkpoint_.mutable_finished();
  if (remove(finished, event.id()) || is_new) {
    *finished.Add() = event;
    finished.rbegin()->clear_assessment();
    if (finished.size() > kMostFinished) finished.erase(finished.begin());
  }
  Events& standing = *checkpoint_.mutable_standing();
  const bool counts = remove(standing, event.id()) || is_new || !checkpoint_.has_reset_ns() ||
                      to_time_ns(event.trigger_time()) > checkpoint_.reset_ns();
  if (is_new || checkpoint_.latest().id() == event.id()) {
    *checkpoint_.mutable_latest() = event;
    if (counts) *checkpoint_.mutable_stiffness() = stiffness_after(event);
  }
  if (counts && event.assessment().verdict() != v1::VERDICT_NORMAL) {
    *standing.Add() = event;
    std::stable_sort(standing.begin(), standing.end(), is_worse_event);
    if (standing.size() > kMostStanding) standing.RemoveLast();
  }
  note_result(event, checkpoint_);
  has_new_results_ = true;
  ++revision_;
  unsaved_ = true;
}

void EventBook::add_past(const v1::Event& event) {
  const std::scoped_lock lock(mutex_);
  *checkpoint_.add_awaiting_final() = event;
  ++revision_;
  unsaved_ = true;
  shown_(event);
}

std::vector<v1::Event> EventBook::finished_within(TimeWindow window) const {
  const std::scoped_lock lock(mutex_);
  std::vector<v1::Event> events;
  std::ranges::copy_if(checkpoint_.finished(), std::back_inserter(events),
                       [&](const v1::Event& event) { return overlap(window_of(event), window); });
  return events;
}

bool EventBook::has_unfinished_within(TimeWindow window) const {
  const std::scoped_lock lock(mutex_);
  return (open_ && to_time_ns(open_->start_time()) < window.to_ns) ||
         std::ranges::any_of(checkpoint_.awaiting_final(),
                             [&](const auto& event) { return overlap(window_of(event), window); });
}

bool EventBook::covers(TimeWindow window) const {
  const auto holds = [&](const v1::Event& event) {
    const TimeWindow own = window_of(event);
    return own.from_ns <= window.from_ns && window.to_ns <= own.to_ns;
  };
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(checkpoint_.finished(), holds) ||
         std::ranges::any_of(checkpoint_.awaiting_final(), holds);
}

v1::Verdict EventBook::standing_verdict(const std::string& event) const {
  const std::scoped_lock lock(mutex_);
  const auto found = std::ranges::find(checkpoint_.standing(), event, &v1::Event::id);
  return found == checkpoint_.standing().end() ? v1::VERDICT_NORMAL
                                               : peak_verdict(found->assessment());
}

// Oldest first, after the standing ones.
std::vector<const v1::Event*> EventBook::counted() const {
  std::vector<const v1::Event*> events;
  for (const v1::Event& event : checkpoint_.standing()) events.push_back(&event);
  for (const v1::Event& event : checkpoint_.awaiting_final()) events.push_back(&event);
  if (open_) events.push_back(&*open_);
  return events;
}

std::optional<v1::Event> EventBook::find(const std::string& id) const {
  const std::scoped_lock lock(mutex_);
  for (const v1::Event* event : counted()) {
    if (event->id() == id) return *event;
  }
  return checkpoint_.latest().id() == id ? std::optional(checkpoint_.latest()) : std::nullopt;
}

std::optional<v1::Event> EventBook::latest_since_reset() const {
  const std::scoped_lock lock(mutex_);
  if (open_ || !checkpoint_.awaiting_final().empty()) return *counted().back();
  const bool is_reset = checkpoint_.has_reset_ns() &&
                        to_time_ns(checkpoint_.latest().trigger_time()) <= checkpoint_.reset_ns();
  return checkpoint_.has_latest() && !is_reset ? std::optional(checkpoint_.latest()) : std::nullopt;
}

std::string EventBook::add_survey(const v1::Survey& survey) {
  const std::scoped_lock lock(mutex_);
  enter_survey(survey, checkpoint_);
  ++revision_;
  unsaved_ = true;
  return checkpoint_.first_survey();
}

v1::Event EventBook::with_surveys(v1::Event event) const {
  const std::scoped_lock lock(mutex_);
  add_surveyed_drift(surveyed_after(event.id(), checkpoint_), *event.mutable_assessment());
  return event;
}

std::vector<std::string> EventBook::awaiting_surveys() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> ids;
  for (const state::SurveyedEvent& entry : checkpoint_.surveyed_events()) {
    if (entry.pending()) ids.push_back(entry.event());
  }
  return ids;
}

bool EventBook::note_backfill(TimeWindow window) {
  constexpr TimeNs kNearNs = 60 * kSecondNs;
  constexpr int kMostSpans = 256;  // They are searched within a minute.
  const std::scoped_lock lock(mutex_);
  auto& spans = *checkpoint_.mutable_backfill();
  unsaved_ = true;
  for (state::Span& span : spans) {
    if (!overlap({span.from_ns() - kNearNs, span.to_ns() + kNearNs}, window)) continue;
    span.set_from_ns(std::min(span.from_ns(), window.from_ns));
    span.set_to_ns(std::max(span.to_ns(), window.to_ns));
    return false;
  }
  if (spans.size() == kMostSpans) spans.erase(spans.begin());
  state::Span& span = *spans.Add();
  span.set_from_ns(window.from_ns);
  span.set_to_ns(window.to_ns);
  return true;
}

std::vector<TimeWindow> EventBook::backfill() const {
  const std::scoped_lock lock(mutex_);
  std::vector<TimeWindow> windows;
  for (const auto& span : checkpoint_.backfill()) windows.push_back({span.from_ns(), span.to_ns()});
  return windows;
}

void EventBook::begin_search(TimeWindow searched) {
  const std::scoped_lock lock(mutex_);
  being_searched_ = searched;
  auto& spans = *checkpoint_.mutable_backfill();
  const auto span = std::ranges::find(spans, searched.from_ns, &state::Span::from_ns);
  if (span == spans.end()) return;
  span->set_from_ns(searched.to_ns);
  if (span->to_ns() <= searched.to_ns) spans.erase(span);
}

void EventBook::end_search() {
  const std::scoped_lock lock(mutex_);
  being_searched_.reset();
  unsaved_ = true;
}

Stiffness EventBook::stiffness() const {
  const std::scoped_lock lock(mutex_);
  return checkpoint_.stiffness();
}

void EventBook::reset() {
  const std::scoped_lock lock(mutex_);
  if (open_ || !checkpoint_.awaiting_final().empty()) {
    throw ApiError(ErrorCode::kFailedPrecondition,
                   "an event is still being assessed; reset the building once it is final");
  }
  lost_its_past_ = false;
  checkpoint_.clear_unread_samples();
  checkpoint_.clear_standing();
  checkpoint_.clear_stiffness();
  checkpoint_.clear_surveyed_drift();
  checkpoint_.clear_first_survey();
  if (checkpoint_.has_latest()) {
    checkpoint_.set_reset_ns(to_time_ns(checkpoint_.latest().trigger_time()));
  }
  ++revision_;
  unsaved_ = true;
}

std::optional<state::StreamPosition> EventBook::stream() const {
  const std::scoped_lock lock(mutex_);
  return checkpoint_.has_stream() ? std::optional(checkpoint_.stream()) : std::nullopt;
}

void EventBook::begin_stream(TimeNs start_ns) {
  const std::scoped_lock lock(mutex_);
  checkpoint_.clear_stream();
  checkpoint_.mutable_stream()->set_start_ns(start_ns);
  checkpoint_.mutable_stream()->set_settled_ns(start_ns);
  unsaved_ = true;
}

void EventBook::advance_stream(const state::StreamPosition& position) {
  const std::scoped_lock lock(mutex_);
  if (!checkpoint_.has_stream() || checkpoint_.stream().start_ns() != position.start_ns() ||
      checkpoint_.stream().settled_ns() > position.settled_ns()) {
    return;
  }
  *checkpoint_.mutable_stream() = position;
  unsaved_ = true;
}

void EventBook::end_stream(TimeNs start_ns) {
  const std::scoped_lock lock(mutex_);
  if (checkpoint_.stream().start_ns() != start_ns) return;
  checkpoint_.clear_stream();
  unsaved_ = true;
}

void EventBook::describe(v1::BuildingState& state) const {
  const std::scoped_lock lock(mutex_);
  const std::vector<const v1::Event*> counted = this->counted();
  if (open_ || !checkpoint_.awaiting_final().empty()) {
    *state.mutable_event() = *counted.back();
  } else if (checkpoint_.has_latest()) {
    *state.mutable_event() = checkpoint_.latest();
  }
  state.set_shaking(open_.has_value());
  *state.mutable_stiffness() = checkpoint_.stiffness();
  if (checkpoint_.has_surveyed_drift())
    *state.mutable_surveyed_drift() = checkpoint_.surveyed_drift();
  // The latest event is not among those that stand if it was normal.
  std::vector<const v1::Event*> judged = counted;
  if (checkpoint_.latest().assessment().verdict() == v1::VERDICT_NORMAL) {
    judged.push_back(&checkpoint_.latest());
  }
  judge_state(judged, state);
}

std::uint64_t EventBook::revision() const {
  const std::scoped_lock lock(mutex_);
  return revision_;
}

}  // namespace plumbline::server
