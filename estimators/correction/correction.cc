#include "estimators/correction/correction.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "estimators/calibration/settings.h"
#include "estimators/correction/cues.h"
#include "estimators/drift/bands.h"
#include "estimators/loss/distributions.h"

namespace plumbline::estimators {
namespace {

constexpr double kNormal75 = 0.6744897501960817;

// At a standard normal number. Past the band nothing was fitted, so the slope there is bounded.
double log_factor_at(const Correction& correction, double normal) {
  constexpr double kSteepestTail = 0.5;
  const auto [low, median, quartile, high] = correction;
  if (normal < 0) return std::lerp(median, low, -normal / kNormal95);
  if (normal < kNormal75) return std::lerp(median, quartile, normal / kNormal75);
  const double slope = (high - quartile) / (kNormal95 - kNormal75);
  return high +
         (normal - kNormal95) * (normal < kNormal95 ? slope : std::min(slope, kSteepestTail));
}

void reshape(std::vector<double>& draws, const Subject& subject, const Correction& correction,
             std::span<const double> normals) {
  std::vector<std::pair<double, std::size_t>> ranked(draws.size());
  for (std::size_t i = 0; i < draws.size(); ++i) ranked[i] = {draws[i], i};
  std::ranges::sort(ranked);
  for (std::size_t rank = 0; rank < draws.size(); ++rank) {
    const double factor = std::exp(log_factor_at(correction, normals[rank]));
    draws[ranked[rank].second] =
        std::max(0.0, (subject.band.value + subject.floor) * factor - subject.floor);
  }
}

Rows& rows_of(Posterior& posterior, Quantity quantity) {
  if (quantity == kAcceleration) return posterior.demand.acceleration_m_per_s2;
  if (quantity == kResidual) return posterior.demand.residual_drift_ratio;
  return quantity == kBending ? posterior.bending_ratio : posterior.demand.drift_ratio;
}

bool is_measured(const Findings& findings, std::size_t story) {
  const std::vector<int>& levels = findings.measured_levels;
  return std::ranges::count(levels, story) + std::ranges::count(levels, story + 1) == 2;
}

// What no network may do to a drift.
Correction guarded(Correction correction, const Findings& findings, const Subject& subject) {
  const Band& own = subject.band;
  if (!(own.low > 0)) return correction;
  const bool has_ground = findings.method == Method::kMarginalParticle;
  const bool measured = is_measured(findings, subject.row);
  // What was measured keeps its value, and gets only its band from the network.
  if (measured || (!findings.cues.may_lower && correction.median < 0)) {
    const double shift = std::exchange(correction.median, 0);
    correction.low = std::min(correction.low, correction.low - shift);
    correction.upper_quartile -= shift;
    correction.high = std::max(correction.high, correction.high - shift);
  }
  if (has_ground || measured) {
    correction.high = std::max(correction.high, std::log(own.high / own.value));
    // Real buildings misfit for other reasons than the corpus's do. Between sensors, a drift is not
    // known better than the motion is explained.
    if (!measured)
      correction.high = std::max(correction.high, correction.median + kNormal95 * findings.misfit);
  } else {
    // The band stops where the building would have fallen.
    const double most =
        std::max(correction.median, std::log(settings::kLargestStandingDriftRatio / own.value));
    correction.high = std::min(correction.high, most);
    correction.upper_quartile = std::min(correction.upper_quartile, most);
  }
  // Across a measured story the particles differ only by the sensors' noise, which also raises a
  // peak. So the band reaches twice as far down as theirs.
  if (measured) correction.low = std::min(correction.low, std::log(own.low / own.high));
  return correction;
}

}  // namespace

Correction correction_of(const Network& network, std::span<const double> inputs) {
  if (std::ssize(inputs) != network.inputs) {
    throw std::logic_error("the cues have changed; run tests/calibration/calibrate.py");
  }
  const float* next = network.numbers.data();
  std::vector<double> values;
  for (const double input : inputs) {
    const double within = std::isnan(input) ? next[1] : std::clamp<double>(input, next[0], next[2]);
    values.push_back((within - next[1]) * next[3]);
    next += 4;
  }
  for (const int units : {network.hidden, 4}) {
    std::vector<double> layer(units);
    for (double& value : layer) {
      value = std::tanh(
          std::inner_product(values.begin(), values.end(), next, double{next[values.size()]}));
      next += values.size() + 1;
    }
    values = std::move(layer);
  }
  // Each half of the band lies between 0.6% and a factor of 30.
  const auto half = [&](double output) { return network.widening * 0.14 * std::exp(3.2 * output); };
  const double median = network.largest_shift * values[0];
  return {median - half(values[1]), median, median + half(values[2]) * (0.41 + 0.35 * values[3]),
          median + half(values[2])};
}

std::vector<Subject> subjects_of(const Findings& findings, Quantity quantity) {
  const Posterior& particles = findings.particles;
  const Cues& cues = findings.cues;
  std::vector<Subject> subjects;
  const auto add = [&](std::size_t row, const std::vector<double>& draws, double floor,
                       const Rows& own) {
    const Band band = band_of(draws);
    const double centre = band.value + floor;
    Subject& subject = subjects.emplace_back(Subject{row, band, floor, cues.building});
    subject.inputs.insert(subject.inputs.end(), own[row].begin(), own[row].end());
    subject.inputs.insert(subject.inputs.end(),
                          {std::log(centre), log_spread(centre, band.high + floor),
                           log_spread(band.low + floor, centre)});
  };
  const Rows& drift = particles.demand.drift_ratio;
  if (quantity == kLargestDrift) {
    add(likeliest_worst_story(drift).story, largest_by_draw(drift), 0, cues.stories);
    return subjects;
  }
  if (quantity == kBending && particles.bending_ratio.empty()) return subjects;
  const double bending_floor =
      quantity == kBending ? band_of(largest_by_draw(particles.bending_ratio)).value / 2 : 0;
  for (std::size_t row = 0; row < drift.size() + (quantity == kAcceleration); ++row) {
    if (quantity == kDrift) {
      add(row, drift[row], 0, cues.stories);
    } else if (quantity == kResidual) {
      // Less than a fiftieth of the peak cannot be told from nothing.
      add(row, particles.demand.residual_drift_ratio[row], band_of(drift[row]).value / 50,
          cues.stories);
    } else if (quantity == kBending) {
      // Where a wall hardly bends, it does not matter by what factor.
      add(row, particles.bending_ratio[row], bending_floor, cues.stories);
    } else if (std::ranges::count(findings.measured_levels, row) == 0) {
      add(row, particles.demand.acceleration_m_per_s2[row], 0, cues.levels);
    }
  }
  return subjects;
}

void correct(const Findings& findings, Posterior& draws) {
  const auto& networks = kNetworks.at(findings.method == Method::kMarginalParticle);
  Rows& drift = draws.demand.drift_ratio;
  std::vector<double> normals(drift.front().size());
  for (std::size_t i = 0; i < normals.size(); ++i)
    normals[i] = normal_quantile((i + 0.5) / normals.size());

  for (const Quantity quantity : {kDrift, kAcceleration, kResidual, kBending}) {
    for (const Subject& subject : subjects_of(findings, quantity)) {
      const Correction fitted = correction_of(networks[quantity], subject.inputs);
      reshape(rows_of(draws, quantity)[subject.row], subject,
              quantity == kDrift ? guarded(fitted, findings, subject) : fitted, normals);
    }
  }
  // The verdict rests on the largest drift, which has a correction of its own. In each draw the
  // worst story takes it.
  const Subject subject = subjects_of(findings, kLargestDrift).front();
  const std::vector<double> before = largest_by_draw(drift);
  std::vector<double> largest = before;
  reshape(largest, subject,
          guarded(correction_of(networks[kLargestDrift], subject.inputs), findings, subject),
          normals);
  for (std::size_t story = 0; story < drift.size(); ++story) {
    const bool stands =
        findings.method != Method::kMarginalParticle && is_measured(findings, story);
    for (std::size_t i = 0; i < largest.size(); ++i) {
      double& peak = drift[story][i];
      if (!stands) peak = peak == before[i] ? largest[i] : std::min(peak, largest[i]);
      if (!findings.least.drift_ratio.empty()) {
        const std::vector<double>& seen = findings.least.drift_ratio[story];
        peak = std::max(peak, seen[i % seen.size()]);
      }
      double& residual = draws.demand.residual_drift_ratio[story][i];
      residual = std::min(residual, peak);
    }
  }
}

}  // namespace plumbline::estimators
