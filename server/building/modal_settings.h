#pragma once

#include <memory>

#include "server/building/building_file.h"

namespace plumbline::server {

// When the estimators start from learned modes.
enum class Adoption { kUnlessStated, kAlways, kNever };

// A building file's [modal] section.
struct ModalSettings {
  bool enabled = true;
  double interval_s = 3600;
  double window_s = 600;
  Adoption adopt = Adoption::kUnlessStated;
  // Temperature and occupancy move a frequency by a few percent.
  double minimum_drop_ratio = 0.05;
  bool alert = true;
};

std::shared_ptr<const ModalSettings> read_modal_settings(const TomlTable& table);

inline ModalSettings modal_settings(const BuildingFile& building) {
  return building.modal ? *building.modal : ModalSettings();
}

}  // namespace plumbline::server
