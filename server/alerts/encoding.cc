#include "server/alerts/encoding.h"

#include <fmt/core.h>
#include <openssl/asn1.h>
#include <openssl/evp.h>

#include <algorithm>

namespace plumbline::server {
namespace {

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

bool is_continuation(char byte) {
  return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80;
}

// Controls, line and paragraph separators, and the marks that reverse the direction of writing.
bool is_layout(unsigned long code) {
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
         (code >= 0x2066 && code <= 0x2069);
}

bool is_character(unsigned long code) {
  return code < 0xd800 || (code >= 0xe000 && code < 0xfffe) || (code > 0xffff && code < 0x110000);
}

}  // namespace

std::string one_line(std::string_view text) {
  constexpr std::size_t kLongestCharacter = 4;
  std::string line;
  while (!text.empty()) {
    unsigned long code = 0;
    const int size = UTF8_getc(bytes_of(text),
                               static_cast<int>(std::min(text.size(), kLongestCharacter)), &code);
    if (size <= 0 || !is_character(code)) {
      line += "\uFFFD";
    } else {
      line += is_layout(code) ? " " : text.substr(0, size);
    }
    text.remove_prefix(std::max(size, 1));
  }
  return line;
}

std::size_t character_count(std::string_view text) {
  return text.size() - std::ranges::count_if(text, is_continuation);
}

std::string within_characters(std::string_view text, std::size_t most) {
  if (character_count(text) <= most) return std::string(text);
  // Three full stops, since a single character beyond ASCII can cut an SMS from 160 to 70.
  const std::string_view dots = most > 3 ? "..." : "";
  std::size_t size = 0;
  for (std::size_t kept = dots.size(); kept < most; ++kept) {
    ++size;
    while (is_continuation(text[size])) ++size;
  }
  return std::string(text.substr(0, size)) += dots;
}

std::string within_bytes(std::string_view text, std::size_t most) {
  if (text.size() <= most) return std::string(text);
  constexpr std::string_view kDots = "...";
  std::size_t size = most - kDots.size();
  while (is_continuation(text[size])) --size;
  return std::string(text.substr(0, size)) += kDots;
}

std::string json_escaped(std::string_view text) {
  std::string escaped;
  for (const char byte : text) {
    if (byte == '"' || byte == '\\') escaped += '\\';
    if (static_cast<unsigned char>(byte) < ' ') {
      escaped += fmt::format("\\u{:04x}", static_cast<int>(byte));
    } else {
      escaped += byte;
    }
  }
  return escaped;
}

std::string xml_escaped(std::string_view text) {
  std::string escaped;
  for (const char byte : text) {
    if (std::string_view("&<>\"'").find(byte) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(byte));
    } else {
      escaped += byte;
    }
  }
  return escaped;
}

std::string percent_encoded(std::string_view text) {
  std::string encoded;
  for (const char letter : text) {
    if ((letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
        (letter >= '0' && letter <= '9') || letter == '-' || letter == '.' || letter == '_') {
      encoded += letter;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
  }
  return encoded;
}

std::string mail_header_text(std::string_view text) {
  constexpr std::size_t kLongestPlain = 900;  // A line of mail holds 998 bytes.
  constexpr std::size_t kWordBytes = 39;      // Keeps a line of encoded words within 76.
  std::string line = one_line(text);
  if (line.size() <= kLongestPlain && line.find("=?") == std::string::npos &&
      std::ranges::none_of(line, is_continuation)) {
    return line;
  }
  std::string header;
  for (std::string_view rest = line; !rest.empty();) {
    std::size_t size = std::min(rest.size(), kWordBytes);
    while (size < rest.size() && is_continuation(rest[size])) --size;
    if (!header.empty()) header += "\r\n ";
    header += "=?UTF-8?B?" + to_base64(rest.substr(0, size)) + "?=";
    rest.remove_prefix(size);
  }
  return header;
}

std::string to_base64(std::string_view bytes) {
  std::string text(((bytes.size() + 2) / 3 * 4) + 1, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()), bytes_of(bytes),
                              static_cast<int>(bytes.size())));
  return text;
}

std::string from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int size = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()), bytes_of(text),
                                   static_cast<int>(text.size()));
  const int padding = text.ends_with("==") ? 2 : static_cast<int>(text.ends_with('='));
  bytes.resize(std::max(size - padding, 0));
  return bytes;
}

}  // namespace plumbline::server
