#include "estimators/modal/stable_poles.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "estimators/modal/subspace.h"

namespace plumbline::estimators {
namespace {

constexpr std::size_t kParts = 8;        // Of the jackknife.
constexpr std::size_t kEdgeSamples = 3;  // Decimation rings at a record's ends.
// The frequencies that a rate serves, as shares of it.
constexpr double kBandLow = 0.07;
constexpr double kBandHigh = 0.35;
constexpr double kTopBandHigh = 0.48;
// Time grows with the cube of the outputs, and a model holds too few modes to need more than these.
constexpr std::size_t kMostOutputs = 16;

using Cluster = std::vector<const Pole*>;

struct RateBand {
  std::size_t factor = 1;
  HankelLayout layout;
  double low_hz = 0;
  double high_hz = 0;
};

// Enough rows for several cycles, as far as the cost and the record's length allow.
std::optional<HankelLayout> layout_for(std::size_t outputs, std::size_t inputs,
                                       std::size_t samples) {
  constexpr std::size_t kWantedSize = 128;
  constexpr std::size_t kFewestRows = 6;
  constexpr std::size_t kSamplesPerUnknown = 3;
  const std::size_t wanted = std::clamp<std::size_t>(kWantedSize / outputs, 10, 40);
  const std::size_t rows =
      std::min(wanted, samples / (kSamplesPerUnknown * (outputs + 2 * inputs) + 4));
  if (rows < kFewestRows) return std::nullopt;
  return HankelLayout{outputs, inputs, rows};
}

std::vector<RateBand> plan_bands(const RecordSpectrum& spectrum, std::size_t inputs,
                                 double highest_hz) {
  constexpr double kLowestHz = 0.05;
  constexpr double kFewestCycles = 3;
  // Earthquake records are short, and need the lowest rate that still leaves enough samples.
  const std::size_t step = inputs > 0 ? 2 : 4;
  const double lowest_hz = std::max(kLowestHz, kFewestCycles / spectrum.duration_s());
  std::size_t factor = 1;
  while (kTopBandHigh * spectrum.sample_rate_hz() / (2 * factor) >= highest_hz) factor *= 2;
  std::vector<RateBand> bands;
  for (; bands.empty() || bands.back().low_hz > lowest_hz; factor *= step) {
    const double rate_hz = spectrum.sample_rate_hz() / factor;
    const auto layout = layout_for(std::min(spectrum.channels() - inputs, kMostOutputs), inputs,
                                   static_cast<std::size_t>(spectrum.duration_s() * rate_hz));
    if (!layout) break;
    bands.push_back({factor, *layout, kBandLow * rate_hz,
                     std::min(highest_hz, (bands.empty() ? kTopBandHigh : kBandHigh) * rate_hz)});
  }
  if (!bands.empty()) bands.back().low_hz = lowest_hz;
  return bands;
}

// Up to 1 for two poles that are the same mode.
double distance(const Pole& centre, const Pole& other) {
  constexpr double kShapeTolerance = 0.05;
  const double frequency_tolerance = std::clamp(centre.damping_ratio / 2, 0.01, 0.04);
  const double damping_tolerance = std::max(centre.damping_ratio, 0.02);
  return std::max({std::abs(other.frequency_hz / centre.frequency_hz - 1) / frequency_tolerance,
                   std::abs(other.damping_ratio - centre.damping_ratio) / damping_tolerance,
                   (1 - modal_assurance(centre.shape, other.shape)) / kShapeTolerance});
}

// The free pole of each order that is nearest to the centre, where one is near.
Cluster gather(const Pole& centre, const Cluster& free) {
  Cluster cluster;
  for (const Pole* pole : free) {
    const double away = distance(centre, *pole);
    if (away > 1) continue;
    if (cluster.empty() || cluster.back()->order != pole->order) {
      cluster.push_back(pole);
    } else if (away < distance(centre, *cluster.back())) {
      cluster.back() = pole;
    }
  }
  return cluster;
}

// The fullest first. The poles come by order.
std::vector<Cluster> cluster_poles(const std::vector<Pole>& poles, std::size_t fewest) {
  Cluster free;
  for (const Pole& pole : poles) free.push_back(&pole);
  std::vector<Cluster> clusters;
  while (true) {
    Cluster fullest;
    for (const Pole* centre : free) {
      Cluster cluster = gather(*centre, free);
      if (cluster.size() > fullest.size()) fullest = std::move(cluster);
    }
    if (fullest.size() < fewest) return clusters;
    std::erase_if(free, [&](const Pole* pole) { return std::ranges::count(fullest, pole) > 0; });
    clusters.push_back(std::move(fullest));
  }
}

double median_over(const Cluster& cluster, double Pole::* field) {
  std::vector<double> values;
  for (const Pole* pole : cluster) values.push_back(pole->*field);
  return median_of(std::move(values));
}

// The pole nearest to the cluster's medians, and of a low order: high ones split a mode in two.
const Pole& typical_of(const Cluster& cluster) {
  constexpr double kCostOfOrder = 0.03;
  const double frequency_hz = median_over(cluster, &Pole::frequency_hz);
  const double damping_ratio = median_over(cluster, &Pole::damping_ratio);
  return **std::ranges::min_element(cluster, {}, [&](const Pole* pole) {
    return std::hypot(pole->frequency_hz / frequency_hz - 1, pole->damping_ratio - damping_ratio) +
           kCostOfOrder * pole->order * std::abs(damping_ratio);
  });
}

double aligned_value(const Pole& pole, std::span<const double> guide, std::size_t output) {
  return dot(pole.shape, guide) < 0 ? -pole.shape[output] : pole.shape[output];
}

std::vector<double> median_shape(const Cluster& cluster) {
  std::vector<double> shape(cluster.front()->shape.size());
  for (std::size_t i = 0; i < shape.size(); ++i) {
    std::vector<double> values;
    for (const Pole* pole : cluster) values.push_back(aligned_value(*pole, cluster[0]->shape, i));
    shape[i] = median_of(std::move(values));
  }
  return shape;
}

// The deviations are `scale` times the root of the summed squares about the poles' mean.
void widen(const Cluster& poles, double scale, VibrationMode& mode) {
  const auto spread = [&](double& deviation, const auto& value_of) {
    double mean = 0;
    for (const Pole* pole : poles) mean += value_of(*pole) / static_cast<double>(poles.size());
    double squares = 0;
    for (const Pole* pole : poles) squares += std::pow(value_of(*pole) - mean, 2);
    deviation = std::max(deviation, scale * std::sqrt(squares));
  };
  spread(mode.frequency_deviation_hz, [](const Pole& pole) { return pole.frequency_hz; });
  spread(mode.damping_deviation, [](const Pole& pole) { return pole.damping_ratio; });
  for (std::size_t i = 0; i < mode.shape.size(); ++i) {
    spread(mode.shape_deviation[i],
           [&](const Pole& pole) { return aligned_value(pole, mode.shape, i); });
  }
}

// The mixes of the outputs that move most within the band, which span its modes' shapes. None where
// the layout has room for every output.
Rows principal_directions(const RecordSpectrum& spectrum, const RateBand& band) {
  const std::size_t outputs = spectrum.channels() - band.layout.inputs;
  if (outputs == band.layout.outputs) return {};
  Rows power = spectrum.cross_power(spectrum.bin_at(std::min(band.low_hz, band.high_hz)),
                                    spectrum.bin_at(band.high_hz) + 1);
  power.resize(outputs);
  for (std::vector<double>& row : power) row.resize(outputs);
  const Rows ascending = symmetric_eigenpairs(power).vectors;
  return {ascending.end() - band.layout.outputs, ascending.end()};
}

// The outputs along each direction, and then the inputs as they are.
Rows projected(Rows signals, const Rows& directions) {
  if (directions.empty()) return signals;
  const std::size_t outputs = directions.front().size();
  Rows mixes = zero_rows(directions.size(), signals.front().size());
  for (std::size_t k = 0; k < mixes.size(); ++k) {
    for (std::size_t i = 0; i < outputs; ++i) {
      for (std::size_t t = 0; t < mixes[k].size(); ++t) {
        mixes[k][t] += directions[k][i] * signals[i][t];
      }
    }
  }
  mixes.insert(mixes.end(), signals.begin() + outputs, signals.end());
  return mixes;
}

// The models of one band: of the whole record, and of the record less each of its parts.
class BandModels {
 public:
  BandModels(const RecordSpectrum& spectrum, const RateBand& band)
      : layout_(band.layout), rate_hz_(spectrum.sample_rate_hz() / band.factor) {
    const Rows directions = principal_directions(spectrum, band);
    directions_by_channel_ = transposed(directions);
    const Rows signals = projected(spectrum.decimated(band.factor), directions);
    samples_ = signals.front().size() - 2 * layout_.rows - 2 * kEdgeSamples;
    for (std::size_t part = 0; part < kParts; ++part) {
      parts_.push_back(hankel_products(signals, layout_, kEdgeSamples + samples_ * part / kParts,
                                       kEdgeSamples + samples_ * (part + 1) / kParts));
    }
    whole_ = parts_.front();
    for (std::size_t part = 1; part < kParts; ++part) add_scaled(whole_, parts_[part], 1);
  }

