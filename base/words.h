#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace plumbline::inline base {

// Without the spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);

// ASCII letters only; others stay as they are.
std::string lower_case(std::string_view text);

// What is left of a name when case, spaces and punctuation are ignored: "Time (s)" and "time_s"
// both give "times".
std::string name_key(std::string_view name);

// In quotation marks, and cut short if it is long, for a message.
std::string in_quotes(std::string_view text);

// "record.csv:14: cause". Line 0 stands for the whole file.
std::invalid_argument file_error(std::string_view file, std::size_t line, std::string_view cause);

}  // namespace plumbline::inline base
