#include "db/cluster_tables.h"

#include <algorithm>

#include "db/sql/text.h"
#include "db/tables/table.h"

namespace plumbline::db {
namespace {

// Connecting may take this many times as long as a call, since each host of the URL is tried.
constexpr int kConnectFactor = 5;

// Adds "(?), (?)" or "(?, ?), (?, ?)", and the values for it.
void add_rows(const std::vector<std::vector<Value>>& rows, Statement& statement) {
  for (const std::vector<Value>& row : rows) {
    statement.sql += &row == &rows.front() ? "(" : ", (";
    for (const Value& value : row) {
      statement.sql += &value == &row.front() ? "?" : ", ?";
      statement.values.push_back(value);
    }
    statement.sql += ")";
  }
}

// `select` may use the table known (node, mark).
template <typename Mark>
Statement with_known(const std::map<std::string, Mark>& marks, const std::string& select) {
  std::vector<std::vector<Value>> rows = {{"", Mark()}};  // No node has this name.
  for (const auto& [node, mark] : marks) rows.push_back({node, mark});
  Statement statement = {"WITH known (node, mark) AS (VALUES "};
  add_rows(rows, statement);
  statement.sql += ") " + select;
  return statement;
}

Statement for_buildings(std::span<const std::string> buildings, const std::string& before,
                        const std::string& after) {
  std::vector<std::vector<Value>> rows;
  for (const std::string& building : buildings) rows.push_back({building});
  Statement statement = {before + " VALUES "};
  add_rows(rows, statement);
  statement.sql += after;
  return statement;
}

Value bytes_value(const std::string& bytes) {
  return "\\x" + to_hex(bytes);
}

Statement select_members(const std::map<std::string, std::string>& known) {
  return with_known(known, R"(
      SELECT name, extract(epoch FROM clock_timestamp() - renew_time), draining, report_digest,
             CASE WHEN mark IS DISTINCT FROM report_digest THEN 'x' || encode(report, 'hex') END
      FROM nodes LEFT JOIN known ON node = name ORDER BY name)");
}

std::vector<ClusterTables::Member> to_members(const Rows& rows) {
  std::vector<ClusterTables::Member> members;
  for (const auto& row : rows) {
    members.push_back({row[0], std::stod(row[1]), row[2] == "t", row[3],
                       row[4].empty() ? std::nullopt : from_hex(row[4].substr(1))});
  }
  return members;
}

ClusterTables::Versions to_versions(const Rows& rows) {
  ClusterTables::Versions versions;
  for (const auto& row : rows) versions[row[0]] = std::stoull(row[1]);
  return versions;
}

// Each row has a node and a number after its first column.
void advance(const Rows& rows, ClusterTables::Cursors& cursors) {
  for (const auto& row : rows) {
    cursors[row[2]] = std::max<std::uint64_t>(cursors[row[2]], std::stoull(row[1]));
  }
}

void add_records(const ClusterTables::StateWrite& write, Statements& statements) {
  for (const google::protobuf::Message* record : write.records) {
    try {
      std::ranges::move(find_table(record->GetTypeName())->write(*record),
                        std::back_inserter(statements));
    } catch (const std::logic_error& error) {
      throw Refused(error.what(), true);
    }
  }
}

}  // namespace

ClusterTables::ClusterTables(const std::string& url, std::string node, Connection::Limit limit,
                             std::stop_token stop)
    : address_(Address::parse(url)),
      node_(std::move(node)),
      limit_(limit),
      stop_(std::move(stop)) {}

void ClusterTables::transact(const std::function<void(const Execute&)>& work) {
  try {
    if (!connection_)
      connection_ = std::make_unique<Connection>(address_, kConnectFactor * limit_, stop_);
    connection_->transact(work, limit_);
  } catch (const Unavailable&) {
    connection_.reset();
    throw;
  }
}

Rows ClusterTables::execute(const Statements& statements) {
  Rows rows;
  transact([&](const Execute& run) { rows = run(statements); });
  return rows;
}

std::vector<ClusterTables::Member> ClusterTables::members(
    const std::map<std::string, std::string>& known) {
  return to_members(execute({select_members(known)}));
}

std::vector<ClusterTables::Member> ClusterTables::renew(
    const std::string& report, const std::map<std::string, std::string>& known, bool confirmed) {
  const std::string digest = fingerprint(report);
  Statement renewal = {"UPDATE nodes SET renew_time = clock_timestamp() WHERE name = ?", {node_}};
  if (const auto own = known.find(node_); own == known.end() || own->second != digest) {
    renewal = {R"(INSERT INTO nodes (name, renew_time, report_digest, report)
                  VALUES (?, clock_timestamp(), ?, ?) ON CONFLICT (name) DO UPDATE
                  SET renew_time = excluded.renew_time, report_digest = excluded.report_digest,
                      report = excluded.report)",
               {node_, digest, bytes_value(report)}};
  }
  // A renewal that a crash undoes is made again at once, so it need not wait for any disk.
  return to_members(execute(
      {{confirmed ? "" : "SET LOCAL synchronous_commit = off"}, renewal, select_members(known)}));
}

