#include "db/writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/thread_priority.h"
#include "db/schema.h"
#include "db/spool/rejected.h"
#include "db/tables/table.h"

namespace plumbline::db {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kLargestBatch = 256;
constexpr int kMostReaders = 8;
constexpr int kPrunedAtOnce = 5000;
constexpr auto kRetryInterval = 500ms;
constexpr int kMostRetryIntervals = 10;
constexpr auto kPruningInterval = 5s;
constexpr auto kDrainLimit = 1s;
// Monitoring begins after this even if the database has not answered. A first start, which must
// create the cluster, has no earthquake to catch up with.
constexpr auto kStartLimit = 5s;
constexpr auto kFirstStartLimit = 120s;
constexpr auto kLostWriteNotice = 10min;  // How long one lost write counts as a fault.

StoreSettings checked(StoreSettings settings) {
  constexpr int kLargestPort = 65535;
  constexpr int kCenturyDays = 36500;
  if (settings.health_retention_days < 1 || settings.health_retention_days > kCenturyDays) {
    throw std::invalid_argument("the health retention must be from 1 to 36500 days");
  }
  if (settings.reader_port < 0 || settings.reader_port > kLargestPort) {
    throw std::invalid_argument("the database's reader port must be from 1 to 65535");
  }
  if (settings.reader_port != 0 && (!settings.url.empty() || settings.reader_password.empty())) {
    throw std::invalid_argument(
        "a reader port needs a reader password, and is only for the private database");
  }
  return settings;
}

Statements statements_for(const std::string& type, const std::vector<Spool::Write>& writes) {
  const Table* table = find_table(type);
  if (table == nullptr) throw Refused("this version has no table for it", true);
  Statements statements;
  const std::unique_ptr<google::protobuf::Message> record(table->prototype->New());
  for (const Spool::Write& write : writes) {
    if (write.damaged) throw Refused("it was damaged on disk while it waited", true);
    if (!record->ParseFromString(write.message)) throw Refused("it cannot be read", true);
    try {
      std::ranges::move(table->write(*record), std::back_inserter(statements));
    } catch (const std::logic_error& error) {
      throw Refused(error.what(), true);
    }
  }
  return statements;
}

}  // namespace

Writer::Writer(StoreSettings settings)
    : settings_(checked(std::move(settings))),
      spool_(settings_.data_dir / "spool", settings_.spool) {
  if (settings_.url.empty()) {
    cluster_.emplace(settings_.data_dir, settings_.reader_port);
  } else {
    address_ = Address::parse(settings_.url);
  }
  if (spool_.damage()) {
    faults_[Fault::kLostWrite] = *spool_.damage();
    lost_write_expiry_ = Clock::now() + kLostWriteNotice;
  }
  const auto limit = cluster_ && !cluster_->exists() ? kFirstStartLimit : kStartLimit;
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  std::unique_lock lock(mutex_);
  progress_.wait_for(lock, limit, [this] { return connected_ || failures_ > 0; });
  if (newer_) throw NewerVersion(last_error_);
}

Writer::~Writer() {
  std::unique_lock lock(mutex_);
  progress_.wait_for(lock, kDrainLimit, [this] { return !connected_ || spool_.size() == 0; });
}

void Writer::put(const std::string& type, const std::string& key, std::string message,
                 bool expendable) {
  if (!spool_.put(type, key, std::move(message), expendable)) {
    ++dropped_;
    overflowed_ = true;
    if (!expendable) lost_result_ = true;
  }
  const std::lock_guard lock(mutex_);
  if (!std::exchange(woken_, true)) work_.notify_one();
}

bool Writer::sync() {
  return spool_.sync() && !lost_result_;
}

std::optional<std::string> Writer::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

// The first failure may be of an attempt that began before the database came back.
template <typename Condition>
void Writer::await(std::unique_lock<std::mutex>& lock, Condition condition) {
  const std::uint64_t hopeless = failures_ + 2;
  progress_.wait_for(lock, reads_.get_token(), settings_.patience,
                     [&] { return (connected_ && condition()) || failures_ >= hopeless; });
  if (reads_.stop_requested()) throw Unavailable("the server is stopping");
  if (!connected_) throw Unavailable("results cannot be read now: " + last_error_);
  if (!condition()) {
    throw Unavailable("results cannot be read now: " +
                      failure_.value_or("the database is behind; try again"));
  }
}

