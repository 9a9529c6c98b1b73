#pragma once

#include <array>
#include <span>

// The weights of the corrections in correction/correction.h.

namespace plumbline::estimators {

enum Quantity { kDrift, kLargestDrift, kAcceleration, kResidual, kBending, kQuantityCount };

struct Network {
  int inputs = 0;
  int hidden = 0;
  double largest_shift = 0;  // In logarithms.
  double widening = 0;       // Makes the bands hold on runs that the fit did not see.
  // For each input its least, mean, greatest and one over its deviation. Then for each hidden unit
  // its weights and bias, and likewise for the four outputs.
  std::span<const float> numbers;
};

// [whether the ground's sensor served][quantity]
extern const std::array<std::array<Network, kQuantityCount>, 2> kNetworks;

}  // namespace plumbline::estimators
