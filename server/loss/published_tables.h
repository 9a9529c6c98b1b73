#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "estimators/loss/inventory.h"

namespace plumbline::server {

// The money of prices that are shares of the building's replacement cost.
inline constexpr std::string_view kLossRatio = "loss_ratio";

struct PricedAssembly {
  estimators::Assembly assembly;
  // One price buys this many of that unit.
  double lot = 1;
  std::string unit;
  std::string money;  // "USD_2011" or kLossRatio. Empty for the user's own prices.
};

// A fragility.csv and a consequence_repair.csv of the NHERI SimCenter's Damage and Loss Model
// Library. The last few texts stay parsed, so many buildings can name the same large tables.
class PublishedTables {
 public:
  struct File {
    std::string name;
    std::string text;
  };

  PublishedTables(File fragility, File consequence);

  // The component with the prices of `consequence`. IDs are compared without case and punctuation,
  // so FEMA's C1011.001a is C.10.11.001a. Throws std::invalid_argument, naming the component, when
  // it is unknown or incomplete, has no prices, or needs a demand that we do not estimate.
  PricedAssembly find(std::string_view component, std::string_view consequence) const;

 private:
  class Table;

  std::shared_ptr<const Table> fragility_;
  std::shared_ptr<const Table> consequence_;
};

}  // namespace plumbline::server
