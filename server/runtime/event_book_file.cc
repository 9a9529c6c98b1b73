// How an EventBook gets from and to its checkpoint file.

#include <fmt/core.h>

#include <system_error>
#include <utility>

#include "base/durable_file.h"
#include "base/text_file.h"
#include "proto/messages.h"
#include "server/runtime/event_book.h"

namespace plumbline::server {
namespace {

constexpr std::uint32_t kFormat = 1;

std::filesystem::path damaged_copy(std::filesystem::path checkpoint) {
  return checkpoint += ".damaged";
}

}  // namespace

EventBook::EventBook(std::filesystem::path checkpoint, std::function<void(const v1::Event&)> shown,
                     SyncFirst sync_first)
    : path_(std::move(checkpoint)), shown_(std::move(shown)), sync_first_(std::move(sync_first)) {
  if (std::filesystem::exists(path_) &&
      (!checkpoint_.ParseFromString(read_bytes(path_)) || checkpoint_.format() == 0)) {
    checkpoint_.Clear();
    std::filesystem::rename(path_, damaged_copy(path_));
  }
  lost_its_past_ = std::filesystem::exists(damaged_copy(path_));
  if (checkpoint_.format() > kFormat) {
    throw std::runtime_error(
        fmt::format("{} is from a newer version of Plumbline", path_.string()));
  }
  checkpoint_.set_format(kFormat);
}

void EventBook::note_unread_samples(const std::string& cause) {
  const std::scoped_lock lock(mutex_);
  checkpoint_.set_unread_samples(valid_utf8(cause));
  ++revision_;
  unsaved_ = true;
}

std::optional<std::string> EventBook::lost_past() const {
  const std::scoped_lock lock(mutex_);
  if (lost_its_past_) {
    return "Its checkpoint was damaged, so earlier verdicts and lost stiffness are forgotten. Look "
           "at its past events, then reset it.";
  }
  if (checkpoint_.unread_samples().empty()) return std::nullopt;
  return fmt::format(
      "Its latest samples could not be read back ({}), so an event may have been missed. Mend "
      "that, "
      "then reset it.",
      checkpoint_.unread_samples());
}

bool EventBook::save() {
  const std::scoped_lock saving(save_mutex_);
  std::unique_lock lock(mutex_);
  if (!std::exchange(unsaved_, false)) return true;
  state::Checkpoint searching;
  if (being_searched_) {
    state::Span& span = *searching.add_backfill();
    span.set_from_ns(being_searched_->from_ns);
    span.set_to_ns(being_searched_->to_ns);
  }
  // Messages that follow each other are read as one.
  const std::string content = checkpoint_.SerializeAsString() + searching.SerializeAsString();
  const bool with_results = std::exchange(has_new_results_, false);
  const bool lost_its_past = lost_its_past_;
  lock.unlock();
  std::optional<std::string> refusal;
  try {
    if (!sync_first_ || sync_first_(with_results)) {
      replace_file(path_, content);
      if (!lost_its_past) std::filesystem::remove(damaged_copy(path_));
    } else {
      refusal = "the disk refuses the outbox of alerts or the spool of results";
    }
  } catch (const std::system_error& error) {  // The archive, on the same disk, raises the alert.
    refusal = error.what();
  }
  lock.lock();
  refusal_ = std::move(refusal);
  if (!refusal_) return true;
  unsaved_ = true;
  has_new_results_ = has_new_results_ || with_results;
  return false;
}

std::optional<std::string> EventBook::refusal() const {
  const std::scoped_lock lock(mutex_);
  return refusal_;
}

}  // namespace plumbline::server
