#pragma once

#include <cstddef>
#include <stdexcept>
#include <string_view>

// Checks to run before a parser sees its input. A few bytes of input can cost the parser hundreds,
// so a limit on size alone does not bound memory. The checks themselves allocate nothing.

namespace google::protobuf {
class Descriptor;
}  // namespace google::protobuf

namespace plumbline::inline proto {

// Of JSON objects and lists, and of protobuf messages. Our deepest message needs about ten.
inline constexpr int kDeepestNesting = 32;

// The input is within the depth, but holds too many things.
class TooManyItems : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

struct JsonLimits {
  std::size_t objects = 0;  // Besides the outermost.
  std::size_t values = 0;   // Entries of all lists and objects together.
};

// Throws TooManyItems, or std::invalid_argument for too deep a nesting. The syntax is left to the
// parser.
void check_json_limits(std::string_view json, const JsonLimits& limits);

// The same for a message of `type` in binary form; also throws std::invalid_argument when `bytes`
// is no message. Items are what the parser allocates for one by one: entries of lists of messages
// or strings, and fields that `type` does not know.
void check_wire_limits(std::string_view bytes, const google::protobuf::Descriptor& type,
                       std::size_t most_items);

}  // namespace plumbline::inline proto
