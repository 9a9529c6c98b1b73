#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <optional>
#include <stop_token>
#include <string>

#include "base/descriptor.h"
#include "db/cluster/child.h"
#include "db/sql/address.h"

namespace plumbline::db {

// The login that may use a private cluster's loopback port.
inline constexpr const char* kReaderLogin = "plumbline_grafana";

// A private PostgreSQL cluster in <data folder>/database, on a socket in that folder, which only
// its owner may enter. Under root it runs as "postgres", since PostgreSQL refuses root.
//
// All of its processes inherit a lock on the folder. While the lock is held the cluster is alive,
// whoever started it; once it is free, any process ids and sockets left there are stale.
//
// Not safe for two threads at once. Destruction leaves the cluster as it is.
class Cluster {
 public:
  // With a `reader_port` it also listens there, on loopback, for kReaderLogin alone.
  explicit Cluster(const std::filesystem::path& data_dir, int reader_port = 0);

  bool exists() const;
  bool running() const;

  // Creates, starts or adopts the cluster as need be, and returns once it takes connections. The
  // address holds only in this process, while this object lives. Throws std::runtime_error.
  Address start(const std::stop_token& stop = {});

  // The port that it listens on, or 0: `reader_port` may be taken, or an adopted cluster differ.
  int listening_port() const;

  // Has the process behind one of our connections give way to alerts, as the others do.
  void lower_priority_of(pid_t backend);

  // Within three seconds. A cluster that is cut short recovers from its log at the next start.
  void stop();

  // The open folder, once started.
  int folder() const { return handle_.number(); }

 private:
  struct Status;

  Status status() const;
  void open_folder();
  Launch launch_as_owner(const std::filesystem::path& program, const Descriptor& lock) const;
  void create(const Descriptor& lock, const std::stop_token& stop) const;
  void launch(const Descriptor& lock, int port);
  std::optional<Descriptor> take_lock() const;
  pid_t postmaster();
  void reap();
  std::string log_ending() const;

  std::filesystem::path folder_;
  int reader_port_;
  Descriptor handle_;
  pid_t child_ = 0;
};

}  // namespace plumbline::db
