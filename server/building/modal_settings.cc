#include "server/building/modal_settings.h"

#include "base/toml_table.h"

namespace plumbline::server {

std::shared_ptr<const ModalSettings> read_modal_settings(const TomlTable& table) {
  table.allow_only({"enabled", "interval_s", "window_s", "adopt", "minimum_drop_ratio", "alert"});
  ModalSettings settings;
  settings.enabled = table.boolean("enabled").value_or(settings.enabled);
  settings.window_s = table.number("window_s", {60, 3600}).value_or(settings.window_s);
  settings.interval_s = table.number("interval_s", {60, 604'800}).value_or(settings.interval_s);
  if (settings.interval_s < settings.window_s) {
    table.fail("interval_s",
               "interval_s is shorter than window_s, which is 600 unless given; "
               "lengthen the one or shorten the other");
  }
  settings.adopt = static_cast<Adoption>(
      table.choice("adopt", {"unless-stated", "always", "never"}).value_or(0));
  settings.minimum_drop_ratio =
      table.number("minimum_drop_ratio", {0.005, 0.5, "give a ratio: 5% is 0.05"})
          .value_or(settings.minimum_drop_ratio);
  settings.alert = table.boolean("alert").value_or(settings.alert);
  return std::make_shared<const ModalSettings>(settings);
}

}  // namespace plumbline::server
