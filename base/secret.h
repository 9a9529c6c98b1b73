#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace plumbline::inline base {

class TomlTable;

// A password, a key, or a URL that may hold one. It has no formatter and no conversion, so it
// reaches a log only through a call of reveal().
class Secret {
 public:
  Secret() = default;
  explicit Secret(std::string value) : value_(std::move(value)) {}

  const std::string& reveal() const { return value_; }
  bool empty() const { return value_.empty(); }
  // For telling whether a setting has changed. It does not take constant time.
  bool operator==(const Secret&) const = default;

 private:
  std::string value_;
};

// Reads the file that `<key>_file` names, or the variable that `<key>_env` names, without the white
// space around it. Gives nothing when the table has neither. Throws as TomlTable does when it has
// both, or when the secret is missing, empty or more than one line. The caller's allow_only lists
// both keys.
std::optional<Secret> read_secret(const TomlTable& table, std::string_view key);

// Throws, with the remedy, when `key` itself is in the table. Call it before allow_only.
void refuse_inline_secret(const TomlTable& table, std::string_view key);

}  // namespace plumbline::inline base
