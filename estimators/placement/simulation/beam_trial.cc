#include "estimators/placement/simulation/beam_trial.h"

#include <stdexcept>
#include <string>

namespace plumbline::estimators::placement {
namespace {

constexpr double kPi = std::numbers::pi;
// The beam runs east from the ground frame's origin, on trestles.
constexpr double kBeamDownM = -0.7;
constexpr double kRecordS = 20;

Site beam_site() {
  Site site;
  for (int location = 1; location <= 3; ++location) {
    site[location] = {.position_m = {0, Beam::kLengthM * location / 4, kBeamDownM}};
  }
  return site;
}

Scene beam_scene(const Site& site) {
  constexpr float kAluminiumGrey = 165;
  const double middle_m = landing_pad(1).top_m - landing_pad(1).height_m / 2;
  Scene scene = {{Surface::plain({.position_m = {middle_m, Beam::kLengthM / 2, kBeamDownM}},
                                 Beam::kWidthM, Beam::kLengthM, kAluminiumGrey)}};
  for (const auto& [location, pose] : site) {
    scene.surfaces.push_back(Surface::printed(pose, landing_pad(location)));
  }
  return scene;
}

// The paper's sensors: 100 Hz and 1 mg of noise. An ideal anti-alias filter leaves two modes.
VibrationRecord strike(const std::array<BeamPlace, 3>& places, std::size_t empty, Random& random) {
  constexpr double kRateHz = 100;
  constexpr double kNoiseMPerS2 = 0.0098;
  constexpr double kBlowS = 1;
  const double impulse_n_s = random.uniform(0.08, 0.12);
  const double struck_m = random.uniform(0.08, 0.16) * Beam::kLengthM;
  const double modal_mass_kg = Beam::kMassKgPerM * Beam::kLengthM / 2;
  const auto response = [&](double along_m, double time_s) {
    double sum = 0;
    for (int mode = 1; time_s >= 0 && Beam::frequency_hz(mode) < kRateHz / 2; ++mode) {
      // The second derivative of q = (I / m w_d) exp(-zeta w t) sin(w_d t).
      const double omega = 2 * kPi * Beam::frequency_hz(mode);
      const double damped = omega * std::sqrt(1 - Beam::kDampingRatio * Beam::kDampingRatio);
      sum -= Beam::shape(mode, along_m) * Beam::shape(mode, struck_m) * impulse_n_s * omega *
             omega / (modal_mass_kg * damped) * std::exp(-Beam::kDampingRatio * omega * time_s) *
             std::sin(damped * time_s + 2 * std::asin(Beam::kDampingRatio));
    }
    return sum;
  };
  VibrationRecord record = {.outputs = Rows(places.size()), .sample_rate_hz = kRateHz};
  for (std::size_t i = 0; i < places.size(); ++i) {
    for (int sample = 0; sample < kRecordS * kRateHz; ++sample) {
      const double motion = response(places[i].true_m, sample / kRateHz - kBlowS);
      record.outputs[i].push_back(i == empty ? std::nan("") : random.normal(motion, kNoiseMPerS2));
    }
  }
  return record;
}

[[noreturn]] void give_up(int drone, const std::string& task, int location, const Flight& flight) {
  std::string reason;
  for (const Transition& transition : flight.companion().mission().history()) {
    if (transition.cause == Cause::kPlanned) continue;
    reason = " (" + std::string(kCauseNames.at(static_cast<int>(transition.cause))) + ")";
  }
  throw std::runtime_error("drone " + std::to_string(drone) + " could not " + task + " location " +
                           std::to_string(location) + reason);
}

}  // namespace

double Beam::frequency_hz(int mode) {
  return std::pow(mode * kPi / kLengthM, 2) * std::sqrt(kStiffnessNM2 / kMassKgPerM) / (2 * kPi);
}

double Beam::shape(int mode, double along_m) {
  return std::sin(mode * kPi * along_m / kLengthM);
}

BeamTrial fly_beam_trial(const FlightOptions& options, std::uint64_t seed,
                         const std::function<void(double)>& progress) {
  const Site site = beam_site();
  const auto stop = [&](int location, std::optional<int> drone = {}) {
    return Stop{location, site.at(location).position_m, drone};
  };
  const auto plan = [](std::vector<Stop> stops) {
    return MissionPlan{
        .stops = std::move(stops), .stand_height_m = Airframe::kStandHeightM, .record_s = kRecordS};
  };
  Random random(seed, 3);
  std::array<Flight, 2> flights = {
      Flight(plan({stop(2), stop(1, 2), stop(3)}), site, site, {-6, -2, 0}, options, random.bits()),
      Flight(plan({stop(2, 1), stop(1), stop(3, 1)}), site, site, {-6, 4, 0}, options,
             random.bits())};
  BeamTrial trial;
  int legs = 0;
  // One drone is in the air at a time, and the other stands where it is.
  const auto fly = [&](int drone) {
    Scene scene = beam_scene(site);
    scene.add_drone(3 - drone, flights[2 - drone].aircraft().pose());
    const bool recording = flights[drone - 1].fly(scene);
    if (progress) progress(++legs / 5.0);
    return recording;
  };
  const auto place = [&](int drone, int location) {
    const Flight& flight = flights[drone - 1];
    const Vector3& planned_m = site.at(location).position_m;
    if (!fly(drone) || (flight.aircraft().pose().position_m - planned_m).norm() > Beam::kWidthM) {
      give_up(drone, "land on", location, flight);
    }
    trial.places[location - 1] = {location, drone, planned_m.y, std::nan(""),
                                  flight.aircraft().pose().position_m.y};
  };
  place(1, 2);
  place(2, 1);
  trial.setups[0] = strike(trial.places, 2, random);
  place(1, 3);
  trial.setups[1] = strike(trial.places, 1, random);
  fly(2);
  fly(1);
  for (BeamPlace& each : trial.places) {
    const Flight& other = flights[2 - each.drone];
    for (const Registration& seen : other.companion().registrations()) {
      if (seen.location != each.location) continue;
      each.registered_m = (site.at(seen.location) * seen.offset_m).y;
    }
    if (std::isnan(each.registered_m)) {
      give_up(3 - each.drone, "register the drone on", each.location, other);
    }
  }
  return trial;
}

}  // namespace plumbline::estimators::placement
