#include "server/monitor/jobs.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "proto/messages.h"
#include "server/assess/design_comparison.h"
#include "server/assess/event_samples.h"
#include "server/assess/fast_path.h"
#include "server/assess/judge.h"
#include "server/assess/live_blend.h"
#include "server/assess/pricing.h"
#include "server/assess/record_analysis.h"
#include "server/assess/sensor_report.h"
#include "server/assess/sequence.h"
#include "server/assess/surveyed_drift.h"
#include "server/assess/verdict.h"
#include "server/assess/weakened_limits.h"
#include "server/loss/loss_message.h"

namespace plumbline::server {
namespace {

using ingest::SampleBlock;
using ingest::SampleSpan;
using ingest::SampleSpans;

class SearchObserver final : public FastPathObserver {
 public:
  explicit SearchObserver(SearchJob& job) : job_(job), searched_(job.spans.times()) {}

  void on_frame(TimeNs time_ns, std::span<const double> acceleration,
                const estimators::FastDrift& /*drift*/) override {
    // A little above the peaks of shaking at the trigger, and never enough to pass a limit.
    const double loud_m_per_s2 = std::min(4 * job_.file->detection.trigger_m_per_s2, 0.05);
    const auto holds = [&](TimeWindow window) { return overlap(window, {time_ns, time_ns + 1}); };
    if (std::ranges::any_of(acceleration,
                            [&](double value) { return std::abs(value) > loud_m_per_s2; }) &&
        std::ranges::any_of(searched_.windows(), holds)) {
      job_.loud.add({time_ns, time_ns + 1}, kSecondNs);
    }
  }

  void on_event_end(const v1::Event& event) override { job_.found.push_back(event); }

 private:
  SearchJob& job_;
  const ingest::Coverage searched_;
};

// Whether the event's channels in `blocks` hold less than its earlier result rests on.
bool lacks_samples(const FinalJob& job, const BuildingFile& file,
                   const std::vector<SampleBlock>& blocks) {
  constexpr double kToleranceS = 0.2;
  std::map<std::string, double> missing_s;
  const v1::Event& event = job.earlier;
  if (event.assessment().provisional()) {
    const ingest::ClockMap map = to_clock_map(event.clock_segments());
    for (const ingest::ChannelSetup& channel : file.conditioning.channels) {
      for (const auto& [span, shift_ns] : ingest::spans_of(map, channel.id, window_of(event))) {
        for (const SampleSpan& own : job.received.within(span.layer, span.window).all()) {
          if (own.channel == channel.id) missing_s[channel.id] += length_s(own.window);
        }
      }
    }
  } else {
    for (const v1::ChannelHealth& channel : event.assessment().channels()) {
      if (!has_channel(file, channel.channel()) || channel.sample_rate_hz() <= 0) continue;
      missing_s[channel.channel()] = channel.samples_received() / channel.sample_rate_hz();
    }
  }
  SampleSpans found;  // Joined as `received` is, so that the jitter of stamps is no loss.
  for (const SampleBlock& block : blocks) found.add(block.channel, 0, ingest::window_of(block));
  for (const SampleSpan& span : found.all()) missing_s[span.channel] -= length_s(span.window);
  return std::ranges::any_of(missing_s, [](const auto& each) { return each.second > kToleranceS; });
}

// A person who analyses an event again wants the corrected file, unless its sensors have other
// names now. All else keeps to the file that the event was judged with.
bool suits(const BuildingFile& file, std::vector<SampleBlock> blocks) {
  const bool has_others = drop_other_channels(file, blocks);
  const auto has_samples = [&](const ingest::ChannelSetup& channel) {
    return std::ranges::count(blocks, channel.id, &SampleBlock::channel) > 0;
  };
  return !blocks.empty() &&
         (!has_others || std::ranges::all_of(file.conditioning.channels, has_samples));
}

void doubt_clock_steps(v1::Event& event) {
  for (const v1::ClockSegment& segment : event.clock_segments()) {
    if (segment.shift_ns() == 0) continue;
    return add_doubt(make_doubt(v1::DOUBT_KIND_CLOCK_STEP,
                                "A digitizer's clock stepped, and its samples were joined as they "
                                "came. Some may be missing or out of step.",
                                segment.channel(), segment.from_ns()),
                     *event.mutable_assessment());
  }
}

class Runner {
 public:
  Runner(const std::string& building, JobSources& sources, std::stop_token stop)
      : building_(building), sources_(sources), stop_(std::move(stop)) {}

