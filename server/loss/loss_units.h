#pragma once

#include <optional>
#include <string_view>

#include "estimators/loss/inventory.h"

// The units of inventories and demands, in our spellings and in those of the SimCenter's files.

namespace plumbline::server {

// How many SI units one of `unit` is. Nothing when it is no unit of this demand.
std::optional<double> demand_unit(estimators::Demand demand, std::string_view unit);

// How many of `to` one of `from` is: counts, lengths and areas, or any unit and itself.
std::optional<double> convert_quantity(std::string_view from, std::string_view to);

}  // namespace plumbline::server
