#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace plumbline::db {

// With U+FFFD for each byte that is not UTF-8, and for each NUL: what a text column can hold.
std::string column_text(std::string_view text);

// The message's bytes, with U+FFFD for each byte of its strings that is not UTF-8. Protobuf would
// write such a message and then refuse to read it.
std::string readable_bytes(const google::protobuf::Message& message);

std::string to_hex(std::string_view bytes);
std::optional<std::string> from_hex(std::string_view hex);

// Sixteen hexadecimal digits that depend on `bytes` alone, in every version.
std::string fingerprint(std::string_view bytes);

}  // namespace plumbline::db
