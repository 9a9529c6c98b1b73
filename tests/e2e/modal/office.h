#pragma once

#include <fmt/core.h>

#include <string>

#include "tests/support/scenario.h"

namespace plumbline::tests {

inline std::string sensor(const std::string& channel, int level,
                          const std::string& rest = "axis = 'x'") {
  return fmt::format("[[sensor]]\nchannel = '{}'\nlevel = {}\nunits = 'm/s2'\n{}\n", channel, level,
                     rest);
}

inline std::string office(const std::string& sections) {
  return "id = 'office'\nname = '<script>R&D'\nstory_heights_m = [3.5, 3.5, 3.5]\n"
         "floor_masses_kg = 5e5\n" +
         sensor("L1", 1) + sensor("L2", 2) + sensor("L3", 3) + sections;
}

// Three equal stories: f = sqrt(k / m) sin((2 j - 1) pi / 14) / pi, and the shape is sin(i pi / 7).
inline constexpr const char* kTrueAxis =
    "[axis.x]\nstory_stiffness_n_per_m = 4e8\ndamping_ratios = [0.02]\n";
inline constexpr double kFirstHz = 2.0034;

inline Scenario ambient(const std::string& seed = "1", const std::string& period_ratio = "1",
                        const std::string& sections = "") {
  return Scenario(
      {"--ambient", "--duration-s", "940", "--seed", seed, "--period-ratio", period_ratio},
      office(kTrueAxis + sections));
}

}  // namespace plumbline::tests