void ClusterTables::end_lease(double silent_s) {
  execute({{"UPDATE nodes SET renew_time = now() - make_interval(secs => ?) WHERE name = ?",
            {silent_s, node_}}});
}

std::string ClusterTables::secret(const std::string& proposal) {
  return execute(
      {{"INSERT INTO cluster_secret (secret) VALUES (?) ON CONFLICT DO NOTHING", {proposal}},
       {"SELECT secret FROM cluster_secret"}})[0][0];
}

bool ClusterTables::set_draining(const std::string& node, bool draining) {
  return !execute({{"UPDATE nodes SET draining = ? WHERE name = ? RETURNING 1", {draining, node}}})
              .empty();
}

bool ClusterTables::remove(const std::string& node) {
  return !execute({{"DELETE FROM nodes WHERE name = ? RETURNING 1", {node}}}).empty();
}

void ClusterTables::put_alerts(std::span<const AlertCopy> alerts) {
  std::vector<std::vector<Value>> rows;
  for (const AlertCopy& alert : alerts)
    rows.push_back({node_, alert.id, bytes_value(alert.message)});
  Statement put = {"INSERT INTO node_alerts (node, id, message) VALUES "};
  add_rows(rows, put);
  put.sql += R"( ON CONFLICT (node, id) DO UPDATE
                 SET number = excluded.number, store_time = now(), message = excluded.message)";
  execute({put});
}

std::vector<std::string> ClusterTables::read_alerts(Cursors& cursors) {
  // The writers include nodes that have been removed. The index gives each in one step.
  const Rows rows = execute({with_known(cursors, R"(
      SELECT encode(message, 'hex'), number, name
      FROM (WITH RECURSIVE writers (name) AS (
              SELECT min(node) FROM node_alerts UNION ALL
              SELECT (SELECT min(node) FROM node_alerts WHERE node > name)
              FROM writers WHERE name IS NOT NULL)
            SELECT name FROM writers) writers
      LEFT JOIN known ON node = name, LATERAL (
        SELECT message, number FROM node_alerts a
        WHERE a.node = name AND number > coalesce(mark::bigint, 0) ORDER BY number LIMIT 500) new
      ORDER BY number)")});
  advance(rows, cursors);
  std::vector<std::string> messages;
  for (const auto& row : rows) messages.push_back(from_hex(row[0]).value_or(""));
  return messages;
}

// A node puts back those that it still keeps.
void ClusterTables::prune_alerts() {
  execute({{"DELETE FROM node_alerts WHERE store_time < now() - interval '90 days'"}});
}

ClusterTables::Versions ClusterTables::read_versions(Cursors& cursors) {
  const Rows rows =
      execute({cursors.empty() ? Statement{"SELECT building, version, node FROM building_states"}
                               : with_known(cursors, R"(
      SELECT building, version, name
      FROM nodes LEFT JOIN known ON known.node = name
      JOIN building_states s ON s.node = name AND version > coalesce(mark::bigint, 0))")});
  advance(rows, cursors);
  return to_versions(rows);
}

std::vector<ClusterTables::State> ClusterTables::read_states(
    std::span<const std::string> buildings) {
  std::vector<State> states;
  for (const auto& row : execute({for_buildings(
           buildings, "SELECT id, coalesce(version, 0), encode(message, 'hex') FROM (",
           ") wanted (id) LEFT JOIN building_states ON building = id")})) {
    states.push_back({row[0], std::stoull(row[1]), from_hex(row[2]).value_or("")});
  }
  return states;
}

ClusterTables::Versions ClusterTables::write_states(std::span<const StateWrite> writes) {
  std::vector<std::string> buildings;
  for (const StateWrite& write : writes) buildings.push_back(write.building);
  std::ranges::sort(buildings);  // So that two nodes lock them in the same order.
  const std::string select = "SELECT building, version FROM building_states WHERE building IN (";
  Versions written;
  transact([&](const Execute& run) {
    const Versions before =
        to_versions(run({for_buildings(buildings, "INSERT INTO building_states (building)",
                                       " ON CONFLICT DO NOTHING"),
                         for_buildings(buildings, select, ") ORDER BY building FOR UPDATE")}));
    Statements statements;
    std::vector<std::string> current;
    for (const StateWrite& write : writes) {
      if (before.at(write.building) != write.base_version) continue;
      current.push_back(write.building);
      add_records(write, statements);
      if (write.state == nullptr) continue;
      statements.push_back({R"(UPDATE building_states
                               SET version = nextval('cluster_changes'), node = ?, message = ?
                               WHERE building = ?)",
                            {node_, Value::whole(*write.state), write.building}});
    }
    if (current.empty()) return;
    statements.push_back(for_buildings(current, select, ")"));
    written = to_versions(run(statements));
  });
  return written;
}

}  // namespace plumbline::db