  void operator()(WarmUpJob& job) const {
    job.stream = ingest::read_mapped(reader(), job.map, job.window);
    for (int layer = 0; layer < job.unrecorded.layer_count(); ++layer) {
      const ingest::Coverage times = job.unrecorded.times(layer);
      for (const TimeWindow window : times.windows()) {
        const std::vector<SampleBlock> blocks = reader()(layer, widened(window, kSecondNs));
        for (SampleBlock& part : cut_to(job.unrecorded.within(layer, window), blocks)) {
          job.unrecorded_blocks.push_back({std::move(part), layer});
        }
      }
    }
  }

  void operator()(FilterJob& job) const {
    sources_.compute([&] {
      if (!job.filter) {
        job.filter = std::make_shared<estimators::DeepDrift>(job.file->model, job.options);
      }
      const std::size_t sensors = job.file->model.sensors.size();
      if (job.overloaded) {
        // The further behind it is, the more cheaply it must catch up.
        constexpr double kSlightLagS = 16;
        job.filter->reduce_effort();
        const auto slight_frames =
            static_cast<std::size_t>(kSlightLagS * job.file->drift.sample_rate_hz);
        for (auto frames = job.frames.size() / sensors; frames > slight_frames; frames /= 2) {
          job.filter->reduce_effort();
        }
      }
      for (std::size_t i = 0; i < job.frames.size(); i += sensors) {
        if (stop_.stop_requested()) return;
        job.filter->push(std::span(job.frames).subspan(i, sensors));
      }
      job.estimate = job.filter->estimate();
      keep_draws_to_blend(*job.file, job.estimate);
    });
  }

  void operator()(BlendJob& job) const {
    const auto tightened = with_tightened_limits(*job.file, job.event.initial_stiffness());
    blend(job.deep, tightened ? *tightened : *job.file, job.estimate, job.event);
    add_loss(*job.file, job.estimate, *job.event.mutable_assessment());
    add_sequence(*job.file, job.estimate, job.event);
    if (!job.file->design_spectrum) return;
    RunningSpectra spectra = job.spectra ? *job.spectra : RunningSpectra(*job.file);
    spectra.push(job.frames);
    spectra.compare(*job.file, *job.event.mutable_assessment());
    job.spectra = std::make_shared<const RunningSpectra>(std::move(spectra));
  }

  void operator()(FinalJob& job) const {
    const bool only_prices = job.cause == kSurvey || job.cause == kRepricing;
    if (job.earlier.assessment().axes().empty()) load_earlier(job, only_prices);
    if (job.cause == kRepricing) job.judged_with = job.current;
    v1::Event event = job.earlier;
    add_surveyed_drift(job.surveyed, *event.mutable_assessment());
    if (only_prices) return price(job, std::move(event));
    job.result = assess_again(job, std::move(event));
  }

  void operator()(SearchJob& job) const {
    constexpr TimeNs kPieceNs = 60 * kSecondNs;
    const TimeWindow window = widened(job.window, kPieceNs);
    SampleSpans missing = job.expected;
    job.never_stored = job.expected;
    if (!missing.empty()) job.never_stored.remove(sources_.held(building_));
    missing.remove(job.never_stored);
    SearchObserver observer(job);
    FastPath path(job.file, {}, observer);
    path.set_known_faults(job.known_faults);
    for (TimeNs from_ns = window.from_ns; from_ns < window.to_ns; from_ns += kPieceNs) {
      if (stop_.stop_requested()) return;
      std::vector<SampleBlock> blocks = ingest::read_mapped(
          reader(), job.map, intersection(window, {from_ns, from_ns + kPieceNs}));
      for (const SampleBlock& block : blocks) {
        for (const auto& each :
             ingest::spans_of(job.map, block.channel, ingest::window_of(block))) {
          missing.remove(each.span);
        }
      }
      job.has_other_channels |= drop_other_channels(*job.file, blocks);
      for_each_packet(blocks, kSecondNs, [&](const std::vector<SampleBlock>& packet) {
        path.push(packet);
        return true;
      });
    }
    const std::size_t ended = job.found.size();
    path.finish();
    // The samples stopped before this one did, and those that come next belong to it.
    for (v1::Event& event : std::span(job.found).subspan(ended)) {
      *event.mutable_end_time() =
          to_timestamp(window_of(event).to_ns + to_ns(job.file->detection.post_event_s));
    }
    std::erase_if(job.found,
                  [&](const auto& event) { return !overlap(window_of(event), job.window); });
    job.lacks_samples = !missing.empty();
  }

  void operator()(SensorJob& job) const {
    std::vector<SampleBlock> blocks = ingest::read_mapped(reader(), job.map, job.window);
    drop_other_channels(*job.file, blocks);
    if (blocks.empty() || stop_.stop_requested()) return;
    sources_.compute([&] {
      if (auto report = check_quiet_window(*job.file, blocks, job.window)) {
        job.report = std::make_shared<const v1::SensorReport>(*std::move(report));
      }
    });
  }

