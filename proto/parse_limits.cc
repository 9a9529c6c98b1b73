#include "proto/parse_limits.h"

#include <fmt/core.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>

#include <cstdint>

namespace plumbline::inline proto {
namespace {

namespace pb = google::protobuf;

// The low three bits of a field's tag, as in protobuf's guide "Encoding".
enum class WireType : std::uint8_t { kVarint, kFixed64, kBytes, kStartGroup, kEndGroup, kFixed32 };

WireType wire_type_of(const pb::FieldDescriptor& field) {
  switch (field.type()) {
    case pb::FieldDescriptor::TYPE_DOUBLE:
    case pb::FieldDescriptor::TYPE_FIXED64:
    case pb::FieldDescriptor::TYPE_SFIXED64:
      return WireType::kFixed64;
    case pb::FieldDescriptor::TYPE_FLOAT:
    case pb::FieldDescriptor::TYPE_FIXED32:
    case pb::FieldDescriptor::TYPE_SFIXED32:
      return WireType::kFixed32;
    case pb::FieldDescriptor::TYPE_STRING:
    case pb::FieldDescriptor::TYPE_BYTES:
    case pb::FieldDescriptor::TYPE_MESSAGE:
      return WireType::kBytes;
    default:
      return WireType::kVarint;
  }
}

// Null for a field that the parser would keep as unknown, as it does one of the wrong wire type.
const pb::FieldDescriptor* known_field(const pb::Descriptor* type, int number, WireType wire_type) {
  const pb::FieldDescriptor* field = type != nullptr ? type->FindFieldByNumber(number) : nullptr;
  if (field == nullptr) return nullptr;
  const bool is_packed = field->is_packable() && wire_type == WireType::kBytes;
  return is_packed || wire_type == wire_type_of(*field) ? field : nullptr;
}

class WireScan {
 public:
  WireScan(std::string_view bytes, std::size_t most_items)
      : input_(reinterpret_cast<const std::uint8_t*>(bytes.data()), static_cast<int>(bytes.size())),
        most_items_(most_items) {
    input_.PushLimit(static_cast<int>(bytes.size()));
  }

  // Reads to the end of a message or, with no `type`, of a group. False when it is malformed.
  bool scan_fields(const pb::Descriptor* type, int depth) {
    if (depth > kDeepestNesting) {
      throw std::invalid_argument(fmt::format(
          "the request's messages are nested deeper than the limit of {}", kDeepestNesting));
    }
    while (input_.BytesUntilLimit() > 0) {
      const std::uint32_t tag = input_.ReadTag();
      const auto wire_type = static_cast<WireType>(tag & 7);
      if (tag == 0) return false;
      if (wire_type == WireType::kEndGroup) return type == nullptr;
      const pb::FieldDescriptor* field = known_field(type, static_cast<int>(tag >> 3), wire_type);
      if (field == nullptr || (field->is_repeated() && !field->is_packable())) count_item();
      if (!scan_value(field, wire_type, depth)) return false;
    }
    return type != nullptr;
  }

 private:
  bool scan_value(const pb::FieldDescriptor* field, WireType wire_type, int depth) {
    std::uint64_t ignored = 0;
    switch (wire_type) {
      case WireType::kVarint:
        return input_.ReadVarint64(&ignored);
      case WireType::kFixed64:
        return input_.Skip(8);
      case WireType::kFixed32:
        return input_.Skip(4);
      case WireType::kStartGroup:
        return scan_fields(nullptr, depth + 1);
      case WireType::kBytes:
        return scan_bytes(field != nullptr ? field->message_type() : nullptr, depth);
      default:
        return false;
    }
  }

  // `type` is null unless the bytes are a message.
  bool scan_bytes(const pb::Descriptor* type, int depth) {
    int size = 0;
    if (!input_.ReadVarintSizeAsInt(&size) || size > input_.BytesUntilLimit()) return false;
    if (type == nullptr) return input_.Skip(size);
    const auto outer_limit = input_.PushLimit(size);
    const bool is_sound = scan_fields(type, depth + 1);
    input_.PopLimit(outer_limit);
    return is_sound;
  }

  void count_item() {
    if (++items_ <= most_items_) return;
    throw TooManyItems(
        fmt::format("the request has more than the limit of {} blocks, other list entries and "
                    "unknown fields; send fewer at a time",
                    most_items_));
  }

  pb::io::CodedInputStream input_;
  std::size_t most_items_;
  std::size_t items_ = 0;
};

// The place of the quote that closes the one at `start`, or one past the text's end.
std::size_t end_of_string(std::string_view json, std::size_t start) {
  std::size_t at = start + 1;
  while (at < json.size() && json[at] != json[start]) at += json[at] == '\\' ? 2 : 1;
  return at;
}

void require_at_most(std::size_t count, std::size_t limit, std::string_view things) {
  if (count <= limit) return;
  throw TooManyItems(fmt::format("the JSON has more than the limit of {} {}; send fewer at a time",
                                 limit, things));
}

}  // namespace

void check_json_limits(std::string_view json, const JsonLimits& limits) {
  int depth = 0;
  std::size_t objects = 0;
  std::size_t values = 1;
  for (std::size_t at = 0; at < json.size(); ++at) {
    const char symbol = json[at];
    if (symbol == '"' || symbol == '\'') {  // Protobuf's parser takes either.
      at = end_of_string(json, at);
    } else if (symbol == ',') {
      require_at_most(++values, limits.values, "values");
    } else if (symbol == '{' || symbol == '[') {
      if (symbol == '{' && depth > 0) require_at_most(++objects, limits.objects, "objects");
      if (++depth > kDeepestNesting) {
        throw std::invalid_argument(
            fmt::format("bad JSON: it is nested deeper than the limit of {}", kDeepestNesting));
      }
    } else if ((symbol == '}' || symbol == ']') && depth > 0) {
      --depth;
    }
  }
}

void check_wire_limits(std::string_view bytes, const pb::Descriptor& type, std::size_t most_items) {
  if (WireScan(bytes, most_items).scan_fields(&type, 1)) return;
  throw std::invalid_argument("the request is not a " + std::string(type.full_name()));
}

}  // namespace plumbline::inline proto
