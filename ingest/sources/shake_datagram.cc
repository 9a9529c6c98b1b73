#include "ingest/sources/shake_datagram.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace plumbline::ingest {
namespace {

bool take(std::string_view& text, char wanted) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(' ')));
  if (!text.starts_with(wanted)) return false;
  text.remove_prefix(1);
  return true;
}

template <typename T>
bool take_number(std::string_view& text, T& value) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(' ')));
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  text.remove_prefix(end - text.data());
  return error == std::errc();
}

// Digit by digit, since a double would blur the nanoseconds.
TimeNs take_fraction_ns(std::string_view& text) {
  TimeNs fraction = 0;
  for (TimeNs unit = kSecondNs / 10; !text.empty() && text[0] >= '0' && text[0] <= '9';
       unit /= 10) {
    fraction += unit * (text[0] - '0');
    text.remove_prefix(1);
  }
  return fraction;
}

}  // namespace

std::optional<SampleBlock> parse_shake_datagram(std::string_view text) {
  constexpr std::size_t kCodeLength = 3;
  if (text.size() > kLargestShakeDatagramBytes || !take(text, '{') || !take(text, '\'') ||
      text.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") != kCodeLength) {
    return std::nullopt;
  }
  SampleBlock block{.channel = std::string(text.substr(0, kCodeLength))};
  text.remove_prefix(kCodeLength);
  std::uint32_t second = 0;
  if (!take(text, '\'') || !take(text, ',') || !take_number(text, second)) return std::nullopt;
  block.start_ns = second * kSecondNs + (take(text, '.') ? take_fraction_ns(text) : 0);
  while (take(text, ',')) {
    std::int32_t count = 0;
    if (!take_number(text, count)) return std::nullopt;
    block.values.push_back(count);
  }
  if (block.values.empty() || !take(text, '}') ||
      text.find_first_not_of(" \r\n") != std::string_view::npos) {
    return std::nullopt;
  }
  return block;
}

}  // namespace plumbline::ingest
