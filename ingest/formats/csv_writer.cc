#include "ingest/formats/csv_writer.h"

#include <fmt/format.h>

#include <cmath>
#include <iterator>

#include "base/words.h"

namespace plumbline::ingest {

CsvWriter& CsvWriter::text(std::string_view cell) {
  start_cell();
  const bool formula =
      cell.find_first_of("\t\r\n") == 0 || trimmed(cell).find_first_of("=+-@") == 0;
  // A spreadsheet set to another delimiter would start a new cell at a bare semicolon or tab, and
  // a row that starts with a comment mark would be passed over.
  const bool quoted =
      cell.find_first_of(",;\t\"\r\n") != std::string_view::npos || cell.find_first_of("#%/`") == 0;
  if (quoted) csv_ += '"';
  if (formula) csv_ += '\'';
  for (const char character : cell) csv_.append(character == '"' ? 2 : 1, character);
  if (quoted) csv_ += '"';
  return *this;
}

CsvWriter& CsvWriter::number(double value) {
  start_cell();
  if (std::isfinite(value)) fmt::format_to(std::back_inserter(csv_), "{}", value);
  return *this;
}

CsvWriter& CsvWriter::number(double value, int significant_digits) {
  start_cell();
  if (std::isfinite(value)) {
    fmt::format_to(std::back_inserter(csv_), "{:.{}g}", value, significant_digits);
  }
  return *this;
}

CsvWriter& CsvWriter::blank() {
  start_cell();
  return *this;
}

void CsvWriter::start_cell() {
  if (row_started_) csv_ += ',';
  row_started_ = true;
}

CsvWriter& CsvWriter::end_row() {
  csv_ += '\n';
  row_started_ = false;
  return *this;
}

}  // namespace plumbline::ingest
