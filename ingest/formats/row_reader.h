#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace plumbline::ingest {

// In order of preference. A space stands for any run of spaces and tabs.
inline constexpr std::array<char, 5> kDelimiters = {'\t', ';', ',', '|', ' '};

inline constexpr std::size_t kMostColumns = 4096;
inline constexpr std::size_t kLongestQuotedCellBytes = 65536;

// Splits delimited text, as read_text gives it, into rows of cells without quotes or padding.
// Rows with nothing in them are passed over. A row ends at its cell kMostColumns + 1.
class RowReader {
 public:
  // `text` must outlive the reader.
  RowReader(std::string_view text, char delimiter)
      : text_(text), delimiter_(delimiter), whole_lines_end_(text.rfind('\n') + 1) {}

  bool next();
  // A shortcut for a next line of plain finite numbers, just enough to fill `values`; it gives no
  // cells. For any other line it returns false and reads nothing.
  bool next_numbers(std::span<double> values, char decimal_mark);

  // Valid until the next row is read.
  const std::vector<std::string_view>& cells() const { return cells_; }
  // Where the row starts, from 1.
  std::size_t line() const { return line_; }
  // Whether the row starts with #, %, // or a code fence. Its cells are what follows the mark,
  // since many programs write their header as a comment.
  bool comment() const { return comment_; }
  // Whether that mark may be part of a name, as in "#4 bar".
  bool numbered() const { return numbered_; }

 private:
  void read_row();
  bool read_quoted();
  void skip_padding();
  bool ends_cell(char character) const;

  std::string_view text_;
  char delimiter_;
  std::size_t whole_lines_end_;
  std::size_t at_ = 0;
  std::size_t line_ = 0;
  std::size_t next_line_ = 1;
  bool comment_ = false;
  bool numbered_ = false;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

// The number of cells up to the last one that is not empty.
template <class Cells>
std::size_t filled_width(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

}  // namespace plumbline::ingest
