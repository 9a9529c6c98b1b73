#include "base/time.h"

#include <fmt/format.h>

#include <chrono>

namespace plumbline::inline base {
namespace {

// Takes the fields of a time from the front of a text.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
  bool at_digit() const { return !done() && rest_.front() >= '0' && rest_.front() <= '9'; }

  bool take_any(std::string_view characters) {
    if (done() || characters.find(rest_.front()) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool take_word(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  bool take_number(int fewest_digits, int most_digits, int& value) {
    int digits = 0;
    for (value = 0; digits < most_digits && at_digit(); ++digits) value = 10 * value + take_digit();
    return digits >= fewest_digits;
  }

  // The digits after a decimal mark; those below a nanosecond are dropped.
  TimeNs take_fraction() {
    TimeNs fraction = 0;
    for (TimeNs place = kSecondNs / 10; at_digit(); place /= 10) fraction += place * take_digit();
    return fraction;
  }

 private:
  int take_digit() {
    const int digit = rest_.front() - '0';
    rest_.remove_prefix(1);
    return digit;
  }

  std::string_view rest_;
};

// How far the zone at the end of a time is ahead of UTC.
std::optional<TimeNs> take_zone(Scanner& scanner) {
  scanner.take_any(" ");
  if (!scanner.take_any("Zz") && !scanner.take_word("UTC")) scanner.take_word("GMT");
  if (scanner.done()) return 0;
  const bool ahead = scanner.take_any("+");
  int hours = 0;
  int minutes = 0;
  if ((!ahead && !scanner.take_any("-")) || !scanner.take_number(2, 2, hours)) return std::nullopt;
  if ((scanner.take_any(":") || scanner.at_digit()) && !scanner.take_number(2, 2, minutes)) {
    return std::nullopt;
  }
  if (!scanner.done() || hours > 23 || minutes > 59) return std::nullopt;
  return (ahead ? 1 : -1) * (hours * 60 + minutes) * 60 * kSecondNs;
}

}  // namespace

std::optional<TimeNs> utc_time(int year, int month, int day, int hour, int minute, double second) {
  // 64 bits of nanoseconds reach from 1677 to 2262. A leap second is numbered 60.
  const bool in_range = year >= 1678 && year <= 2261 && month >= 1 && month <= 12 && day >= 1 &&
                        day <= 31 && hour >= 0 && hour < 24 && minute >= 0 && minute < 60 &&
                        second >= 0 && second < 61;
  if (!in_range) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  const TimeNs days = std::chrono::sys_days(date).time_since_epoch().count();
  return ((days * 24 + hour) * 60 + minute) * 60 * kSecondNs + to_ns(second);
}

std::optional<TimeNs> parse_time(std::string_view text) {
  Scanner scanner(text);
  int year = 0;
  int month = 0;
  int day = 0;
  if (!scanner.take_number(4, 4, year) || !scanner.take_any("-/.") ||
      !scanner.take_number(1, 2, month) || !scanner.take_any("-/.") ||
      !scanner.take_number(1, 2, day)) {
    return std::nullopt;
  }
  if (scanner.done()) return utc_time(year, month, day);
  int hour = 0;
  int minute = 0;
  int second = 0;
  TimeNs fraction = 0;
  if (!scanner.take_any("Tt ") || !scanner.take_number(1, 2, hour) || !scanner.take_any(":") ||
      !scanner.take_number(2, 2, minute)) {
    return std::nullopt;
  }
  if (scanner.take_any(":")) {
    if (!scanner.take_number(2, 2, second)) return std::nullopt;
    if (scanner.take_any(".,")) {
      if (!scanner.at_digit()) return std::nullopt;
      fraction = scanner.take_fraction();
    }
  }
  const auto zone = take_zone(scanner);
  const auto local = utc_time(year, month, day, hour, minute, second);
  if (!zone || !local) return std::nullopt;
  return *local + fraction - *zone;
}

std::string format_time(TimeNs time) {
  const TimeNs fraction = (time % kSecondNs + kSecondNs) % kSecondNs;
  const std::chrono::sys_seconds whole(
      std::chrono::seconds(time / kSecondNs - (time % kSecondNs < 0 ? 1 : 0)));
  const auto day = std::chrono::floor<std::chrono::days>(whole);
  const std::chrono::year_month_day date(day);
  const std::chrono::hh_mm_ss clock(whole - day);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                  clock.hours().count(), clock.minutes().count(), clock.seconds().count());
  if (fraction != 0) {
    text += fmt::format(".{:09}", fraction);
    text.erase(text.find_last_not_of('0') + 1);
  }
  return text + 'Z';
}

std::string compact_time(TimeNs time) {
  std::string text = format_time(time);
  text.resize(std::string_view("2026-03-01T04:05:06").size());
  std::erase_if(text, [](char letter) { return letter == '-' || letter == ':'; });
  return text + "Z";
}

}  // namespace plumbline::inline base
