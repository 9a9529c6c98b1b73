#include "ingest/sources/decoders.h"

#include <algorithm>
#include <condition_variable>
#include <thread>
#include <utility>

#include "base/thread_priority.h"

namespace plumbline::ingest {

class Decoders::Thread {
 public:
  explicit Thread(SampleSink sink) : sink_(std::move(sink)), thread_([this] { run(); }) {}
  ~Thread() {
    {
      const std::scoped_lock lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_all();
    thread_.join();
  }

  void push(std::vector<ReceivedBlock> blocks, Archive::Durable durable) {
    constexpr std::size_t kMostWaitingBlocks = 4096;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return waiting_blocks_ < kMostWaitingBlocks; });
    waiting_blocks_ += blocks.size();
    waiting_.emplace_back(std::move(blocks), std::move(durable));
    lock.unlock();
    changed_.notify_all();
  }

 private:
  void run() {
    set_thread_priority("decoder", Priority::kRelay);
    while (true) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
      if (waiting_.empty()) return;
      auto deliveries = std::exchange(waiting_, {});
      waiting_blocks_ = 0;
      lock.unlock();
      changed_.notify_all();
      for (auto& [blocks, durable] : deliveries) {
        unpack_into(sink_, std::move(blocks), std::move(durable));
      }
    }
  }

  const SampleSink sink_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::pair<std::vector<ReceivedBlock>, Archive::Durable>> waiting_;
  std::size_t waiting_blocks_ = 0;
  bool stopping_ = false;
  std::thread thread_;
};

Decoders::Decoders(int threads, const SampleSink& sink) {
  for (int i = 0; i < threads; ++i) threads_.push_back(std::make_unique<Thread>(sink));
}

Decoders::~Decoders() = default;

void Decoders::take(std::vector<ReceivedBlock> blocks, Archive::Durable durable) {
  const auto thread_of = [this](const ReceivedBlock& each) {
    return each.building % threads_.size();
  };
  const std::size_t first = thread_of(blocks.front());
  if (std::ranges::count(blocks, first, thread_of) == std::ssize(blocks)) {
    return threads_[first]->push(std::move(blocks), std::move(durable));
  }
  std::map<std::size_t, std::vector<ReceivedBlock>> parts;
  for (ReceivedBlock& each : blocks) parts[thread_of(each)].push_back(std::move(each));
  const auto delivery = std::make_shared<SplitDelivery>(parts.size(), std::move(durable));
  for (auto& [thread, part] : parts) {
    threads_[thread]->push(std::move(part), std::bind_front(&SplitDelivery::answer, delivery));
  }
}

}  // namespace plumbline::ingest
