#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <variant>
#include <vector>

#include "estimators/drift/building_drift.h"
#include "ingest/archive/layers.h"
#include "ingest/conditioning/clock_map.h"
#include "server/assess/final_pass.h"

// The work that step() hands out, because it is slow or reads the archive. A job shares nothing
// with the building's state. It is filled in with its result, and comes back as an input.

namespace plumbline::v1 {
class SensorReport;
}  // namespace plumbline::v1

namespace plumbline::server {

class RunningSpectra;

using FilePointer = std::shared_ptr<const BuildingFile>;
using Draws = google::protobuf::RepeatedPtrField<v1::AxisDraws>;

// Why an event gets a new result. These are stored, as in v1::EventRevision.
inline constexpr std::string_view kFinalPass = "final_pass";
inline constexpr std::string_view kLateSamples = "late_samples";
inline constexpr std::string_view kSurvey = "survey";
inline constexpr std::string_view kReanalysis = "reanalysis";
inline constexpr std::string_view kRepricing = "repricing";
// The samples have stopped in mid-event. The result stays provisional.
inline constexpr std::string_view kSoFar = "so_far";

// Reads what a new fast path needs to carry on a stream.
struct WarmUpJob {
  ingest::ClockMap map;
  TimeWindow window;
  ingest::SampleSpans unrecorded;  // Stored after the state last was.

  std::vector<ingest::SampleBlock> stream;
  std::vector<ingest::LayeredBlock> unrecorded_blocks;
};

// Takes the deep path's filter through more frames of an event.
struct FilterJob {
  FilePointer file;
  estimators::DriftOptions options;
  std::vector<double> frames;
  bool overloaded = false;
  std::shared_ptr<estimators::DeepDrift> filter;  // Null at first.

  estimators::BuildingEstimate estimate;
};

// Blends the newest estimates of both paths into the event, and prices them.
struct BlendJob {
  FilePointer file;
  std::uint64_t estimate_number = 0;
  estimators::BuildingEstimate deep;
  estimators::BuildingEstimate estimate;
  v1::Event event;
  // The job replaces the ground's spectra with ones that have taken in these frames too.
  std::shared_ptr<const RunningSpectra> spectra;
  std::vector<double> frames;
};

// Gives an event a new final result.
struct FinalJob {
  std::string cause;
  FilePointer judged_with;  // Null when the state no longer has that version.
  FilePointer current;
  v1::Event earlier;  // A summary is replaced with the stored event.
  v1::SurveyedDrift surveyed;
  ingest::SampleSpans received;
  std::uint64_t estimate_number = 0;

  std::optional<FinalResult> result;
  // The archive holds less of the event than the earlier result rests on.
  bool lacks_samples = false;
};

// Runs a detector over archived samples.
struct SearchJob {
  FilePointer file;
  TimeWindow window;
  google::protobuf::RepeatedPtrField<v1::SensorFault> known_faults;
  ingest::SampleSpans spans;     // Those that are judged once it is done.
  ingest::SampleSpans expected;  // Those of them that the archive must have, if it claims them.
  ingest::ClockMap map;          // For the samples around them.
  bool for_retention = false;    // For retention: it makes no events.

  std::vector<v1::Event> found;
  ingest::Coverage loud;  // When `spans` shake.
  bool lacks_samples = false;
  ingest::SampleSpans never_stored;  // Of `expected`.
  bool has_other_channels = false;
};

// Checks the sensors against each other in a window of archived samples, if that was quiet.
struct SensorJob {
  FilePointer file;
  TimeWindow window;
  ingest::ClockMap map;

  std::shared_ptr<const v1::SensorReport> report;  // Null when the window shook or lacks samples.
};

struct Job {
  // A building runs at most one job of each kind. They are in the order of `work`.
  enum Kind { kWarmUp, kFilter, kBlend, kFinal, kSearch, kSensors, kKindCount };

  std::uint64_t id = 0;
  std::string building;
  double urgency = 0;
  std::variant<WarmUpJob, FilterJob, BlendJob, FinalJob, SearchJob, SensorJob> work;
  std::optional<std::string> error;
  bool may_succeed_later = false;  // The error is the disk's or the database's.

  Kind kind() const { return static_cast<Kind>(work.index()); }
};

// What jobs may read. Reads throw std::runtime_error when the disk or the database fails.
class JobSources {
 public:
  virtual ~JobSources() = default;
  virtual std::vector<ingest::SampleBlock> samples(const std::string& building, int layer,
                                                   TimeWindow window) = 0;
  // The samples that the archive claims to hold.
  virtual ingest::SampleSpans held(const std::string& building) = 0;
  virtual std::optional<v1::Event> stored_event(const std::string& id) = 0;
  // Of its latest revision that has any.
  virtual Draws stored_draws(const std::string& event) = 0;
  // The building's file as the event was judged with it, or null.
  virtual FilePointer file_of(const v1::Event& event) = 0;
  // Runs a long computation that reads none of the above, and that a stopping server may abandon.
  virtual void compute(const std::function<void()>& computation) = 0;
};

// The parts of the blocks that lie in the spans, whatever their layer.
std::vector<ingest::SampleBlock> cut_to(const ingest::SampleSpans& spans,
                                        const std::vector<ingest::SampleBlock>& blocks);

// Fills in the result or the error. A job that is asked to stop may return without either.
void run(Job& job, JobSources& sources, const std::stop_token& stop);

}  // namespace plumbline::server
