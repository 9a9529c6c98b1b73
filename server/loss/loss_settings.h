#pragma once

#include <memory>
#include <optional>
#include <string>

namespace plumbline::estimators {
class LossModel;
}  // namespace plumbline::estimators

namespace plumbline::server {

class TomlTable;
struct BuildingFile;

// A building file's [loss] section.
struct LossSettings {
  std::shared_ptr<const estimators::LossModel> model;  // Never null, but it may have no assemblies.
  bool generic = false;
  bool yield_drift_assumed = false;
  std::string note;  // What the figures rest on.
  std::string currency;
  std::optional<int> price_year;
};

// The building's stories must have been read already.
std::shared_ptr<const LossSettings> read_loss_settings(const TomlTable& loss_section,
                                                       BuildingFile& building);

}  // namespace plumbline::server
