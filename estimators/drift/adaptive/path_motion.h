#pragma once

#include <map>
#include <vector>

#include "estimators/drift/adaptive/filter_bank.h"
#include "estimators/structure/symmetric_matrix.h"

// How the building moved, given histories of which member of a filter bank was right.

namespace plumbline::estimators {

using Paths = std::vector<std::vector<int>>;  // The tracker's states, as [block][particle].

// The part of a record that the bank is run on.
struct Passage {
  const AxisRecord& record;
  std::size_t first = 0;
  std::size_t last = 0;

  // Calls `on_step` with whether the step ends a block.
  template <typename OnStep>
  void run(FilterBank& bank, OnStep on_step) const {
    bank.restart();
    std::vector<double> frame(record.size());
    for (std::size_t k = first; k < last; ++k) {
      for (std::size_t i = 0; i < frame.size(); ++i) frame[i] = record[i][k];
      if (bank.push(frame)) on_step(bank.block_complete() || k + bank.samples_per_step() >= last);
    }
  }
};

// The particles that pass through one member in one block, and its peaks there.
struct Visit {
  double weight = 0;
  double roof_m = 0;
  std::vector<double> drift_m;  // By story.
};

struct PathMotion {
  std::vector<std::map<int, Visit>> visits;  // By block and member.
  // The means over the particles.
  Rows displacement_m;  // By floor and step.
  Rows acceleration;    // By level and step.
};

// Displacement comes from a smoother where a lone sensor is high in the building, and otherwise
// from the bank's own filters.
PathMotion follow_paths(const AxisSetup& setup, FilterBank& bank, const Passage& passage,
                        const Paths& paths);

}  // namespace plumbline::estimators
