#include "server/modal/quiet_window.h"

#include <algorithm>
#include <cmath>

#include "server/modal/identification.h"

namespace plumbline::server {
namespace {

// The root mean square over each few seconds that have no gap.
std::vector<double> levels_of(std::span<const double> values, double sample_rate_hz) {
  constexpr double kSpellS = 5;
  const auto count = static_cast<std::size_t>(kSpellS * sample_rate_hz);
  std::vector<double> levels;
  for (std::size_t first = 0; first + count <= values.size(); first += count) {
    const std::span<const double> spell = values.subspan(first, count);
    const double level = std::sqrt(estimators::dot(spell, spell) / static_cast<double>(count));
    if (std::isfinite(level)) levels.push_back(level);
  }
  return levels;
}

}  // namespace

std::optional<estimators::BuildingModes> identify_if_quiet(
    const BuildingFile& building, std::span<const ingest::SampleBlock> blocks, TimeWindow window) {
  constexpr double kLeastCoverage = 0.9;
  constexpr double kBurstOverUsual = 5;
  constexpr double kHighestHz = 20;  // Modes above it add no drift, and cost the most to find.
  std::vector<ingest::AlignedRecord> setups;
  setups.push_back(
      ingest::condition_record(building.conditioning, blocks, window.from_ns, window.to_ns));
  const ingest::AlignedRecord& record = setups.front();
  const double wanted = to_seconds(window.to_ns - window.from_ns) * record.sample_rate_hz;
  bool covered = false;
  for (std::size_t i = 0; i < building.model.sensors.size(); ++i) {
    const std::vector<double>& values = record.acceleration[i];
    const std::vector<double> levels = levels_of(values, record.sample_rate_hz);
    if (levels.empty()) continue;
    if (std::ranges::max(levels) > std::max(building.detection.trigger_m_per_s2,
                                            kBurstOverUsual * estimators::median_of(levels))) {
      return std::nullopt;
    }
    const auto held =
        std::ranges::count_if(values, [](double value) { return !std::isnan(value); });
    covered |= building.model.sensors[i].level > 0 && held >= kLeastCoverage * wanted;
  }
  if (!covered) return std::nullopt;
  return identify_records(building, std::move(setups),
                          {.method = estimators::ModalMethod::kSubspace,
                           .highest_frequency_hz = kHighestHz,
                           .singular_values = false});
}

}  // namespace plumbline::server
