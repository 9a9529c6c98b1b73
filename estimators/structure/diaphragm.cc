#include "estimators/structure/diaphragm.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {
namespace {

// Two sensors within 16 degrees of each other count as parallel.
constexpr double kParallelTolerance = 0.02;
// A lone sensor within 15 degrees of an axis stands for that axis: this is the cosine squared.
constexpr double kLeastAlignment = 0.933;
// The sum of squared lever arms of two sensors a metre apart.
constexpr double kLeastLeverageM2 = 0.5 - 1e-9;
// Larger than any shaking, and small enough that no square of it overflows.
constexpr double kLargestReading = 1e6;

// One level's least squares. Every vector is by sensor, and zero for those of other levels.
struct LevelFit {
  Rows translation;  // By axis, as if there were no twist; empty when not observed.
  std::vector<double> lever_m;
  std::vector<double> twist;
};

LevelFit fit_level(const std::vector<SensorPlacement>& sensors, const std::vector<char>& working,
                   int level) {
  const std::size_t count = sensors.size();
  Rows along = zero_rows(kAxisCount, count);
  LevelFit fit{.translation = zero_rows(kAxisCount, count), .lever_m = std::vector<double>(count)};
  for (std::size_t i = 0; i < count; ++i) {
    if (sensors[i].level != level || working[i] == 0) continue;
    along[0][i] = std::cos(sensors[i].direction_rad);
    along[1][i] = std::sin(sensors[i].direction_rad);
    fit.lever_m[i] = along[1][i] * sensors[i].x_m - along[0][i] * sensors[i].y_m;
  }
  const double mixed = dot(along[0], along[1]);
  const Rows inverse = pseudo_inverse(
      {{dot(along[0], along[0]), mixed}, {mixed, dot(along[1], along[1])}}, kParallelTolerance);

  fit.twist = fit.lever_m;  // Less all that a translation could explain.
  for (int axis = 0; axis < kAxisCount; ++axis) {
    std::vector<double>& weights = fit.translation[axis];
    for (std::size_t i = 0; i < count; ++i) {
      weights[i] = inverse[axis][0] * along[0][i] + inverse[axis][1] * along[1][i];
    }
    const double explained = dot(weights, fit.lever_m);
    for (std::size_t i = 0; i < count; ++i) fit.twist[i] -= explained * along[axis][i];
    const double alignment = dot(weights, along[axis]);
    if (alignment < kLeastAlignment) weights.clear();
    for (double& weight : weights) weight /= alignment;
  }
  const double leverage = dot(fit.twist, fit.twist);
  if (leverage < kLeastLeverageM2) fit.twist.clear();
  for (double& weight : fit.twist) weight /= leverage;
  return fit;
}

void check_sensors(const BuildingModel& model) {
  const int stories = static_cast<int>(model.story_heights_m.size());
  for (const SensorPlacement& sensor : model.sensors) {
    if (sensor.level < 0 || sensor.level > stories) {
      throw std::invalid_argument("a sensor is on level " + std::to_string(sensor.level) +
                                  ", but the building has " + std::to_string(stories) + " stories");
    }
    if (sensor.remote && sensor.level != 0) {
      throw std::invalid_argument("a remote sensor stands for the ground, so its level must be 0");
    }
    if (!std::isfinite(sensor.direction_rad + sensor.x_m + sensor.y_m)) {
      throw std::invalid_argument("a sensor's direction and position must be numbers");
    }
  }
  if (model.sensors.empty()) throw std::invalid_argument("the building has no horizontal sensor");
}

// Measures positions from the plan's centre, and returns the plan. Without one, the building's
// outermost sensors stand for its edges.
PlanSize centre_on_plan(std::vector<SensorPlacement>& sensors,
                        const std::optional<PlanSize>& stated) {
  std::vector<SensorPlacement> own = sensors;
  std::erase_if(own, [](const SensorPlacement& sensor) { return sensor.remote; });
  PlanSize plan = stated.value_or(PlanSize{});
  double centre_x_m = 0;
  double centre_y_m = 0;
  if (!stated && !own.empty()) {
    const auto [west, east] = std::ranges::minmax(own, {}, &SensorPlacement::x_m);
    const auto [south, north] = std::ranges::minmax(own, {}, &SensorPlacement::y_m);
    plan = {east.x_m - west.x_m, north.y_m - south.y_m};
    centre_x_m = (east.x_m + west.x_m) / 2;
    centre_y_m = (north.y_m + south.y_m) / 2;
  }
  for (SensorPlacement& sensor : sensors) {
    sensor.x_m = sensor.remote ? 0 : sensor.x_m - centre_x_m;
    sensor.y_m = sensor.remote ? 0 : sensor.y_m - centre_y_m;
  }
  return plan;
}

}  // namespace