void Writer::await_stored(const std::string& type) {
  const std::uint64_t latest = spool_.latest_number();
  std::unique_lock lock(mutex_);
  await(lock, [&] { return !spool_.holds_up_to(type, latest); });
}

Rows Writer::read(const Statement& select) {
  std::unique_lock lock(mutex_);
  await(lock, [this] { return reading_ < kMostReaders; });
  ++reading_;
  const Address address = address_;
  std::unique_ptr<Connection> reader;
  if (!readers_.empty()) {
    reader = std::move(readers_.back());
    readers_.pop_back();
  }
  lock.unlock();

  Rows rows;
  std::exception_ptr failure;
  const auto start = Clock::now();
  for (bool again = true; again;) {
    const bool kept = reader != nullptr;
    try {
      if (!kept)
        reader = std::make_unique<Connection>(address, settings_.patience, reads_.get_token());
      rows = reader->execute({select}, settings_.patience);
      failure = nullptr;
    } catch (const Refused& error) {
      failure = error.for_good ? std::current_exception()
                               : std::make_exception_ptr(Unavailable(error.what()));
    } catch (const std::exception&) {
      failure = std::current_exception();
      reader.reset();
    }
    // A kept connection that fails at once has only outlived a restart.
    again = kept && !reader && Clock::now() - start < settings_.patience;
  }

  lock.lock();
  --reading_;
  if (reader) readers_.push_back(std::move(reader));
  progress_.notify_all();
  if (failure) std::rethrow_exception(failure);
  return rows;
}

void Writer::run(const std::stop_token& stop) {
  set_thread_priority("database", Priority::kUpkeep);
  while (!stop.stop_requested()) {
    bool busy = false;
    try {
      if (!connection_) connect(stop);
      busy = store_round();
      if (Clock::now() >= next_pruning_) prune_old_rows();
      faults_.erase(Fault::kDatabase);
      failures_in_a_row_ = 0;
    } catch (const std::exception& error) {
      if (stop.stop_requested()) break;
      note_failure(error);
    }
    publish_health();
    std::unique_lock lock(mutex_);
    progress_.notify_all();
    // An attempt to start the cluster is costly, and on a full disk fails for hours.
    const int intervals = cluster_ ? std::clamp(failures_in_a_row_, 1, kMostRetryIntervals) : 1;
    if (!busy)
      work_.wait_for(lock, stop, intervals * kRetryInterval,
                     [this] { return woken_ && connected_; });
    woken_ = false;
  }
  connection_.reset();
  try {
    if (cluster_) cluster_->stop();
  } catch (const std::exception& error) {  // The folder has gone; PostgreSQL then stops by itself.
    note_failure(error);
  }
}

void Writer::start_cluster(const std::stop_token& stop) {
  const bool adopted = cluster_->running();
  Address address = cluster_->start(stop);
  if (adopted && !cluster_checked_ && cluster_->listening_port() != settings_.reader_port) {
    cluster_->stop();
    address = cluster_->start(stop);
  }
  cluster_checked_ = true;
  faults_.erase(Fault::kReader);
  if (cluster_->listening_port() != settings_.reader_port) {
    faults_[Fault::kReader] =
        fmt::format("the database cannot listen for readers on port {}; choose a free one",
                    settings_.reader_port);
  }
  const std::lock_guard lock(mutex_);
  address_ = std::move(address);
}

void Writer::connect(const std::stop_token& stop) {
  if (cluster_) start_cluster(stop);
  connection_ = std::make_unique<Connection>(address_, settings_.patience, stop);
  migrate(*connection_, settings_.patience);
  if (cluster_) {
    set_reader_password(*connection_, settings_.reader_password, settings_.patience);
    const Rows backend = connection_->execute({{"SELECT pg_backend_pid()"}}, settings_.patience);
    cluster_->lower_priority_of(std::stoi(backend.at(0).at(0)));
  }
  next_pruning_ = {};
  const std::lock_guard lock(mutex_);
  connected_ = true;
  progress_.notify_all();
}