 private:
  ingest::LayerReader reader() const {
    return
        [this](int layer, TimeWindow window) { return sources_.samples(building_, layer, window); };
  }

  // Puts the stored assessment in place of a summary. New samples can be judged without it.
  void load_earlier(FinalJob& job, bool is_needed) const {
    try {
      const std::optional<v1::Event> stored = sources_.stored_event(job.earlier.id());
      const v1::Verdict verdict = peak_verdict(job.earlier.assessment());
      if (stored && worse(peak_verdict(stored->assessment()), verdict) ==
                        peak_verdict(stored->assessment())) {
        // Of an event that a full disk could not take, the database knows more than the state.
        if (job.earlier.assessment().provisional() && stored->has_end_time()) job.earlier = *stored;
        *job.earlier.mutable_assessment() = stored->assessment();
        job.earlier.set_revision(std::max(job.earlier.revision(), stored->revision()));
        return;
      }
    } catch (const std::runtime_error&) {
      if (is_needed) throw;
    }
    if (is_needed) throw std::invalid_argument("the database no longer has the event");
  }

  FilePointer own_file(const FinalJob& job) const {
    if (job.judged_with) return job.judged_with;
    const FilePointer stored = sources_.file_of(job.earlier);
    return stored ? stored : job.current;
  }

  FinalResult assess_again(FinalJob& job, v1::Event event) const {
    std::vector<SampleBlock> blocks = read_event(reader(), event);
    const FilePointer file =
        job.cause == kReanalysis && suits(*job.current, blocks) ? job.current : own_file(job);
    drop_other_channels(*file, blocks);
    job.lacks_samples = lacks_samples(job, *file, blocks);
    if (blocks.empty()) throw std::invalid_argument("the archive lacks the event's samples");
    FinalResult result;
    sources_.compute([&] { result = final_pass(*file, std::move(event), blocks); });
    doubt_clock_steps(result.event);
    return result;
  }

  // Only the cost is computed again: neither a survey nor a new price changes what was measured.
  void price(FinalJob& job, v1::Event event) const {
    v1::Assessment& assessment = *event.mutable_assessment();
    Draws draws;
    try {
      draws = draws_of(job, event);
      const FilePointer file = own_file(job);
      reprice(*file, draws, assessment);
      add_sequence(*file, estimate_from(*file, draws), event);
    } catch (const std::invalid_argument&) {
      if (job.cause == kRepricing) throw;
      if (assessment.has_loss()) {
        mark_lower_bound({"survey_not_priced",
                          "The cost leaves out the latest survey, since the event can no longer be "
                          "computed as it was. Analyse it again."},
                         *assessment.mutable_loss());
      }
    }
    job.result = FinalResult{.event = std::move(event), .draws = std::move(draws)};
  }

  // They are made anew for an event from before draws were kept, and while the database is down.
  Draws draws_of(const FinalJob& job, const v1::Event& event) const {
    try {
      Draws stored = sources_.stored_draws(event.id());
      if (!stored.empty()) return stored;
    } catch (const std::runtime_error&) {
      if (job.cause == kRepricing) throw;
    }
    FinalJob again = job;
    if (job.cause == kRepricing) again.judged_with.reset();
    FinalResult result = assess_again(again, event);
    if (again.lacks_samples ||
        peak_verdict(result.event.assessment()) != peak_verdict(event.assessment())) {
      throw std::invalid_argument("the event has no draws, and the archive no longer gives them");
    }
    return std::move(result.draws);
  }

  const std::string& building_;
  JobSources& sources_;
  std::stop_token stop_;
};

}  // namespace

std::vector<SampleBlock> cut_to(const SampleSpans& spans, const std::vector<SampleBlock>& blocks) {
  std::vector<SampleBlock> parts;
  for (const SampleSpan& span : spans.all()) {
    for (const SampleBlock& block : blocks) {
      if (block.channel != span.channel) continue;
      const TimeWindow own = moved(span.window, -ingest::half_period_ns(block.sample_rate_hz));
      SampleBlock part = ingest::slice(block, own.from_ns, own.to_ns);
      if (!part.values.empty()) parts.push_back(std::move(part));
    }
  }
  return parts;
}

void run(Job& job, JobSources& sources, const std::stop_token& stop) {
  try {
    std::visit(Runner(job.building, sources, stop), job.work);
  } catch (const std::runtime_error& error) {
    job.error = error.what();
    job.may_succeed_later = true;
  } catch (const std::exception& error) {
    job.error = error.what();
  }
}

}  // namespace plumbline::server
