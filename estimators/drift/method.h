#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace plumbline::estimators {

enum class Method {
  kAuto,
  kInterpolation,
  kDualKalman,
  kAdaptiveKalman,
  kParticle,
  kMarginalParticle,
  kEkf,
};

// In the order of the enumeration.
inline constexpr std::array<std::string_view, 7> kMethodNames = {
    "auto",     "interpolation",     "dual-kalman", "adaptive-kalman",
    "particle", "marginal-particle", "ekf"};

inline std::string_view name_of(Method method) {
  return kMethodNames.at(static_cast<std::size_t>(method));
}

std::optional<Method> parse_method(std::string_view name);

}  // namespace plumbline::estimators
