#pragma once

#include <span>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// What double integration alone says of a record. The lowest measured level is the base. Series
// have the record's rate and length, and are NaN where their level or the base is out.
struct MeasuredMotion {
  double sample_rate_hz = 0;
  std::vector<int> levels;  // Those above the base.
  Rows displacement_m;      // By entry of `levels`, from the base.
  Rows deviation_m;         // Of the displacement from the level below.
  std::vector<double> base_m_per_s2;

  // The samples that hold the shaking.
  std::size_t first = 0;
  std::size_t last = 0;

  double start_s() const { return first / sample_rate_hz; }
  double length_s() const { return (last - first) / sample_rate_hz; }
};

// As [first, last): from a period before the sway first reaches a few percent of its peak, to three
// after it last passes a fifth. No peak can lie outside, and the building shows before and after.
std::pair<std::size_t, std::size_t> find_shaking(const AxisRecord& record, double period_s,
                                                 double rate_hz);

bool has_gap(const std::vector<double>& series, std::size_t first, std::size_t last);

// Gaps too short to matter are bridged by a straight line.
AxisRecord with_short_gaps_filled(AxisRecord record, double sample_rate_hz);

MeasuredMotion measure_motion(const AxisSetup& setup, const AxisRecord& record);

// By cubic interpolation, at a position in samples. The ends are held.
double value_at(std::span<const double> series, double position);

}  // namespace plumbline::estimators
