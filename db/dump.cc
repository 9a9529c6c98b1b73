#include "db/dump.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>
#include <map>

#include "db/cluster/cluster.h"
#include "db/cluster/programs.h"
#include "db/schema.h"
#include "db/spool/segment.h"
#include "db/sql/text.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using Events = std::map<std::string, v1::Event>;

constexpr auto kPatience = std::chrono::minutes(2);
constexpr const char* kDumpFile = "database.dump";
constexpr const char* kLedgerFile = "database.migrations";

// The database for as long as one command needs it.
class Visit {
 public:
  Visit(const fs::path& data_dir, const std::string& url) {
    if (url.empty()) {
      cluster_.emplace(data_dir);
      started_ = !cluster_->running();
    }
    address_ = cluster_ ? cluster_->start() : Address::parse(url);
  }
  ~Visit() {
    if (started_) cluster_->stop();
  }

  Rows query(const Statement& select) {
    if (!connection_) connection_.emplace(address_, kPatience);
    return connection_->execute({select}, kPatience);
  }

  bool has_our_tables() { return !query({"SELECT to_regclass('migrations')"})[0][0].empty(); }
  const std::string& name() const { return address_.name; }

  void run(const std::string& program, std::vector<std::string> arguments) const {
    Launch launch{.program = find_program(program), .arguments = std::move(arguments)};
    Address address = address_;
    // Any user can read a program's arguments, but not its environment.
    if (const auto password = address.keywords.extract("password")) {
      launch.environment.push_back("PGPASSWORD=" + password.mapped());
    }
    for (char** variable = environ; *variable != nullptr; ++variable) {
      launch.environment.emplace_back(*variable);
    }
    if (cluster_) {
      launch.folder = cluster_->folder();
      address.keywords["host"] = kHandedFolder;
    }
    launch.arguments.insert(launch.arguments.begin(),
                            {"--no-password", "--no-owner", "--no-privileges",
                             "--dbname=" + address.connection_string()});
    run_child(launch);
  }

 private:
  std::optional<Cluster> cluster_;
  bool started_ = false;
  Address address_;
  std::optional<Connection> connection_;
};

// A server removes spool files as it goes, and an old one is only safe with all that followed it.
void copy_spool(const fs::path& spool, const fs::path& copy) {
  constexpr int kAttempts = 20;
  for (int attempt = 1; fs::exists(spool); ++attempt) {
    try {
      fs::remove_all(copy);
      fs::copy(spool, copy, fs::copy_options::recursive);
      return;
    } catch (const fs::filesystem_error& error) {
      if (error.code() != std::errc::no_such_file_or_directory || attempt == kAttempts) throw;
    }
  }
}

void add_event(const std::string& bytes, Events& events) {
  v1::Event event;
  if (!event.ParseFromString(bytes)) throw std::runtime_error("a stored event is damaged");
  event.clear_assessment();
  events[event.id()] = event;
}

void add_spooled_events(const fs::path& spool, Events& events) {
  for (const fs::path& path : segment_files(spool)) {
    const Descriptor file(path, O_RDONLY);
    const Segment segment(path, [&](const auto& type, const auto&, Segment::Extent extent) {
      if (type == v1::Event::descriptor()->full_name()) {
        add_event(file.read(extent.offset, extent.size), events);
      }
    });
  }
}

void add_stored_events(Visit& database, Events& events) {
  for (std::string after;;) {
    const Rows rows = database.query(
        {"SELECT id, encode(message, 'hex') FROM events WHERE id > ? ORDER BY id LIMIT 500",
         {after}});
    if (rows.empty()) return;
    for (const auto& row : rows) add_event(from_hex(row[1]).value(), events);
    after = rows.back()[0];
  }
}

}  // namespace

std::vector<v1::Event> dump_database(const fs::path& data_dir, const std::string& url,
                                     const fs::path& folder, const fs::path& spool_copy) {
  if (url.empty() && !Cluster(data_dir).exists()) {
    throw std::invalid_argument(data_dir.string() +
                                " has no private database; name the server's with --database URL");
  }
  Visit database(data_dir, url);
  if (!database.has_our_tables()) {
    throw std::invalid_argument("the database " + database.name() + " holds no Plumbline results");
  }
  std::string ledger;
  for (const auto& row : database.query({"SELECT name, plumbline_version FROM migrations"})) {
    require_known_migration(row[0], row[1]);
    ledger += row[0] + " " + row[1] + "\n";
  }
  Descriptor(folder / kLedgerFile, O_WRONLY | O_CREAT).write(0, ledger);

  // The spool first: what leaves it meanwhile is then in the dump.
  copy_spool(data_dir / "spool", spool_copy);
  database.run("pg_dump", {"--format=custom", "--schema=plumbline", "--schema=plumbline_views",
                           "--file=" + fs::absolute(folder / kDumpFile).string()});
  Events events;
  add_stored_events(database, events);
  add_spooled_events(spool_copy, events);
  std::vector<v1::Event> list;
  for (auto& [id, event] : events) list.push_back(std::move(event));
  return list;
}

void load_database(const fs::path& data_dir, const std::string& url, const fs::path& folder) {
  std::ifstream ledger(folder / kLedgerFile);
  for (std::string name, version; ledger >> name >> version;) {
    require_known_migration(name, version);
  }
  Visit database(data_dir, url);
  if (database.has_our_tables()) {
    throw std::invalid_argument("the database " + database.name() +
                                " already holds Plumbline's tables; restore into an empty one");
  }
  database.run("pg_restore", {"--single-transaction", fs::absolute(folder / kDumpFile)});
}

}  // namespace plumbline::db
