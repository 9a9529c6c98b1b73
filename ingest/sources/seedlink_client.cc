#include "ingest/sources/seedlink_client.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "ingest/archive/coverage.h"

#include "base/wall_clock.h"

namespace plumbline::ingest {
namespace {

using Kind = SeedLinkFrame::Kind;

std::chrono::nanoseconds span_of(double seconds) {
  return std::chrono::nanoseconds(to_ns(seconds));
}

}  // namespace

SeedLinkClient::SeedLinkClient(SeedLinkSettings settings, std::string name, Network& network,
                               PositionKeeper& positions, SourceOutlet& outlet)
    : settings_(std::move(settings)),
      name_(std::move(name)),
      positions_(positions),
      outlet_(outlet),
      dialer_(
          network.make_dialer({settings_.host, settings_.port, settings_.tls, settings_.ca_file})),
      timer_(network.make_timer()),
      retry_s_(settings_.first_retry_s) {
  timer_->set(Clock::now(), [this] { connect(ResumeBy::kNumber); });
}

void SeedLinkClient::connect(ResumeBy resume_by) {
  // From what was received, not what is on disk: a full disk must not hold back live samples.
  const ServerPosition position = positions_.received(name_);
  handshake_.emplace(settings_, position, resume_by, wall_clock_ns());
  unproven_ = resume_by == ResumeBy::kNumber ? position : ServerPosition();
  reader_ = {};
  opened_ = keepalive_unanswered_ = false;
  last_heard_ = Clock::now();
  const auto opened = [this] {
    opened_ = true;
    last_heard_ = Clock::now();
    dialer_->send(SeedLinkHandshake::kOpening);
  };
  dialer_->dial({opened, [this](std::string_view bytes) { receive(bytes); },
                 [this](const std::string& reason) { fail(reason); }});
  timer_->set(last_heard_ + span_of(settings_.connect_timeout_s), [this] { watch(); });
}

void SeedLinkClient::receive(std::string_view bytes) {
  reader_.feed(bytes);
  if (!handshake_->done() && !shake_hands()) return;
  last_heard_ = Clock::now();
  take_packets();
}

// True once the transfer has started.
bool SeedLinkClient::shake_hands() {
  try {
    while (!handshake_->done()) {
      const std::optional<std::string> line = reader_.next_line();
      if (!line) return false;
      last_heard_ = Clock::now();
      dialer_->send(handshake_->answer(*line));
    }
  } catch (const std::runtime_error& error) {
    fail(error.what());
    return false;
  }
  started_ = last_heard_;
  outlet_.count_connection();
  outlet_.set_state(true, handshake_->refusals());
  timer_->set(started_ + span_of(settings_.keepalive_s), [this] { watch(); });
  return true;
}

void SeedLinkClient::take_packets() {
  std::vector<SeedLinkFrame> packets;
  std::set<std::string> channels;
  SeedLinkFrame frame;
  while (true) {
    frame = reader_.next_frame();
    if (frame.kind == Kind::kInfo || (frame.kind == Kind::kRefusal && keepalive_unanswered_)) {
      keepalive_unanswered_ = false;
      continue;
    }
    if (frame.kind != Kind::kData || leaves_gap(frame)) break;
    if (frame.record.block.values.empty()) frame.record.block.channel.clear();
    channels.insert(frame.record.block.channel);
    packets.push_back(std::move(frame));
  }
  if (!packets.empty()) {
    retry_s_ = settings_.first_retry_s;
    channels.erase("");
    Archive::Durable durable = positions_.advance(name_, channels, [&](ServerPosition& position) {
      for (const SeedLinkFrame& packet : packets) {
        const SampleBlock& block = packet.record.block;
        advance(position, packet.station, handshake_->protocol(), packet.sequence, block.channel,
                block.values.empty() ? TimeWindow() : window_of(block));
      }
    });
    for (SeedLinkFrame& packet : packets) outlet_.add(std::move(packet.record));
    outlet_.deliver(std::move(durable));
  }
  if (frame.kind == Kind::kData) connect(ResumeBy::kTime);
  if (frame.kind == Kind::kEnd) fail("it ended the transfer");
  if (frame.kind == Kind::kRefusal) fail(fmt::format("it said {:.80}", frame.text));
  if (frame.kind == Kind::kGarbage) fail("it sent something that is not a SeedLink packet");
}

// A server that restarted may take our number for some other packet's, or for none, and say
// nothing. The sign is that a station's first packet does not follow on. Asking again by time
// gets the right packets.
bool SeedLinkClient::leaves_gap(const SeedLinkFrame& frame) {
  // Later, it is a station coming back to life, and no reason to interrupt the others.
  constexpr std::chrono::seconds kFirstPacketsWithin{30};
  if (last_heard_ - started_ > kFirstPacketsWithin) unproven_.clear();
  const SampleBlock& block = frame.record.block;
  const auto station = unproven_.find(frame.station);
  if (station == unproven_.end() || block.values.empty()) return false;
  const auto last = station->second.last_packets.find(block.channel);
  if (last == station->second.last_packets.end()) return false;
  const TimeNs expected_ns = last->second.to_ns;
  unproven_.erase(station);
  return block.start_ns > expected_ns + half_period_ns(block.sample_rate_hz);
}

void SeedLinkClient::watch() {
  const bool transferring = handshake_->done();
  const double limit_s = transferring ? settings_.silence_timeout_s : settings_.connect_timeout_s;
  const Clock::time_point now = Clock::now();
  Clock::time_point next = last_heard_ + span_of(limit_s);
  if (now >= next) {
    return fail(fmt::format("{} {} s",
                            transferring ? "it has been silent for"
                            : opened_    ? "it did not answer within"
                                         : "no connection within",
                            limit_s));
  }
  if (transferring) {
    const std::chrono::nanoseconds keepalive = span_of(settings_.keepalive_s);
    const bool idle = now >= last_heard_ + keepalive;
    if (idle && !std::exchange(keepalive_unanswered_, true)) dialer_->send("INFO ID\r\n");
    next = std::min(next, (idle ? now : last_heard_) + keepalive);
  }
  timer_->set(next, [this] { watch(); });
}

void SeedLinkClient::fail(const std::string& problem) {
  dialer_->hang_up();
  timer_->set(Clock::now() + span_of(retry_s_), [this] { connect(ResumeBy::kNumber); });
  retry_s_ = std::min(2 * retry_s_, settings_.longest_retry_s);
  outlet_.set_state(false, problem);
}

}  // namespace plumbline::ingest