// A batch of each type, so that no backlog holds up another. False when there was nothing to do.
bool Writer::store_round() {
  bool busy = false;
  for (const std::string& type : spool_.types()) {
    if (refused_until_.contains(type) && Clock::now() < refused_until_[type]) continue;
    try {
      store(type, spool_.take(type, batch_size_));
      refused_until_.erase(type);
      batch_size_ = std::min(2 * batch_size_, kLargestBatch);
      busy = true;
    } catch (const Refused& error) {
      refused_until_[type] = Clock::now() + kRetryInterval;
      faults_[Fault::kTable] = fmt::format(
          "the database refuses each {}, and they wait in the spool: {}", type, error.what());
    } catch (const std::system_error& error) {
      refused_until_[type] = Clock::now() + kRetryInterval;
      faults_[Fault::kTable] = fmt::format("each {} waits in the spool: {}", type, error.what());
    }
  }
  if (refused_until_.empty()) faults_.erase(Fault::kTable);
  return busy;
}

void Writer::store(const std::string& type, const std::vector<Spool::Write>& writes) {
  try {
    connection_->execute(statements_for(type, writes), settings_.patience);
  } catch (const Refused& error) {
    if (!error.for_good) throw;
    if (writes.size() > 1) {
      for (const Spool::Write& write : writes) store(type, {write});
      return;
    }
    reject(type, writes.front(), error.what());
  }
  for (const Spool::Write& write : writes) spool_.done(type, write);
}

void Writer::reject(const std::string& type, const Spool::Write& write, const std::string& reason) {
  faults_[Fault::kLostWrite] =
      set_aside(settings_.data_dir / "spool/rejected", type, write, reason);
  lost_write_expiry_ = Clock::now() + kLostWriteNotice;
  ++rejected_;
}

// These regular statements are also how an idle server notices that the database has gone.
void Writer::prune_old_rows() {
  next_pruning_ = Clock::now() + kPruningInterval;
  for (const Table& table : all_tables()) {
    if (table.pruned_table.empty()) continue;
    try {
      connection_->execute(
          {{fmt::format("DELETE FROM {0} WHERE ctid = ANY (ARRAY(SELECT ctid FROM {0} "
                        "WHERE store_time < now() - interval '{1} days' LIMIT {2}))",
                        table.pruned_table, settings_.health_retention_days, kPrunedAtOnce)}},
          settings_.patience);
    } catch (const Refused& error) {
      faults_[Fault::kLostWrite] =
          fmt::format("old rows cannot be removed from {}: {}", table.pruned_table, error.what());
      lost_write_expiry_ = std::max(lost_write_expiry_, Clock::now() + 2 * kPruningInterval);
    }
  }
}

void Writer::note_failure(const std::exception& error) {
  connection_.reset();
  batch_size_ = 1;  // A slow database may manage less at a time.
  // One broken connection that the next attempt mends is no news.
  if (++failures_in_a_row_ > 1) faults_[Fault::kDatabase] = error.what();
  const std::lock_guard lock(mutex_);
  connected_ = false;
  ++failures_;
  last_error_ = error.what();
  newer_ = dynamic_cast<const NewerVersion*>(&error) != nullptr;
}

void Writer::publish_health() {
  if (spool_.size() == 0) overflowed_ = lost_result_ = false;
  faults_.erase(Fault::kSpoolFull);
  faults_.erase(Fault::kSpoolHalfFull);
  if (overflowed_) {
    faults_[lost_result_ ? Fault::kSpoolFull : Fault::kSpoolHalfFull] = fmt::format(
        "the spool is short of room, so {} dropped: {}",
        lost_result_ ? "new results are" : "channel health is",
        faults_.contains(Fault::kDatabase) ? faults_[Fault::kDatabase] : "the database is behind");
  }
  faults_.erase(Fault::kDisk);
  if (const auto failure = spool_.disk_failure()) {
    faults_[Fault::kDisk] = "results wait in memory: " + *failure;
  }
  if (Clock::now() > lost_write_expiry_) faults_.erase(Fault::kLostWrite);

  std::optional<Fault> gravest;
  std::optional<std::string> failure;
  if (!faults_.empty()) std::tie(gravest, failure) = *faults_.begin();
  if (std::exchange(published_, gravest) == gravest) return;
  {
    const std::lock_guard lock(mutex_);
    failure_ = failure;
  }
  if (settings_.health_changed) settings_.health_changed(failure);
}

}  // namespace plumbline::db
