#include "ingest/sources/seedlink_connection.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace plumbline::ingest {
namespace {

using Clock = std::chrono::steady_clock;
using Kind = SeedLinkFrame::Kind;
using Stage = SeedLinkHandshake::Stage;

}  // namespace

SeedLinkConnection::SeedLinkConnection(const SeedLinkSettings& settings, Network& network,
                                       Handlers handlers, Unpacking unpacking)
    : settings_(settings),
      handlers_(std::move(handlers)),
      unpacking_(unpacking),
      dialer_(network.make_dialer({settings.host, settings.port, settings.tls, settings.ca_file})),
      timer_(network.make_timer()) {}

void SeedLinkConnection::open(SeedLinkPlan plan) {
  close();
  handshake_.emplace(settings_, std::move(plan));
  reader_ = SeedLinkReader(unpacking_);
  question_unanswered_ = false;
  last_heard_ = Clock::now();
  timer_->set(later(last_heard_, settings_.connect_timeout_s), [this] { watch(); });
  const auto opened = [this] {
    is_connected_ = true;
    last_heard_ = Clock::now();
    dialer_->send(SeedLinkHandshake::kOpening);
  };
  dialer_->dial({opened, [this](std::string_view bytes) { receive(bytes); },
                 [this](const std::string& reason) { fail(reason); }});
}

void SeedLinkConnection::close() {
  ++closings_;
  is_connected_ = false;
  dialer_->hang_up();
  timer_->cancel();
}

void SeedLinkConnection::ask(const std::string& question) {
  if (!std::exchange(question_unanswered_, true)) dialer_->send(question + "\r\n");
}

bool SeedLinkConnection::is_transferring() const {
  return is_connected_ && handshake_->stage() == Stage::kTransfer;
}

void SeedLinkConnection::receive(std::string_view bytes) {
  reader_.feed(bytes);
  if (handshake_->stage() == Stage::kQuestion) last_heard_ = Clock::now();  // A catalogue is long.
  if (!is_transferring() && !shake_hands()) return;
  last_heard_ = Clock::now();
  take_packets();
}

std::optional<std::string> SeedLinkConnection::next_answer() {
  if (handshake_->stage() != Stage::kQuestion || !reader_.is_at_packet())
    return reader_.next_line();
  SeedLinkFrame frame = reader_.next_frame();
  if (frame.kind == Kind::kNeedMore) return std::nullopt;
  if (frame.kind != Kind::kInfo) throw std::runtime_error("its answer to INFO is unreadable");
  return std::move(frame.text);
}

// True once the transfer has started.
bool SeedLinkConnection::shake_hands() {
  try {
    while (!is_transferring()) {
      const std::optional<std::string> answer = next_answer();
      if (!answer) return false;
      last_heard_ = Clock::now();
      dialer_->send(handshake_->answer(*answer));
    }
  } catch (const std::runtime_error& error) {
    fail(error.what());
    return false;
  }
  timer_->set(later(last_heard_, settings_.keepalive_s), [this] { watch(); });
  handlers_.started();
  return is_transferring();
}

void SeedLinkConnection::take_packets() {
  std::vector<SeedLinkFrame> packets;
  std::optional<std::string> answer;
  SeedLinkFrame frame;
  while (true) {
    frame = reader_.next_frame();
    if (frame.kind == Kind::kInfo || (frame.kind == Kind::kRefusal && question_unanswered_)) {
      question_unanswered_ = false;
      answer = std::move(frame.text);
    } else if (frame.kind == Kind::kData) {
      packets.push_back(std::move(frame));
    } else {
      break;
    }
  }
  const std::uint64_t closings = closings_;
  if (!packets.empty()) handlers_.received(std::move(packets));
  if (answer && closings == closings_) handlers_.informed(*answer);
  if (closings != closings_) return;
  if (frame.kind == Kind::kEnd) fail("it ended the transfer");
  if (frame.kind == Kind::kRefusal) fail(fmt::format("it said {:.80}", frame.text));
  if (frame.kind == Kind::kGarbage) fail("it sent something that is not a SeedLink packet");
}

void SeedLinkConnection::watch() {
  const bool transferring = is_transferring();
  const double limit_s = transferring ? settings_.silence_timeout_s : settings_.connect_timeout_s;
  const SteadyTime now = Clock::now();
  SteadyTime next = later(last_heard_, limit_s);
  if (now >= next) {
    return fail(fmt::format("{} {} s",
                            transferring    ? "it has been silent for"
                            : is_connected_ ? "it did not answer within"
                                            : "no connection within",
                            limit_s));
  }
  if (transferring) {
    const bool idle = now >= later(last_heard_, settings_.keepalive_s);
    if (idle) ask("INFO ID");
    next = std::min(next, later(idle ? now : last_heard_, settings_.keepalive_s));
  }
  timer_->set(next, [this] { watch(); });
}

void SeedLinkConnection::fail(const std::string& cause) {
  close();
  handlers_.ended(cause);
}

}  // namespace plumbline::ingest
