#include "ingest/formats/row_reader.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "base/words.h"

namespace plumbline::ingest {
namespace {

// The length of the mark if `line` is a comment. A spreadsheet's error value is data gone wrong.
std::size_t comment_mark(std::string_view line) {
  if (line.starts_with('#')) {
    for (const std::string_view error :
         {"#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}) {
      if (line.starts_with(error)) return 0;
    }
    return 1;
  }
  if (line.starts_with("```")) return 3;
  if (line.starts_with("//")) return 2;
  return line.starts_with('%') ? 1 : 0;
}

bool is_plain_ascii(char character) {
  return character > ' ' && character < '\x7f';
}

// Reads a decimal such as -0.01234 and returns its end, or null if it has no digits or too many.
// Fifteen digits and their power of ten are exact in a double, so the quotient is correctly rounded
// (Clinger, 1990). fast_float does the same, but branches on the sign, which in a record is random.
// The text must go on to a line end.
const char* read_short_decimal(const char* at, char decimal_mark, double& value) {
  constexpr int kMostDigits = 15;
  static constexpr std::array<double, kMostDigits + 1> kPowersOfTen = {
      1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const int negative = *at == '-';
  at += negative;
  std::uint64_t digits = 0;
  const auto read_digits = [&] {
    const char* const first = at;
    for (; *at >= '0' && *at <= '9'; ++at) digits = 10 * digits + (*at - '0');
    return at - first;
  };
  const auto whole = read_digits();
  at += *at == decimal_mark;
  const auto decimals = read_digits();
  if (whole + decimals == 0 || whole + decimals > kMostDigits) return nullptr;
  value = (1 - 2 * negative) * static_cast<double>(static_cast<std::int64_t>(digits)) /
          kPowersOfTen[decimals];
  return at;
}

}  // namespace

bool RowReader::next() {
  while (at_ < text_.size()) {
    read_row();
    if (filled_width(cells_) > 0) return true;
  }
  return false;
}

bool RowReader::next_numbers(std::span<double> values, char decimal_mark) {
  if (decimal_mark == delimiter_ || at_ >= whole_lines_end_) return false;
  const fast_float::parse_options options(fast_float::general, decimal_mark);
  const char* at = text_.data() + at_;
  for (double& value : values) {
    const char ending = &value == &values.back() ? '\n' : delimiter_;
    while (*at == ' ') ++at;
    const char* stop = read_short_decimal(at, decimal_mark, value);
    if (stop == nullptr || *stop != ending) {
      const auto result =
          fast_float::from_chars_advanced(at, text_.data() + whole_lines_end_, value, options);
      if (result.ec != std::errc() || !std::isfinite(value) || *result.ptr != ending) return false;
      stop = result.ptr;
    }
    at = stop + 1;
  }
  at_ = at - text_.data();
  line_ = next_line_++;
  return true;
}

bool RowReader::ends_cell(char character) const {
  return character == delimiter_ || character == '\n' || (delimiter_ == ' ' && character == '\t');
}

void RowReader::skip_padding() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t'))) {
    ++at_;
  }
}

void RowReader::read_row() {
  cells_.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  line_ = next_line_++;
  skip_padding();
  const std::size_t mark = comment_mark(text_.substr(at_));
  comment_ = mark > 0;
  at_ += mark;
  numbered_ = comment_ && text_[at_ - 1] == '#' && at_ < text_.size() && text_[at_] >= '0' &&
              text_[at_] <= '9';
  while (cells_.size() <= kMostColumns) {
    skip_padding();
    if (delimiter_ == ' ' && (at_ == text_.size() || text_[at_] == '\n')) break;
    if (at_ == text_.size() || text_[at_] != '"' || !read_quoted()) {
      const char* const first = text_.data() + at_;
      const char* const last = std::find_if(first, text_.data() + text_.size(),
                                            [this](char next) { return ends_cell(next); });
      const std::string_view cell(first, last);
      at_ += cell.size();
      const bool bare = cell.empty() || (is_plain_ascii(*first) && is_plain_ascii(cell.back()));
      cells_.push_back(bare ? cell : trimmed(cell));
    }
    if (at_ == text_.size() || text_[at_] == '\n') break;
    ++at_;
  }
  at_ = std::min(text_.find('\n', at_), text_.size() - 1) + 1;
}

// False, with nothing consumed, where the quotation mark is only part of the text.
bool RowReader::read_quoted() {
  const std::size_t start = at_;
  std::string_view rest = text_.substr(start + 1, kLongestQuotedCellBytes);
  if (comment_) rest = rest.substr(0, rest.find('\n'));
  std::size_t close = rest.find('"');
  bool escaped = false;
  while (close != std::string_view::npos && rest.substr(close).starts_with("\"\"")) {
    escaped = true;
    close = rest.find('"', close + 2);
  }
  if (close == std::string_view::npos) return false;
  at_ = start + close + 2;
  if (delimiter_ != ' ') skip_padding();
  if (at_ < text_.size() && !ends_cell(text_[at_])) {
    at_ = start;
    return false;
  }
  std::string_view cell = rest.substr(0, close);
  next_line_ += std::ranges::count(cell, '\n');
  if (escaped) {
    std::string& plain = unescaped_.emplace_back();
    for (std::size_t index = 0; index < cell.size(); index += cell[index] == '"' ? 2 : 1) {
      plain += cell[index];
    }
    cell = plain;
  }
  cells_.push_back(trimmed(cell));
  return true;
}

}  // namespace plumbline::ingest
