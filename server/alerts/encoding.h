#pragma once

#include <string>
#include <string_view>

// Keeps people's text from being read as anything else where alerts go.

namespace plumbline::server {

// Valid UTF-8 that XML can hold, with a space for each control character and line break.
std::string one_line(std::string_view text);

// These take valid UTF-8. Text that is too long is cut between characters, and ends in an ellipsis.
std::size_t character_count(std::string_view text);
std::string within_characters(std::string_view text, std::size_t most);
std::string within_bytes(std::string_view text, std::size_t most);

// What stands between the quotation marks of a JSON string, and in an XML element or attribute.
std::string json_escaped(std::string_view text);
std::string xml_escaped(std::string_view text);

// One level of a URL's path or of an MQTT topic: all but letters, digits and -._ becomes %XX.
std::string percent_encoded(std::string_view text);

// The value of a mail header, folded, and encoded by RFC 2047 unless it is plain ASCII.
std::string mail_header_text(std::string_view text);

std::string to_base64(std::string_view bytes);
// Empty when the text is not base64.
std::string from_base64(std::string_view text);

}  // namespace plumbline::server
