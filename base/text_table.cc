#include "base/text_table.h"

#include <algorithm>
#include <cctype>

namespace plumbline::inline base {
namespace {

struct Column {
  std::size_t width = 0;
  bool numeric = true;
};

std::size_t code_points(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0) != 0x80; });
}

bool starts_like_number(const std::string& cell) {
  return cell.empty() || cell[0] == '-' || std::isdigit(static_cast<unsigned char>(cell[0])) != 0;
}

}  // namespace

std::string format_table(const std::vector<std::vector<std::string>>& rows) {
  std::vector<Column> columns;
  for (const auto& row : rows) {
    columns.resize(std::max(columns.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) {
      columns[i].width = std::max(columns[i].width, code_points(row[i]));
      if (&row != &rows.front() && !starts_like_number(row[i])) columns[i].numeric = false;
    }
  }
  std::string table;
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(columns[i].width - code_points(row[i]), ' ');
      line += (columns[i].numeric ? padding + row[i] : row[i] + padding) + "  ";
    }
    std::ranges::replace_if(line, [](unsigned char byte) { return std::iscntrl(byte) != 0; }, ' ');
    line.erase(line.find_last_not_of(' ') + 1);
    table += line + '\n';
  }
  return table;
}

}  // namespace plumbline::inline base
