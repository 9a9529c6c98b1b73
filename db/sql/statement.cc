#include "db/sql/statement.h"

#include <fmt/format.h>
#include <google/protobuf/timestamp.pb.h>

#include <cctype>
#include <cmath>
#include <ctime>

#include "db/sql/text.h"

namespace plumbline::db {

Value::Value(const std::string& words) : text(column_text(words)) {}

Value::Value(double number) {
  if (std::isnan(number)) {
    text = "NaN";
  } else if (std::isinf(number)) {
    text = number > 0 ? "Infinity" : "-Infinity";
  } else {
    text = fmt::format("{}", number);
  }
}

Value::Value(const google::protobuf::Timestamp& time) {
  const std::time_t seconds = time.seconds();
  std::tm parts{};
  if (gmtime_r(&seconds, &parts) == nullptr) {
    text = fmt::format("{} s after 1970", seconds);  // For the database to refuse by name.
    return;
  }
  text = fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}Z", parts.tm_year + 1900LL,
                     parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec,
                     time.nanos() / 1000);
}

Value Value::whole(const google::protobuf::Message& message) {
  Value value;
  value.text = "\\x" + to_hex(message.SerializeAsString());
  return value;
}

Value label(std::string_view name, std::string_view prefix) {
  std::string word(name.substr(name.starts_with(prefix) ? prefix.size() : 0));
  for (char& letter : word) letter = static_cast<char>(std::tolower(letter));
  return word;
}

Statement insert(std::string_view table, const std::vector<Row>& rows, std::string_view ending) {
  if (rows.empty()) return {};
  std::string columns;
  std::string places;
  for (const auto& [column, value] : rows.front()) {
    columns += columns.empty() ? column : ", " + column;
    places += places.empty() ? "?" : ",?";
  }
  Statement statement{fmt::format("INSERT INTO {} ({}) VALUES ", table, columns)};
  for (const Row& row : rows) {
    statement.sql += fmt::format("{}({})", &row == rows.data() ? "" : ",", places);
    for (const auto& [column, value] : row) statement.values.push_back(value);
  }
  statement.sql += fmt::format(" {}", ending);
  return statement;
}

Statement upsert(std::string_view table, std::string_view key, const std::vector<Row>& rows,
                 std::string_view condition) {
  if (rows.empty()) return {};
  std::string changes;
  for (const auto& [column, value] : rows.front()) {
    changes += fmt::format("{0}{1} = excluded.{1}", changes.empty() ? "" : ", ", column);
  }
  return insert(table, rows,
                fmt::format("ON CONFLICT ({}) DO UPDATE SET {} WHERE {}", key, changes, condition));
}

}  // namespace plumbline::db
