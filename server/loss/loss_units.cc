#include "server/loss/loss_units.h"

#include <string>

#include "base/words.h"
#include "ingest/samples/units.h"

namespace plumbline::server {
namespace {

constexpr double kFootM = 0.3048;
constexpr double kInchM = 0.0254;

bool is_among(std::string_view unit, std::string_view spaced_keys) {
  return spaced_keys.find(" " + name_key(unit) + " ") != std::string_view::npos;
}

struct QuantityUnit {
  std::string_view keys;
  int dimensions = 0;
  double size = 1;
};

const QuantityUnit* find_quantity_unit(std::string_view unit) {
  static constexpr QuantityUnit kUnits[] = {{"  ea each pc pcs piece pieces ", 0, 1},
                                            {" m metre metres meter meters ", 1, 1},
                                            {" ft lf foot feet ", 1, kFootM},
                                            {" m2 m² sqm ", 2, 1},
                                            {" ft2 ft² sf sqft ", 2, kFootM * kFootM}};
  for (const QuantityUnit& known : kUnits) {
    if (is_among(unit, known.keys)) return &known;
  }
  return nullptr;
}

}  // namespace

std::optional<double> demand_unit(estimators::Demand demand, std::string_view unit) {
  if (demand == estimators::Demand::kDrift) {
    if (unit.find('%') != std::string_view::npos || is_among(unit, " percent ")) return 0.01;
    if (is_among(unit, "  unitless rad ratio ")) return 1;
    return std::nullopt;
  }
  const bool velocity = demand == estimators::Demand::kVelocity;
  if (is_among(unit, velocity ? " mps " : " mps2 ")) return 1;
  if (is_among(unit, velocity ? " cmps " : " cmps2 ")) return 0.01;
  if (is_among(unit, velocity ? " inps inchps " : " inps2 inchps2 ")) return kInchM;
  if (is_among(unit, velocity ? " ftps " : " ftps2 ")) return kFootM;
  const auto known = ingest::parse_unit(unit);
  const auto wanted = velocity ? ingest::Quantity::kVelocity : ingest::Quantity::kAcceleration;
  if (known && known->quantity == wanted) return known->to_si;
  return std::nullopt;
}

std::optional<double> convert_quantity(std::string_view from, std::string_view to) {
  if (name_key(from) == name_key(to)) return 1;
  const QuantityUnit* source = find_quantity_unit(from);
  const QuantityUnit* target = find_quantity_unit(to);
  if (!source || !target || source->dimensions != target->dimensions) return std::nullopt;
  return source->size / target->size;
}

}  // namespace plumbline::server
