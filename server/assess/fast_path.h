#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "estimators/drift/building_drift.h"
#include "ingest/conditioning/conditioner.h"
#include "server/assess/event_detector.h"
#include "server/assess/final_pass.h"
#include "server/assess/live_sensors.h"
#include "server/building/building_file.h"

namespace plumbline::server {

class PartWatch;

// What the fast path finds. It calls these on its own thread, so they must not wait.
class FastPathObserver {
 public:
  virtual ~FastPathObserver() = default;
  // Each instant, with every channel.
  virtual void on_frame(TimeNs /*time_ns*/, std::span<const double> /*acceleration*/,
                        const estimators::FastDrift& /*drift*/) {}
  // When an event begins, once a second after that, and when its verdict gets worse.
  // `frames` has the horizontal channels' frames since the previous call, one after another; the
  // first call's go back to the event's start.
  virtual void on_estimate(const v1::Event& /*event*/,
                           const estimators::BuildingEstimate& /*estimate*/,
                           std::span<const double> /*frames*/) {}
  virtual void on_event_end(const v1::Event& event) = 0;
};

// One building's samples to events and provisional drift. It is driven by sample time alone, so a
// live stream, a replay and a file give the same results.
class FastPath {
 public:
  // Throws std::invalid_argument for a building that its method cannot serve.
  FastPath(std::shared_ptr<const BuildingFile> building, Stiffness stiffness,
           FastPathObserver& observer);
  ~FastPath();

  // The blocks have passed ingest::validate() and name channels of the building.
  void push(std::span<const ingest::SampleBlock> blocks) { conditioner_.push(blocks); }
  // Ends the stream, and with it any event.
  void finish();

  // Takes effect when the building is next at rest.
  void set_stiffness(Stiffness stiffness);
  // The faults of the installation that are remembered. Each new event starts from them.
  void set_known_faults(google::protobuf::RepeatedPtrField<v1::SensorFault> faults) {
    known_faults_ = std::move(faults);
  }
  // An alarm may wait for under a second of samples that could show a spoilt sensor. Call this when
  // they have stopped coming, to send it on the evidence so far.
  void release_alarm();
  // Call it after a restart, before the stream's samples are fed again, with what closed_until_ns()
  // and shaking() gave. Earlier events are not found again, and one that was under way keeps its
  // trigger.
  void resume(TimeNs closed_until_ns, bool shaking);
  // For a restart without that: where the earlier samples ended, so that an outage is still seen.
  void begin_after(TimeNs end_ns) { earlier_end_ns_ = end_ns; }
  // Ends the event under way as event_if_cut_off() gives it.
  void abandon_event();

  const ingest::Conditioner& conditioner() const { return conditioner_; }
  // The end of the newest frame.
  std::optional<TimeNs> time_ns() const { return time_ns_; }
  // Samples before this come too late to count. After resume() it can be ahead of time_ns().
  std::optional<TimeNs> judged_ns() const { return std::max(time_ns_, resumed_at_ns_); }
  // Every event that was triggered before this has ended.
  std::optional<TimeNs> closed_until_ns() const;
  bool shaking() const { return event_.has_value(); }
  // The event under way as it would end if no more samples came.
  v1::Event event_if_cut_off() const;
  // Whether the healthy sensors could show that drift stays within the limits.
  bool can_judge() const;

 private:
  void take(TimeNs time_ns, std::span<const double> acceleration);
  void step(TimeNs time_ns, std::span<const double> acceleration);
  void restart_estimator();
  void begin_event();
  bool may_have_worsened() const;
  void publish_if_worse();
  void publish_if_parts_worse();
  void reset_peaks();
  v1::Assessment assessment_of(const estimators::BuildingEstimate& estimate) const;
  void publish_estimate();
  void publish(estimators::BuildingEstimate estimate, bool may_wait = true);
  LiveSensors::Finding check_sensors();
  TimeNs first_frame_ns() const;
  void end_event(const v1::Event& event);

  std::shared_ptr<const BuildingFile> building_;
  FastPathObserver& observer_;
  std::size_t sensors_;
  TimeNs period_ns_;
  Stiffness stiffness_;
  std::optional<Stiffness> next_stiffness_;
  ingest::Conditioner conditioner_;
  EventDetector detector_;
  std::optional<estimators::FastDrift> drift_;
  std::unique_ptr<PartWatch> parts_;  // Null for a building without parts.
  std::optional<TimeNs> time_ns_;
  std::optional<TimeNs> resumed_at_ns_;  // Triggers before this belong to events that have ended.
  std::optional<TimeNs> expected_trigger_ns_;
  std::optional<TimeNs> earlier_end_ns_;  // Until the first frame.
  std::optional<TimeWindow> outage_;      // The latest long gap in every channel.

  RecentFrames recent_;  // For the pre-event buffer, and to start the estimator again.
  LiveSensors live_sensors_;
  google::protobuf::RepeatedPtrField<v1::SensorFault> known_faults_;
  std::vector<double> mended_;  // The newest frame, as the estimators get it.
  bool alarm_waits_ = false;

  std::optional<v1::Event> event_;
  bool began_unseen_ = false;
  std::vector<double> unsent_frames_;
  TimeNs next_estimate_ns_ = 0;
};

}  // namespace plumbline::server
