#pragma once

#include <string>
#include <string_view>

namespace plumbline::ingest {

// Builds CSV (RFC 4180, UTF-8) cell by cell:
//   csv.text("story").text("drift").end_row();
//   csv.number(1).number(0.004).end_row();
class CsvWriter {
 public:
  // Text that a spreadsheet would run as a formula gets an apostrophe before it.
  CsvWriter& text(std::string_view cell);
  // The shortest digits that read back exactly, or at most `significant_digits`. A value that is
  // not finite leaves the cell empty.
  CsvWriter& number(double value);
  CsvWriter& number(double value, int significant_digits);
  CsvWriter& blank();
  CsvWriter& end_row();

  const std::string& str() const { return csv_; }

 private:
  void start_cell();

  std::string csv_;
  bool row_started_ = false;
};

}  // namespace plumbline::ingest
