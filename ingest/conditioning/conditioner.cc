#include "ingest/conditioning/conditioner.h"

#include "base/time_window.h"
#include "ingest/conditioning/aligner.h"
#include "ingest/conditioning/channel_table.h"
#include "ingest/conditioning/frame_checks.h"
#include "ingest/conditioning/offsets.h"

namespace plumbline::ingest {

class Conditioner::Stages {
 public:
  Stages(ConditioningSetup setup, FrameSink sink)
      : setup_(std::move(setup)),
        sink_(std::move(sink)),
        channels_(setup_),
        grid_(setup_.sample_rate_hz),
        offsets_(grid_, setup_.channels.size(),
                 [this](FrameIndex frame, std::span<double> values) { emit(frame, values); }),
        checks_(
            setup_, channels_.logs(),
            [this](FrameIndex frame, std::span<double> values) { offsets_.push(frame, values); }),
        aligner_(setup_, channels_.logs(), [this](FrameIndex frame, std::span<double> values) {
          checks_.push(frame, values);
        }) {}

  void push(std::span<const SampleBlock> blocks) {
    for (const auto& [channel, block] : channels_.receive(blocks)) {
      if (follows_outage(*block)) {
        aligner_.emit_all();  // All channels are then waited for anew.
        resumed_ns_ = block->start_ns;
      }
      aligner_.offer(channel, *block);
    }
    aligner_.emit_ready();
  }

  void finish() {
    aligner_.emit_all();
    aligner_.reset();
    resumed_ns_.reset();
    checks_.finish();
    offsets_.finish();
  }

  std::uint64_t health_revision() const { return channels_.revision(); }

  std::vector<ChannelHealth> health() const {
    std::vector<ChannelHealth> health = checks_.health();
    for (std::size_t i = 0; i < health.size(); ++i) {
      health[i].offset_m_per_s2 += offsets_.offset(i);
      if (const auto frames = static_cast<double>(offsets_.settling_frames(i)); frames > 0) {
        health[i].samples_dropped["settling"] =
            std::llround(frames * health[i].sample_rate_hz / grid_.rate_hz());
      }
    }
    return health;
  }

 private:
  bool follows_outage(const SampleBlock& block) const {
    const std::optional<TimeNs> newest_ns = std::max(aligner_.newest_ns(), resumed_ns_);
    return newest_ns && seconds_between(*newest_ns, block.start_ns) >
                            std::max(setup_.max_channel_lag_s / 2, 1.0);
  }

  void emit(FrameIndex frame, std::span<const double> values) {
    const std::span<HealthLog> logs = channels_.logs();
    for (std::size_t i = 0; i < values.size(); ++i) logs[i].set_usable(!std::isnan(values[i]));
    sink_(grid_.time_of(frame), values);
  }

  ConditioningSetup setup_;
  FrameSink sink_;
  ChannelTable channels_;
  FrameGrid grid_;
  // From the last stage to the first.
  OffsetRemover offsets_;
  FrameChecks checks_;
  Aligner aligner_;
  std::optional<TimeNs> resumed_ns_;  // When the latest outage ended.
};

Conditioner::Conditioner(ConditioningSetup setup, FrameSink sink)
    : stages_(std::make_unique<Stages>(std::move(setup), std::move(sink))) {}

Conditioner::~Conditioner() = default;

void Conditioner::push(std::span<const SampleBlock> blocks) {
  stages_->push(blocks);
}

void Conditioner::finish() {
  stages_->finish();
}

std::uint64_t Conditioner::health_revision() const {
  return stages_->health_revision();
}

std::vector<ChannelHealth> Conditioner::health() const {
  return stages_->health();
}

}  // namespace plumbline::ingest
