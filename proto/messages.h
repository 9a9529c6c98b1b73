#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
class Timestamp;
}  // namespace google::protobuf

namespace plumbline::inline proto {

// JSON as every interface prints it: proto field names, defaults included.
std::string to_json(const google::protobuf::Message& message, bool indented = true);

// Throws std::invalid_argument with the parser's reason.
void from_json(std::string_view json, google::protobuf::Message& message);

// `text` without the bytes that are not UTF-8, which a message's string may not hold.
std::string valid_utf8(std::string_view text);

// Between messages' times and nanoseconds since 1970. to_time_ns throws std::invalid_argument for
// a time outside the years 1678 to 2261.
google::protobuf::Timestamp to_timestamp(std::int64_t time_ns);
std::int64_t to_time_ns(const google::protobuf::Timestamp& timestamp);

}  // namespace plumbline::inline proto
