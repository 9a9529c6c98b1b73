#include "db/schema.h"

#include <fmt/format.h>

#include <algorithm>

#include "db/cluster/cluster.h"
#include "db/migrations.h"

namespace plumbline::db {
namespace {

constexpr const char* kLock = "SELECT pg_advisory_xact_lock(x'706c756d626c696e'::bigint)";
constexpr auto kMigrationLimit = std::chrono::minutes(30);  // One may rewrite a large table.

constexpr const char* kCreateLedger = R"(
  CREATE SCHEMA IF NOT EXISTS plumbline;
  CREATE TABLE migrations (
    name text PRIMARY KEY,
    plumbline_version text NOT NULL,
    apply_time timestamptz NOT NULL DEFAULT now()))";

// Not a migration: roles belong to the server and not to a dump, and on a shared server ours may
// have to be made by an administrator, later.
constexpr const char* kGrantViews = R"(
  DO $$ BEGIN
    IF to_regrole('plumbline_reader') IS NULL THEN CREATE ROLE plumbline_reader; END IF;
    GRANT USAGE ON SCHEMA plumbline_views TO plumbline_reader;
    GRANT SELECT ON ALL TABLES IN SCHEMA plumbline_views TO plumbline_reader;
  EXCEPTION WHEN insufficient_privilege OR duplicate_object OR unique_violation THEN NULL;
  END $$)";

// The migrations still to apply. Takes the lock, until the transaction ends.
std::vector<Migration> missing_migrations(const Execute& execute) {
  execute({{kLock}});
  if (execute({{"SELECT to_regclass('plumbline.migrations')"}})[0][0].empty()) {
    execute({{kCreateLedger}});
  }
  std::vector<Migration> missing = migrations();
  for (const auto& row : execute({{"SELECT name, plumbline_version FROM migrations ORDER BY 1"}})) {
    require_known_migration(row[0], row[1]);
    std::erase_if(missing, [&](const Migration& known) { return known.name == row[0]; });
  }
  return missing;
}

}  // namespace

void require_known_migration(const std::string& name, const std::string& written_by) {
  if (std::ranges::count(migrations(), name, &Migration::name) > 0) return;
  throw NewerVersion(
      fmt::format("the database was written by a newer Plumbline, {}: it has the migration {}, "
                  "which version {} does not know; upgrade Plumbline",
                  written_by, name, PLUMBLINE_VERSION));
}

void migrate(Connection& connection, Connection::Limit limit) {
  bool behind = false;
  connection.transact(
      [&](const Execute& execute) {
        behind = !missing_migrations(execute).empty();
        if (!behind) execute({{kGrantViews}});
      },
      limit);
  if (!behind) return;
  connection.transact(
      [](const Execute& execute) {
        for (const Migration& migration : missing_migrations(execute)) {
          execute({{std::string(migration.sql)},
                   {"INSERT INTO migrations VALUES (?, ?)",
                    {std::string(migration.name), PLUMBLINE_VERSION}}});
        }
        execute({{kGrantViews}});
      },
      kMigrationLimit);
}

void set_reader_password(Connection& connection, const std::string& password,
                         Connection::Limit limit) {
  connection.execute(
      {{fmt::format("DO $$ BEGIN CREATE ROLE {} IN ROLE plumbline_reader; "
                    "EXCEPTION WHEN duplicate_object THEN NULL; END $$",
                    kReaderLogin)},
       {fmt::format("ALTER ROLE {} LOGIN CONNECTION LIMIT 20 PASSWORD ?", kReaderLogin),
        {when(!password.empty(), password)}},
       {fmt::format("ALTER ROLE {} SET search_path = plumbline_views", kReaderLogin)},
       {fmt::format("ALTER ROLE {} SET statement_timeout = '60s'", kReaderLogin)},
       {"REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC"},
       {"REVOKE CREATE ON SCHEMA public FROM PUBLIC"}},
      limit);
}

}  // namespace plumbline::db