  Realisation whole() const { return {whole_, layout_, rate_hz_}; }

  // With their shapes by channel.
  std::vector<Pole> poles_of(const Realisation& model, int order) const {
    std::vector<Pole> poles = model.poles(order);
    if (directions_by_channel_.empty()) return poles;
    for (Pole& pole : poles)
      pole.shape = row_products({pole.shape}, directions_by_channel_).front();
    return poles;
  }

  // The most that noise alone would seem to be predictable: the largest squared canonical
  // correlation between unrelated sets of p and q variables (Wachter).
  double chance_predictability() const {
    const auto free = static_cast<double>(samples_ - layout_.rows * layout_.inputs);
    const double p = std::min(0.5, layout_.rows * (layout_.outputs + layout_.inputs) / free);
    const double q = std::min(0.5, layout_.rows * layout_.outputs / free);
    return std::pow(std::sqrt(p * (1 - q)) + std::sqrt(q * (1 - p)), 2);
  }

  // The pole's counterpart without each part, where it has one.
  Cluster jackknife(const Pole& pole) {
    constexpr double kFarthest = 4;
    while (without_.size() < kParts) {
      Rows rest = whole_;
      add_scaled(rest, parts_[without_.size()], -1);
      without_.emplace_back(rest, layout_, rate_hz_);
    }
    std::vector<std::vector<Pole>>& by_part = poles_without_[pole.order];
    while (by_part.size() < kParts) {
      by_part.push_back(poles_of(without_[by_part.size()], pole.order));
    }
    Cluster found;
    for (const std::vector<Pole>& poles : by_part) {
      const auto nearest = std::ranges::min_element(
          poles, {}, [&](const Pole& other) { return distance(pole, other); });
      if (nearest != poles.end() && distance(pole, *nearest) < kFarthest)
        found.push_back(&*nearest);
    }
    return found;
  }

