#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace google::protobuf {
class Message;
class Timestamp;
}  // namespace google::protobuf

namespace plumbline::db {

// A value for a statement, in PostgreSQL's text form. The default is NULL.
struct Value {
  Value() = default;
  Value(const std::string& words);
  Value(const char* words) : Value(std::string(words)) {}
  Value(bool flag) : text(flag ? "true" : "false") {}
  Value(std::integral auto number) : text(std::to_string(number)) {}
  Value(double number);
  Value(const google::protobuf::Timestamp& time);

  // The message whole, for a bytea column.
  static Value whole(const google::protobuf::Message& message);

  std::optional<std::string> text;
};

// NULL unless `present`.
inline Value when(bool present, Value value) {
  return present ? std::move(value) : Value();
}

// An enum's name as people query it: "VERDICT_CRITICAL" without "VERDICT_" is "critical".
Value label(std::string_view name, std::string_view prefix);

// SQL in which each ? stands for the next of `values`. With no values, ? is left alone.
struct Statement {
  std::string sql;
  std::vector<Value> values;
};
using Statements = std::vector<Statement>;

// Column names, which come from our code and never from a user, with their values.
using Row = std::vector<std::pair<std::string, Value>>;

// Inserts the rows, or replaces those with the same `key` ("a" or "a, b") where `condition` holds.
// The rows have the same columns. With no rows the statement is empty.
Statement upsert(std::string_view table, std::string_view key, const std::vector<Row>& rows,
                 std::string_view condition = "true");
// `ending` is such as "ON CONFLICT DO NOTHING".
Statement insert(std::string_view table, const std::vector<Row>& rows,
                 std::string_view ending = "");

}  // namespace plumbline::db