Diaphragm::Diaphragm(const BuildingModel& model)
    : sensors_(model.sensors),
      elevation_m_(1),
      working_(model.sensors.size(), 1),
      vertical_count_(model.vertical_sensors.size()) {
  check_sensors(model);
  for (const double height : model.story_heights_m) {
    elevation_m_.push_back(elevation_m_.back() + height);
  }
  const PlanSize plan = centre_on_plan(sensors_, model.plan);
  const ByLevel weights = weigh();
  for (int motion = 0; motion < kFloorMotions; ++motion) {
    for (int level = 0; level < std::ssize(elevation_m_); ++level) {
      if (!weights[motion][level].empty()) levels_[motion].push_back(level);
    }
  }
  if (levels_[0].empty() && levels_[1].empty()) {
    throw std::invalid_argument(
        "no level has a sensor within 15 degrees of an axis, or two that point different ways");
  }
  if (levels_[kTwist].size() < 2) {
    levels_[kTwist].clear();
  } else {
    edge_distance_m_ = {plan.y_m / 2, plan.x_m / 2};
  }
  adopt(weights);
}

Diaphragm::Weights Diaphragm::twist_between(const std::vector<Weights>& twist, int level) const {
  int below = level;
  while (twist[below].empty()) --below;
  int above = level;
  while (above < std::ssize(twist) && twist[above].empty()) ++above;
  Weights result = twist[below];
  if (above == below || above == std::ssize(twist)) return result;
  const double base_m = elevation_m_[below];
  const double share = (elevation_m_[level] - base_m) / (elevation_m_[above] - base_m);
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] += share * (twist[above][i] - result[i]);
  }
  return result;
}

Diaphragm::ByLevel Diaphragm::weigh() const {
  ByLevel weights;
  std::vector<LevelFit> fits;
  for (int level = 0; level < std::ssize(elevation_m_); ++level) {
    fits.push_back(fit_level(sensors_, working_, level));
    weights[kTwist].push_back(fits.back().twist);
  }
  std::vector<char> own_working = working_;
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    if (sensors_[i].remote) own_working[i] = 0;
  }
  if (own_working != working_) weights[kTwist][0] = fit_level(sensors_, own_working, 0).twist;
  // The ground twists far less than the floors do, so zero also stands in when its sensors fail.
  weights[kTwist][0].resize(sensors_.size());
  for (int level = 0; level < std::ssize(fits); ++level) {
    const Weights twist = twist_between(weights[kTwist], level);
    for (int axis = 0; axis < kAxisCount; ++axis) {
      Weights row = fits[level].translation[axis];
      const double lever_m = dot(row, fits[level].lever_m);
      for (std::size_t i = 0; i < row.size(); ++i) row[i] -= lever_m * twist[i];
      weights[axis].push_back(std::move(row));
    }
  }
  return weights;
}

void Diaphragm::adopt(const ByLevel& weights) {
  for (int motion = 0; motion < kFloorMotions; ++motion) {
    terms_[motion].clear();
    acceleration_[motion].clear();
    for (const int level : levels_[motion]) {
      const Weights& row = weights[motion][level];
      std::vector<Term>& terms = terms_[motion].emplace_back();
      for (std::size_t i = 0; i < row.size(); ++i) {
        if (working_[i] != 0 && std::abs(row[i]) > 1e-12) terms.push_back({i, row[i]});
      }
      acceleration_[motion].push_back(row.empty() ? std::numeric_limits<double>::quiet_NaN() : 0);
    }
  }
}

void Diaphragm::solve(std::span<const double> acceleration) {
  if (acceleration.size() != sensors_.size() &&
      acceleration.size() != sensors_.size() + vertical_count_) {
    throw std::invalid_argument("got " + std::to_string(acceleration.size()) + " readings for " +
                                std::to_string(sensors_.size()) + " sensors");
  }
  bool changed = false;
  for (std::size_t i = 0; i < working_.size(); ++i) {
    const char works = std::abs(acceleration[i]) < kLargestReading ? 1 : 0;
    changed |= works != working_[i];
    working_[i] = works;
  }
  if (changed) adopt(weigh());
  for (int motion = 0; motion < kFloorMotions; ++motion) {
    for (std::size_t row = 0; row < terms_[motion].size(); ++row) {
      if (terms_[motion][row].empty()) continue;
      double sum = 0;
      for (const Term& term : terms_[motion][row]) sum += term.weight * acceleration[term.sensor];
      acceleration_[motion][row] = sum;
    }
  }
}

}  // namespace plumbline::estimators
