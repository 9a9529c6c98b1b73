#include "proto/messages.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/time_util.h>

#include <boost/locale/encoding_utf.hpp>
#include <stdexcept>

#include "base/time.h"
#include "proto/parse_limits.h"

namespace plumbline::inline proto {

namespace util = google::protobuf::util;

std::string to_json(const google::protobuf::Message& message, bool indented) {
  util::JsonPrintOptions options;
  options.add_whitespace = indented;
  options.preserve_proto_field_names = true;
#if GOOGLE_PROTOBUF_VERSION >= 5026000
  options.always_print_fields_with_no_presence = true;
#else
  options.always_print_primitive_fields = true;
#endif
  std::string json;
  const auto status = util::MessageToJsonString(message, &json, options);
  if (!status.ok()) throw std::runtime_error("cannot write JSON: " + status.ToString());
  return json;
}

void from_json(std::string_view json, google::protobuf::Message& message) {
  // Ample for any file that the program writes. The API sets lower limits for requests.
  check_json_limits(json, {.objects = 1 << 20, .values = 1 << 25});
  const auto status = util::JsonStringToMessage(std::string(json), &message);
  if (!status.ok()) throw std::invalid_argument("bad JSON: " + std::string(status.message()));
}

std::string valid_utf8(std::string_view text) {
  return boost::locale::conv::utf_to_utf<char>(text.data(), text.data() + text.size());
}

google::protobuf::Timestamp to_timestamp(std::int64_t time_ns) {
  return util::TimeUtil::NanosecondsToTimestamp(time_ns);
}

std::int64_t to_time_ns(const google::protobuf::Timestamp& timestamp) {
  constexpr std::int64_t kLargestSeconds = 9'200'000'000;  // 64-bit nanoseconds, with a margin.
  if (timestamp.seconds() < -kLargestSeconds || timestamp.seconds() > kLargestSeconds ||
      timestamp.nanos() < 0 || timestamp.nanos() >= kSecondNs) {
    throw std::invalid_argument("the time " + std::to_string(timestamp.seconds()) +
                                " s is out of range; give seconds since 1970, UTC");
  }
  return timestamp.seconds() * kSecondNs + timestamp.nanos();
}

}  // namespace plumbline::inline proto
