#pragma once

#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace plumbline::tests {

struct WebhookRequest {
  std::string target;                          // "/hook?key=1"
  std::map<std::string, std::string> headers;  // Names in lower case.
  std::string body;
  int status = 0;  // What it was answered with.
  std::chrono::steady_clock::time_point arrival;
};

// An HTTP server on loopback that records what is posted to it.
class WebhookReceiver {
 public:
  static constexpr int kNoAnswer = 0;  // Reads the request, then leaves the sender waiting.

  explicit WebhookReceiver(int port = 0);
  ~WebhookReceiver();
  WebhookReceiver(const WebhookReceiver&) = delete;
  WebhookReceiver& operator=(const WebhookReceiver&) = delete;

  int port() const { return port_; }
  std::string url() const;

  // The status for requests from now on; 200 at first.
  void answer_with(int status) { status_ = status; }

  // In order of arrival: all requests, and the bodies of those answered with 2xx.
  std::vector<WebhookRequest> requests() const;
  std::vector<std::string> accepted() const;
  std::size_t count() const;

 private:
  void serve();
  bool read_from(int connection, std::string& buffer);

  int listener_ = -1;
  int port_ = 0;
  std::atomic<int> status_ = 200;
  std::atomic<bool> stopping_ = false;
  mutable std::mutex mutex_;
  std::vector<WebhookRequest> requests_;
  std::thread thread_;
};

}  // namespace plumbline::tests
