#include "base/secret.h"

#include <fmt/core.h>

#include <cstdlib>
#include <stdexcept>

#include "base/text_file.h"
#include "base/toml_table.h"

namespace plumbline::inline base {
namespace {

// Errors leave out the key's value, where people paste the secret itself by mistake.
std::string read_secret_file(const TomlTable& table, const std::string& key) {
  const std::filesystem::path path = *table.path(key);
  try {
    return read_text(path);
  } catch (const std::exception&) {
    table.fail(key, fmt::format("cannot read the file that {} names; give its path, absolute or "
                                "from this file's folder, and let the server's user read it",
                                key));
  }
}

std::string read_variable(const TomlTable& table, const std::string& key) {
  const char* value = std::getenv(table.text(key)->c_str());
  if (value == nullptr) {
    table.fail(key, fmt::format("the environment variable that {} names is not set", key));
  }
  return value;
}

}  // namespace

std::optional<Secret> read_secret(const TomlTable& table, std::string_view key) {
  const std::string file_key = fmt::format("{}_file", key);
  const std::string variable_key = fmt::format("{}_env", key);
  const bool from_file = table.has(file_key);
  if (!from_file && !table.has(variable_key)) return std::nullopt;
  if (from_file && table.has(variable_key)) {
    table.fail(variable_key, fmt::format("give {} or {}, not both", file_key, variable_key));
  }
  const std::string& given = from_file ? file_key : variable_key;
  std::string value = from_file ? read_secret_file(table, given) : read_variable(table, given);

  constexpr std::string_view kWhiteSpace = " \t\r\n";
  value.erase(value.find_last_not_of(kWhiteSpace) + 1);
  value.erase(0, value.find_first_not_of(kWhiteSpace));
  if (value.empty()) table.fail(given, fmt::format("the secret that {} names is empty", given));
  if (value.find_first_of(std::string_view("\r\n\0", 3)) != std::string::npos) {
    table.fail(given, fmt::format("the secret that {} names must be one line of text", given));
  }
  return Secret(std::move(value));
}

void refuse_inline_secret(const TomlTable& table, std::string_view key) {
  if (!table.has(key)) return;
  table.fail(key, fmt::format("{0} does not belong in this file; put it in a file of its own and "
                              "give {0}_file, or in an environment variable and give {0}_env",
                              key));
}

}  // namespace plumbline::inline base
