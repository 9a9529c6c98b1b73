#include "server/runtime/building_owner.h"

#include <algorithm>
#include <future>

#include "base/crc32c.h"
#include "base/stage_timer.h"
#include "server/assess/record_analysis.h"

namespace plumbline::server {
namespace {

using ingest::LayeredBlock;
using ingest::SampleBlock;

// Twice the most that one gRPC stream may have unanswered.
constexpr std::size_t kMostQueuedBytes = 32 << 20;
// A disk that takes longer to say what it holds is not waited for: later samples go ahead.
constexpr TimeNs kLongestComparisonNs = kSecondNs;

std::size_t count_samples(std::span<const SampleBlock> blocks) {
  std::size_t count = 0;
  for (const SampleBlock& block : blocks) count += block.values.size();
  return count;
}

std::size_t memory_bytes(const BuildingOwner::Packet& packet) {
  constexpr std::size_t kOverheadBytes = 128;
  return count_samples(packet.blocks) * sizeof(double) +
         (packet.blocks.size() + 1) * kOverheadBytes;
}

Lane lane_of(Job::Kind kind) {
  if (kind == Job::kWarmUp) return Lane::kReading;
  return kind == Job::kBlend ? Lane::kPrompt : Lane::kBackground;
}

const std::function<void(double)>& histogram_of(Job::Kind kind) {
  static const std::array histograms = {
      stage_histogram("warm_up"),    stage_histogram("deep_path"), stage_histogram("live_result"),
      stage_histogram("final_pass"), stage_histogram("search"),    stage_histogram("sensor_check")};
  return histograms.at(kind);
}

}  // namespace

BuildingOwner::BuildingOwner(const std::string& id, MonitorSettings settings,
                             Environment& environment, Committer& committer)
    : id_(id), environment_(environment), committer_(committer), state_(id, std::move(settings)) {}

void BuildingOwner::start(Start start, Describe describe) {
  std::unique_lock lock(queue_mutex_);
  is_scheduled_ = true;  // So that the first jobs' results wait for these two steps.
  lock.unlock();
  run_step(std::move(start));
  run_step(std::move(describe));
  lock.lock();
  is_scheduled_ = false;
  schedule(std::move(lock));
}

// Releases the queue's mutex before it wakes a thread, which could push a job's thread off its
// core while that holds the mutex.
void BuildingOwner::schedule(std::unique_lock<std::mutex> lock) {
  if (std::exchange(is_scheduled_, true)) return;
  lock.unlock();
  environment_.post(Lane::kStep, 0, [self = shared_from_this()] { self->run_queue(); });
}

void BuildingOwner::enqueue(std::function<void()> task) {
  std::unique_lock lock(queue_mutex_);
  tasks_.push_back(std::move(task));
  schedule(std::move(lock));
}

void BuildingOwner::post(Input input) {
  enqueue([this, input = std::move(input)]() mutable { run_step(std::move(input)); });
}

void BuildingOwner::ingest(Packet packet) {
  static const auto histogram = stage_histogram("acknowledgement");
  std::unique_lock lock(queue_mutex_);
  if (queued_bytes_ >= kMostQueuedBytes) {
    lock.unlock();
    return packet.acknowledge({.failure = "the building's queue of samples is full"});
  }
  packet.acknowledge = [timer = std::make_shared<StageTimer>(histogram),
                        acknowledge = std::move(packet.acknowledge)](const Receipt& receipt) {
    acknowledge(receipt);
  };
  queued_bytes_ += memory_bytes(packet);
  packets_.push_back(std::move(packet));
  schedule(std::move(lock));
}

void BuildingOwner::wait_for_room() {
  std::unique_lock lock(queue_mutex_);
  room_.wait_for(lock, std::chrono::seconds(1),
                 [this] { return queued_bytes_ < kMostQueuedBytes / 2 || is_held_up_; });
}

state::SavedBuilding BuildingOwner::saved_for_successor() {
  std::unique_lock lock(queue_mutex_);
  const bool has_queued_samples = queued_bytes_ > 0;
  lock.unlock();
  return read([&](const BuildingState& state) {
    state::SavedBuilding saved = to_saved(state);
    if (has_queued_samples || (state.stream.clock && !state.stream.clock->waiting().empty())) {
      saved.add_unjudged();
    }
    return saved;
  });
}

void BuildingOwner::tick() {
  constexpr std::uint64_t kTicksBetweenStates = 10;
  std::unique_lock lock(queue_mutex_);
  if (std::exchange(has_tick_, true)) return;
  tasks_.emplace_back([this] {
    run_step(Tick());
    read_for_comparison();
    announce((state_.ticks + crc32c(id_)) % kTicksBetweenStates == 0);  // Buildings take turns.
    const std::scoped_lock done(queue_mutex_);
    has_tick_ = false;
  });
  schedule(std::move(lock));
}

void BuildingOwner::ask(const std::function<Input(Ticket)>& request,
                        std::function<void(Effects::Reply)> reply) {
  std::unique_lock lock(queue_mutex_);
  const Ticket ticket = ++last_ticket_;
  tasks_.emplace_back([this, ticket, input = request(ticket), reply = std::move(reply)]() mutable {
    constexpr std::size_t kMostUnanswered = 64;
    if (replies_.size() == kMostUnanswered) {
      return reply({ticket, ApiError(ErrorCode::kResourceExhausted,
                                     "too many requests wait for this building; try later")});
    }
    replies_.emplace(ticket, std::move(reply));
    run_step(std::move(input));
  });
  schedule(std::move(lock));
}

v1::Event BuildingOwner::ask(const std::function<Input(Ticket)>& request) {
  constexpr std::chrono::minutes kLongestWait(5);
  const auto promise = std::make_shared<std::promise<Effects::Reply>>();
  std::future<Effects::Reply> future = promise->get_future();
  ask(request, [promise](Effects::Reply reply) { promise->set_value(std::move(reply)); });
  if (future.wait_for(kLongestWait) != std::future_status::ready) {
    throw ApiError(ErrorCode::kUnavailable,
                   "the server is busy, or its disk does not answer; the request still stands");
  }
  Effects::Reply reply = future.get();
  if (reply.error) throw ApiError(*reply.error);
  return std::move(reply.event);
}

v1::BuildingState BuildingOwner::describe() const {
  return read(
      [this](const BuildingState& state) { return server::describe(state, environment_.now()); });
}

v1::LiveUpdate BuildingOwner::describe_live() const {
  return read([this](const BuildingState& state) {
    v1::LiveUpdate update;
    update.set_building(id_);
    *update.mutable_state() = server::describe(state, environment_.now());
    update.set_building_version(state.saved.description().version());
    update.set_unlisted(!is_listed(state));
    return update;
  });
}

// Takes one packet in each turn, so that a building with a backlog holds up no other.
void BuildingOwner::run_queue() {
  std::unique_lock lock(queue_mutex_);
  const auto tasks = std::exchange(tasks_, {});
  lock.unlock();
  for (const std::function<void()>& task : tasks) task();
  const bool took_packet = take_next_packet();
  lock.lock();
  is_scheduled_ = false;
  const bool waits = !takes_samples(state_) || (!comparisons_.empty() && !took_packet);
  is_held_up_ = waits && environment_.now().steady_ns - comparing_since_ns_ >= kLongestComparisonNs;
  room_.notify_all();
  if (!tasks_.empty() || (!packets_.empty() && !waits)) schedule(std::move(lock));
}

bool BuildingOwner::take_next_packet() {
  if (!takes_samples(state_)) return false;
  if (!comparisons_.empty()) {
    const std::shared_ptr<Comparison> first = comparisons_.front();
    if (first->held) {
      comparisons_.pop_front();
      store_and_step(std::move(first->packet), std::move(first->held));
      read_for_comparison();
      return true;
    }
    if (environment_.now().steady_ns - comparing_since_ns_ < kLongestComparisonNs) return false;
  }
  std::unique_lock lock(queue_mutex_);
  if (packets_.empty()) return false;
  Packet packet = std::move(packets_.front());
  packets_.pop_front();
  lock.unlock();
  const TimeWindow extent = extent_of(packet.blocks);
  if (ingest::needs_comparing(environment_.archive, id_, packet.blocks) || may_be_pruned(extent)) {
    comparisons_.push_back(std::make_shared<Comparison>(Comparison{std::move(packet)}));
    read_for_comparison();
    return true;
  }
  if (!comparisons_.empty() && overlap(extent, extent_of(comparisons_.front()->packet.blocks))) {
    comparisons_.front()->is_outdated = true;
  }
  store_and_step(std::move(packet), std::nullopt);
  return true;
}

void BuildingOwner::read_for_comparison() {
  constexpr int kMostAttempts = 10;  // One at each tick.
  if (comparisons_.empty() || comparisons_.front()->is_reading || comparisons_.front()->held)
    return;
  const std::shared_ptr<Comparison> first = comparisons_.front();
  if (first->attempts++ == 0) comparing_since_ns_ = environment_.now().steady_ns;
  if (may_be_pruned(extent_of(first->packet.blocks))) return;
  first->is_reading = true;
  environment_.post(
      Lane::kReading, 0,
      [this, self = shared_from_this(), first, is_last = first->attempts >= kMostAttempts] {
        std::optional<ingest::HeldSamples> held;
        try {
          held = ingest::read_held(environment_.archive, id_, first->packet.blocks);
        } catch (const std::runtime_error& error) {
          // A repeat that is judged again is better than an earthquake that is dropped as one.
          if (is_last) {
            log_error("{}: samples are taken for new ones, unchecked: {}", id_, error.what());
            held = ingest::assume_held(environment_.archive, id_, first->packet.blocks);
          }
        }
        enqueue([this, first, held = std::move(held)]() mutable {
          first->is_reading = false;
          if (std::exchange(first->is_outdated, false)) return read_for_comparison();
          first->held = std::move(held);
        });
      });
}

// The archive gets the samples first, for the jobs that step() starts. Nothing here waits for it.
void BuildingOwner::store_and_step(Packet packet, std::optional<ingest::HeldSamples> held) {
  static const auto histogram = stage_histogram("fast_path");
  const StageTimer timer(histogram);
  const std::size_t bytes = memory_bytes(packet);
  const auto receipt = std::make_shared<Receipt>(Receipt{count_samples(packet.blocks)});
  const auto refusal = std::make_shared<std::optional<std::string>>();  // The archive's thread's.
  Samples samples = {.end_of_record = packet.end_of_record,
                     .replayed = packet.replayed,
                     .are_past = packet.are_past,
                     .watched = environment_.feed.interest_in(id_).motion};
  const auto append = [&](std::vector<SampleBlock> blocks, int layer, ingest::Repeats repeats) {
    if (layer == ingest::kMostLayers) {
      receipt->failure =
          "the archive holds too many different samples for these times; check the clock";
    } else {
      blocks = environment_.archive.append(
          ingest::layer_name(id_, layer), std::move(blocks),
          [refusal](const auto& reason) { *refusal = reason ? reason : *refusal; }, repeats);
    }
    receipt->repeated_samples -= count_samples(blocks);
    for (SampleBlock& block : blocks) samples.blocks.push_back({std::move(block), layer});
  };
  if (!held) append(std::move(packet.blocks), 0, ingest::Repeats::kDrop);
  for (auto& [block, layer] : held ? ingest::assign_layers(packet.blocks, *std::move(held))
                                   : std::vector<LayeredBlock>()) {
    append({std::move(block)}, layer, ingest::Repeats::kKeep);
  }
  receipt->late_samples = run_step(std::move(samples));
  std::unique_lock lock(queue_mutex_);
  queued_bytes_ -= bytes;
  lock.unlock();
  environment_.archive.append(
      id_, {}, [receipt, refusal, done = std::move(packet.acknowledge)](const auto& reason) {
        receipt->failure = receipt->failure ? receipt->failure : reason ? reason : *refusal;
        done(*receipt);
      });
}

// Returns the count of late samples.
std::size_t BuildingOwner::run_step(Input input) {
  std::unique_lock lock(state_mutex_);
  Effects effects = step(state_, std::move(input), environment_.now());
  duty_ = state_.sharing.duty;
  lock.unlock();
  for (const v1::Alert& finding : effects.findings) environment_.report(finding);
  for (const auto& record : effects.records) environment_.store(*record);
  if (effects.share) environment_.share(id_, std::move(effects.share));
  for (const auto& [level, text] : effects.log) write_log(level, "{}", fmt::make_format_args(text));
  for (const v1::LiveUpdate& update : effects.motion) environment_.feed.send_motion(update);
  for (const Job::Kind kind : effects.cancelled) stops_[kind].request_stop();
  for (Job& job : effects.jobs) start_job(std::move(job));
  if (effects.deletion) prune(*std::move(effects.deletion));
  has_news_ = has_news_ || effects.state_changed;
  if (effects.commit) {
    committer_.commit(*std::move(effects.commit), [self = shared_from_this()](Committed result) {
      self->post(std::move(result));
    });
    if (has_news_) announce(true);
  }
  for (Effects::Reply& reply : effects.replies) {
    const auto waiting = replies_.extract(reply.ticket);
    waiting.mapped()(std::move(reply));
  }
  return effects.late_samples;
}

void BuildingOwner::start_job(Job job) {
  const Job::Kind kind = job.kind();
  if (stops_[kind].stop_requested()) stops_[kind] = {};
  const double urgency = job.urgency;
  std::shared_ptr<void> place;
  if (kind == Job::kWarmUp) {
    const auto& stream = state_.stream.to_resume;
    place = environment_.warm_ups.take_place(stream && stream->shaking());
    if (!place) {
      job.error = "too many buildings are warming up";
      return post(std::move(job));
    }
  }
  environment_.post(lane_of(kind), urgency,
                    [self = shared_from_this(), job = std::move(job), place,
                     stop = stops_[kind].get_token()]() mutable {
                      if (stop.stop_requested()) return;
                      const StageTimer timer(histogram_of(job.kind()));
                      run(job, self->environment_, stop);
                      if (stop.stop_requested()) return;
                      self->enqueue([owner = self.get(), done = std::move(job), place]() mutable {
                        owner->run_step(std::move(done));
                      });
                    });
}

bool BuildingOwner::may_be_pruned(TimeWindow window) const {
  return pruning_ && window.from_ns < pruning_->before_ns &&
         std::ranges::none_of(
             pruning_->spared,
             [&](TimeWindow spared) {
               return spared.from_ns <= window.from_ns && window.to_ns <= spared.to_ns;
             });
}

// Samples for those times wait meanwhile, or they could be deleted unjudged.
void BuildingOwner::prune(Effects::Deletion deletion) {
  constexpr double kAfterAllJobs = -1;
  if (pruning_ || !comparisons_.empty()) return;  // The next pruning makes up for it.
  pruning_ = deletion;
  environment_.post(Lane::kBackground, kAfterAllJobs,
                    [this, self = shared_from_this(), deletion = std::move(deletion)] {
                      try {
                        for (int layer = 0; layer < ingest::kMostLayers; ++layer) {
                          const std::string name = ingest::layer_name(id_, layer);
                          if (environment_.archive.coverage(name).empty()) continue;
                          environment_.archive.prune(name, deletion.before_ns, deletion.spared);
                        }
                      } catch (const std::runtime_error& error) {
                        log_error("{}: old samples could not be removed: {}", id_, error.what());
                      }
                      enqueue([this] {
                        pruning_.reset();
                        read_for_comparison();
                      });
                    });
}

void BuildingOwner::announce(bool is_due) {
  const bool is_news = std::exchange(has_news_, false);
  if (duty_ == Duty::kAway) return;
  const bool is_for_all = is_news || is_due;
  const LiveFeed::Interest interest = environment_.feed.interest_in(id_);
  if (!interest.closely && !(interest.state && is_for_all)) return;
  // Those who watch every building hear once that this one has gone, and then no more of it.
  environment_.feed.send_state(describe_live(), !is_news && !(is_due && is_listed(state_)));
}

}  // namespace plumbline::server
