#pragma once

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace plumbline::inline base {

// The values that a number may take, and what to tell someone who leaves them.
struct Range {
  double low = 0;
  double high = 0;
  std::string_view remedy;
};

// One table of a TOML file, read strictly. Every error is a std::invalid_argument that starts with
// the file and line. A getter gives nothing for an absent key and throws for a wrong value.
class TomlTable {
 public:
  // `path` names the file in errors, and anchors the paths that it holds.
  static TomlTable parse(std::string_view text, const std::filesystem::path& path);

  // Throws for any other key, and suggests the nearest of these.
  void allow_only(std::initializer_list<std::string_view> keys) const;
  // Throws when the key is absent; `example` shows a line to add.
  void require(std::string_view key, std::string_view example) const;

  bool has(std::string_view key) const;
  bool has_list(std::string_view key) const;
  std::optional<bool> boolean(std::string_view key) const;
  std::optional<std::int64_t> integer(std::string_view key, const Range& range) const;
  std::optional<double> number(std::string_view key, const Range& range) const;
  std::optional<std::string> text(std::string_view key) const;
  // The place of the value among `choices`, in any letter case.
  std::optional<std::size_t> choice(std::string_view key,
                                    const std::vector<std::string_view>& choices) const;
  // Relative to the file's folder.
  std::optional<std::filesystem::path> path(std::string_view key) const;
  std::optional<TomlTable> table(std::string_view key) const;

  // These take a single value for a list of one, and are empty for an absent key.
  std::vector<double> numbers(std::string_view key, const Range& range) const;
  std::vector<std::string> texts(std::string_view key) const;
  std::vector<TomlTable> tables(std::string_view key) const;

  // Throws `message` at the key's line, or at the table's where the key is absent.
  [[noreturn]] void fail(std::string_view key, std::string_view message) const;

 private:
  struct Node;
  explicit TomlTable(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;
};

}  // namespace plumbline::inline base
