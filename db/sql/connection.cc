#include "db/sql/connection.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>

// See db/CMakeLists.txt. Both headers define the macro, so they come first.
#ifdef PLUMBLINE_PQXX_IS_CXX17
#include <source_location>
#include <version>
#undef __cpp_lib_source_location
#endif

#include <future>
#include <pqxx/connection>
#include <pqxx/errorhandler>
#include <pqxx/except>
#include <pqxx/result>
#include <pqxx/transaction>
#include <pqxx/version>
#include <thread>

#include "base/descriptor.h"

namespace plumbline::db {
namespace {

using Clock = std::chrono::steady_clock;

bool finishes(const std::future<void>& task, Connection::Limit limit, const std::stop_token& stop) {
  const auto deadline = Clock::now() + limit;
  while (task.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
    if (stop.stop_requested() || Clock::now() > deadline) return false;
  }
  return true;
}

// PostgreSQL's later lines repeat the statement or the row.
std::string first_line(const std::exception& error) {
  std::string text = error.what();
  if (text.starts_with("ERROR:  ")) text.erase(0, std::string_view("ERROR:  ").size());
  return text.substr(0, text.find('\n'));
}

std::string no_answer(const std::string& name, Connection::Limit limit) {
  return fmt::format("the database {} did not answer within {:g} s", name, limit.count() / 1e3);
}

bool in_classes(const std::string& sql_state, std::string_view classes) {
  return sql_state.size() > 2 && classes.find(sql_state.substr(0, 2)) != std::string_view::npos;
}

std::string with_values(const Statements& statements, pqxx::work& transaction) {
  std::string sql;
  for (const Statement& statement : statements) {
    std::string_view rest = statement.sql;
    for (const Value& value : statement.values) {
      const std::size_t place = rest.find('?');
      if (place == std::string_view::npos) throw std::logic_error("too few ? in " + statement.sql);
      sql += rest.substr(0, place);
      sql += value.text ? transaction.quote(*value.text) : "NULL";
      rest.remove_prefix(place + 1);
    }
    sql += rest;
    sql += "\n;";
  }
  return sql;
}

Rows to_rows(const pqxx::result& result) {
  Rows rows;
  for (const auto& row : result) {
    std::vector<std::string>& fields = rows.emplace_back();
    for (const auto& field : row) fields.emplace_back(field.c_str(), field.size());
  }
  return rows;
}

}  // namespace

struct Connection::Link {
  std::optional<pqxx::connection> connection;
  // Our own copy, which stays valid when libpq closes its own.
  Descriptor socket;
};

// libpqxx blocks, so it works on another thread while the caller watches the clock. Connecting
// cannot be interrupted; that thread is left to libpq's own time limit.
Connection::Connection(const Address& address, Limit limit, std::stop_token stop)
    : name_(address.name), stop_(std::move(stop)), link_(std::make_shared<Link>()) {
  std::packaged_task<void()> connect([link = link_, text = address.connection_string()] {
    link->connection.emplace(text);
#if PQXX_VERSION_MAJOR < 7
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    link->connection->inhibit_reactivation(true);  // It would reconnect on a socket unknown to us.
#pragma GCC diagnostic pop
#endif
    link->socket = Descriptor(fcntl(link->connection->sock(), F_DUPFD_CLOEXEC, 0));
  });
  std::future<void> connected = connect.get_future();
  std::thread(std::move(connect)).detach();
  if (!finishes(connected, limit, stop_)) throw Unavailable(no_answer(name_, limit));
  try {
    connected.get();
  } catch (const std::exception& error) {
    throw Unavailable(fmt::format("cannot reach the database {}: {}", name_, first_line(error)));
  }
}

Connection::~Connection() = default;

void Connection::transact(const std::function<void(const Execute&)>& work, Limit limit) {
  // COMMIT is an exchange of its own, so a server that wakes late cannot commit work that we gave
  // up on over the work that followed it.
  std::future<void> task = std::async(std::launch::async, [&] {
#if PQXX_VERSION_MAJOR * 100 + PQXX_VERSION_MINOR < 710
    const pqxx::quiet_errorhandler no_notices(*link_->connection);
#else
    link_->connection->set_notice_handler([](pqxx::zview /*notice*/) {});
#endif
    pqxx::work transaction(*link_->connection);
    transaction.exec(
        fmt::format("SET LOCAL search_path = plumbline; SET LOCAL statement_timeout = {0}; "
                    "SET LOCAL idle_in_transaction_session_timeout = {0}",
                    limit.count()));
    work([&](const Statements& statements) {
      return to_rows(transaction.exec(with_values(statements, transaction)));
    });
    transaction.commit();
  });
  if (!finishes(task, limit, stop_)) {
    shutdown(link_->socket.number(), SHUT_RDWR);
    task.wait();
    throw Unavailable(no_answer(name_, limit));
  }
  const auto failure = [&](const std::exception& error) {
    return Unavailable(fmt::format("the database {} failed: {}", name_, first_line(error)));
  };
  try {
    task.get();
  } catch (const pqxx::sql_error& error) {
    // By SQLSTATE class. These are the connection, a read-only or exhausted server, a deadlock
    // with another node, a shutdown...
    if (error.sqlstate().empty() || in_classes(error.sqlstate(), "08 25 40 53 57 58")) {
      throw failure(error);
    }
    // ...and these are bad values, broken constraints, size limits and a trigger's own refusal.
    throw Refused(first_line(error), in_classes(error.sqlstate(), "21 22 23 54 P0"));
  } catch (const pqxx::failure& error) {
    throw failure(error);
  }
}

Rows Connection::execute(const Statements& statements, Limit limit) {
  Rows rows;
  transact([&](const Execute& run) { rows = run(statements); }, limit);
  return rows;
}

}  // namespace plumbline::db
