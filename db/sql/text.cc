#include "db/sql/text.h"

#include <fmt/format.h>
#include <google/protobuf/message.h>

#include <charconv>
#include <memory>
#include <vector>

namespace plumbline::db {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr std::string_view kReplacement = "\xEF\xBF\xBD";

// The length of the well-formed character that starts `text`, or 0 (Unicode's table 3-7).
std::size_t character_length(std::string_view text) {
  const unsigned char lead = text[0];
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    const unsigned char low = i > 1 ? 0x80 : lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    const unsigned char high = i > 1 ? 0xBF : lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    const unsigned char byte = text[i];
    if (byte < low || byte > high) return 0;
  }
  return length;
}

std::string mended(std::string_view text, bool keep_nul) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const std::size_t length = text[0] == '\0' && !keep_nul ? 0 : character_length(text);
    result += length > 0 ? text.substr(0, length) : kReplacement;
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

bool is_well_formed(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

bool is_well_formed(const Message& message) {
  const auto& access = *message.GetReflection();
  const auto& type = *message.GetDescriptor();
  std::string scratch;
  for (int number = 0; number < type.field_count(); ++number) {
    const FieldDescriptor* field = type.field(number);
    const bool text = field->type() == FieldDescriptor::TYPE_STRING;
    if (!text && field->type() != FieldDescriptor::TYPE_MESSAGE) continue;
    if (field->is_repeated()) {
      for (int i = 0, count = access.FieldSize(message, field); i < count; ++i) {
        if (text ? !is_well_formed(access.GetRepeatedStringReference(message, field, i, &scratch))
                 : !is_well_formed(access.GetRepeatedMessage(message, field, i))) {
          return false;
        }
      }
    } else if (access.HasField(message, field) &&
               (text ? !is_well_formed(access.GetStringReference(message, field, &scratch))
                     : !is_well_formed(access.GetMessage(message, field)))) {
      return false;
    }
  }
  return true;
}

void mend_strings(Message& message) {
  const auto& access = *message.GetReflection();
  const auto& type = *message.GetDescriptor();
  for (int number = 0; number < type.field_count(); ++number) {
    const FieldDescriptor* field = type.field(number);
    const bool text = field->type() == FieldDescriptor::TYPE_STRING;
    if (!text && field->type() != FieldDescriptor::TYPE_MESSAGE) continue;
    if (field->is_repeated()) {
      for (int i = 0; i < access.FieldSize(message, field); ++i) {
        if (text) {
          access.SetRepeatedString(&message, field, i,
                                   mended(access.GetRepeatedString(message, field, i), true));
        } else {
          mend_strings(*access.MutableRepeatedMessage(&message, field, i));
        }
      }
    } else if (access.HasField(message, field)) {
      if (text) {
        access.SetString(&message, field, mended(access.GetString(message, field), true));
      } else {
        mend_strings(*access.MutableMessage(&message, field));
      }
    }
  }
}

}  // namespace

std::string column_text(std::string_view text) {
  return mended(text, false);
}

std::string readable_bytes(const Message& message) {
  if (is_well_formed(message)) return message.SerializeAsString();
  const std::unique_ptr<Message> copy(message.New());
  copy->CopyFrom(message);
  mend_strings(*copy);
  return copy->SerializeAsString();
}

std::string to_hex(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string hex(2 * bytes.size(), '0');
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const unsigned char byte = bytes[i];
    hex[2 * i] = kDigits[byte / 16];
    hex[2 * i + 1] = kDigits[byte % 16];
  }
  return hex;
}

std::optional<std::string> from_hex(std::string_view hex) {
  if (hex.size() % 2 != 0) return std::nullopt;
  std::string bytes(hex.size() / 2, '\0');
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    unsigned char byte = 0;
    const char* pair = &hex[2 * i];
    if (std::from_chars(pair, pair + 2, byte, 16).ptr != pair + 2) return std::nullopt;
    bytes[i] = static_cast<char>(byte);
  }
  return bytes;
}

std::string fingerprint(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325;  // FNV-1a.
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001B3;
  return fmt::format("{:016x}", hash);
}

}  // namespace plumbline::db