 private:
  HankelLayout layout_;
  double rate_hz_;
  Rows directions_by_channel_;
  std::size_t samples_ = 0;
  std::vector<Rows> parts_;
  Rows whole_;
  std::vector<Realisation> without_;
  std::map<int, std::vector<std::vector<Pole>>> poles_without_;
};

std::optional<VibrationMode> confirm(const Cluster& cluster, const RecordSpectrum& spectrum,
                                     bool driven, BandModels& models) {
  constexpr double kLeastPredictability = 0.6;
  constexpr double kLeastCollinearity = 0.5;
  constexpr double kTolerableWander = 0.015;
  if (median_over(cluster, &Pole::collinearity) < kLeastCollinearity) return std::nullopt;
  const Pole& typical = typical_of(cluster);
  VibrationMode mode = {.frequency_hz = typical.frequency_hz,
                        .damping_ratio = std::max(0.0, typical.damping_ratio),
                        .shape = median_shape(cluster),
                        .shape_deviation = std::vector<double>(typical.shape.size())};
  // A short earthquake record has no spectrum fine enough to show a peak.
  const double needed = std::max(kLeastPredictability, (1 + models.chance_predictability()) / 2);
  if (driven ? median_over(cluster, &Pole::predictability) < needed : !spectrum.shows_peak(mode)) {
    return std::nullopt;
  }
  // A single blow or a short earthquake may lie wholly in one or two parts.
  const Cluster repeats = models.jackknife(typical);
  if (repeats.size() + 2 < kParts) return std::nullopt;
  widen(repeats, std::sqrt((kParts - 1.0) / static_cast<double>(repeats.size())), mode);
  widen(cluster, 1 / std::sqrt(cluster.size()), mode);
  for (std::size_t i = 0; i < mode.shape.size(); ++i) {  // The jackknife saw only one order.
    mode.shape_deviation[i] =
        std::hypot(mode.shape_deviation[i], mode.shape[i] - aligned_value(typical, mode.shape, i));
  }
  if (driven) return mode;
  // A pole that wanders by its own half-power width is a ripple on another mode's flank.
  if (mode.frequency_deviation_hz >
      std::max(kTolerableWander, mode.damping_ratio / 2) * mode.frequency_hz) {
    return std::nullopt;
  }
  apply_uncertainty_laws(mode, spectrum.duration_s());
  return mode;
}

void search_band(const RecordSpectrum& spectrum, const RateBand& band, StablePoles& found) {
  constexpr double kStableShareOfOrders = 0.35;
  constexpr std::size_t kFewestOrders = 3;
  BandModels models(spectrum, band);
  const Realisation whole = models.whole();
  std::vector<Pole> poles;
  for (int order = 2; order <= whole.highest_order(); order += 2) {
    for (Pole& pole : models.poles_of(whole, order)) {
      if (pole.frequency_hz >= band.low_hz && pole.frequency_hz <= band.high_hz &&
          pole.damping_ratio > -kLeastModalDamping && pole.damping_ratio < kMostModalDamping) {
        poles.push_back(std::move(pole));
      }
    }
  }
  const std::size_t first_point = found.diagram.size();
  for (const Pole& pole : poles) found.diagram.push_back({pole.frequency_hz, pole.order});
  const auto fewest = static_cast<std::size_t>(kStableShareOfOrders * whole.highest_order() / 2);
  for (const Cluster& cluster : cluster_poles(poles, std::max(kFewestOrders, fewest))) {
    std::optional<VibrationMode> mode = confirm(cluster, spectrum, band.layout.inputs > 0, models);
    if (!mode) continue;
    found.modes.push_back(*std::move(mode));
    for (const Pole* pole : cluster)
      found.diagram[first_point + (pole - poles.data())].chosen = true;
  }
}

}  // namespace

StablePoles find_stable_poles(const RecordSpectrum& spectrum, std::size_t inputs,
                              double highest_hz) {
  StablePoles found;
  for (const RateBand& band : plan_bands(spectrum, inputs, highest_hz)) {
    search_band(spectrum, band, found);
  }
  std::ranges::stable_sort(found.modes, {}, [](const VibrationMode& mode) {
    return std::hypot(mode.frequency_deviation_hz / mode.frequency_hz, mode.damping_deviation);
  });
  found.modes = distinct_modes(found.modes);
  return found;
}

}  // namespace plumbline::estimators
