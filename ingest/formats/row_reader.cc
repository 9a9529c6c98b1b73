#include "ingest/formats/row_reader.h"

#include <algorithm>

#include "ingest/formats/words.h"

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

}  // namespace

bool RowReader::next() {
  while (at_ < text_.size()) {
    read_row();
    if (filled_width(cells_) > 0) return true;
  }
  return false;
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
