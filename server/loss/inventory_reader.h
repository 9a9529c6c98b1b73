#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "estimators/loss/inventory.h"
#include "server/loss/inventory_entry.h"
#include "server/loss/published_tables.h"

namespace plumbline::server {

struct InventoryContext {
  int stories = 0;
  std::optional<PublishedTables> tables;
  std::optional<double> replacement_cost;  // Turns prices that are shares of it into money.
};

struct PricedInventory {
  estimators::Inventory inventory;
  // What the published tables say of their prices, if any were used. It may be kLossRatio.
  std::string currency;
  std::optional<int> price_year;
};

// An entry gives its own damage states, or else has the name of an earlier one that did, or else
// an ID in the tables. Throws std::invalid_argument with the file, the line and a remedy.
PricedInventory read_inventory(const InventoryEntry::List& entries,
                               const InventoryContext& context);

// 0 for "x" or "1", and 1 for "y" or "2".
std::optional<int> parse_direction(std::string_view text);

}  // namespace plumbline::server
