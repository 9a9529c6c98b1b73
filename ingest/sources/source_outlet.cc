#include "ingest/sources/source_outlet.h"

#include <stdexcept>
#include <utility>

#include "ingest/archive/coverage.h"

namespace plumbline::ingest {

SourceOutlet::SourceOutlet(std::string kind, ReceivedSink sink, StatusCallback on_status)
    : sink_(std::move(sink)), on_status_(std::move(on_status)), status_{.kind = std::move(kind)} {}

void SourceOutlet::set_address(std::string address) {
  const std::scoped_lock lock(mutex_);
  status_.address = std::move(address);
}

void SourceOutlet::set_state(bool up, std::string problem) {
  {
    const std::scoped_lock lock(mutex_);
    if (status_.up == up && status_.problem == problem) return;
    status_.up = up;
    status_.problem = std::move(problem);
  }
  if (on_status_) on_status_(status());
}

void SourceOutlet::count_connection() {
  const std::scoped_lock lock(mutex_);
  ++status_.connections;
}

void SourceOutlet::set_gap_problems(std::string problems) {
  const std::scoped_lock lock(mutex_);
  status_.gap_problems = std::move(problems);
}

void SourceOutlet::count_drop(const std::string& reason) {
  const std::scoped_lock lock(mutex_);
  ++status_.dropped_packets[reason];
}

void SourceOutlet::drop(const std::string& reason, const std::string& detail) {
  count_drop(reason);
  const auto now = std::chrono::steady_clock::now();
  {
    const std::scoped_lock lock(mutex_);
    const auto [told, first] = last_told_.try_emplace(reason, now);
    if (!first && now - told->second < std::chrono::minutes(1)) return;
    told->second = now;
    if (std::exchange(status_.problem, detail) == detail) return;
  }
  if (on_status_) on_status_(status());
}

void SourceOutlet::lose(const std::string& channel, TimeWindow window) {
  if (lost_) lost_(channel, window);
}

void SourceOutlet::on_loss(std::function<void(const std::string&, TimeWindow)> lost) {
  lost_ = std::move(lost);
}

bool SourceOutlet::add(SampleBlock block) {
  try {
    validate(block);
  } catch (const std::invalid_argument& error) {
    drop("unusable_samples", error.what());
    return false;
  }
  samples_ += block.values.size();
  const TimeWindow window = window_of(block);
  blocks_.push_back({.block = std::move(block), .window = window, .origin = this});
  return true;
}

void SourceOutlet::add_packed(MiniseedRecord header, std::string packed) {
  samples_ += header.sample_count;
  const TimeWindow window = {header.block.start_ns, header.end_ns()};
  blocks_.push_back({std::move(header.block), window, std::move(packed), this});
}

bool SourceOutlet::add(MiniseedRecord record) {
  if (record.outcome != DecodeOutcome::kDone) {
    drop("damaged", record.error);
  } else if (record.block.values.empty()) {
    count_drop("not_samples");  // A log or a detection.
  } else {
    return add(std::move(record.block));
  }
  return false;
}

void SourceOutlet::deliver(Archive::Durable durable) {
  if (blocks_.empty()) return durable(std::nullopt);
  {
    const std::scoped_lock lock(mutex_);
    status_.packets += blocks_.size();
    status_.samples += std::exchange(samples_, 0);
  }
  sink_(std::exchange(blocks_, {}), std::move(durable));
}

SourceStatus SourceOutlet::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

}  // namespace plumbline::ingest
