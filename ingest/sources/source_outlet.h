#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "ingest/miniseed/decode.h"
#include "ingest/sources/received_block.h"

namespace plumbline::ingest {

// Where one source puts its samples and its troubles. Other threads may use status(), and
// what a BlockOrigin has.
class SourceOutlet final : public BlockOrigin {
 public:
  SourceOutlet(std::string kind, ReceivedSink sink, StatusCallback on_status);

  void set_address(std::string address);
  void set_state(bool up, std::string problem);
  void count_connection();
  // `detail` becomes the problem, at most once a minute for each reason.
  void drop(const std::string& reason, const std::string& detail) override;
  void lose(const std::string& channel, TimeWindow window) override;
  // Before the network starts.
  void on_loss(std::function<void(const std::string& channel, TimeWindow window)> lost);
  // For a packet that is left out although nothing is wrong.
  void count_drop(const std::string& reason);
  void set_gap_problems(std::string problems);

  // These add to the next delivery, or count why not and return false.
  bool add(SampleBlock block);
  bool add(MiniseedRecord record);
  // For a record of which only the header has been read.
  void add_packed(MiniseedRecord header, std::string packed);
  void deliver(Archive::Durable durable = [](const auto&) {});

  SourceStatus status() const;

 private:
  ReceivedSink sink_;
  StatusCallback on_status_;
  std::function<void(const std::string&, TimeWindow)> lost_;
  std::vector<ReceivedBlock> blocks_;
  std::size_t samples_ = 0;  // In `blocks_`.
  mutable std::mutex mutex_;
  std::map<std::string, std::chrono::steady_clock::time_point> last_told_;
  SourceStatus status_;
};

}  // namespace plumbline::ingest
