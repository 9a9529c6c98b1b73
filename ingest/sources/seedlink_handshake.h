#pragma once

#include <deque>
#include <string>
#include <vector>

#include "ingest/sources/seedlink_position.h"
#include "ingest/sources/source_settings.h"

namespace plumbline::ingest {

enum class ResumeBy { kNumber, kTime };

// The client's side of a SeedLink connection from HELLO to the start of the transfer, without I/O.
class SeedLinkHandshake {
 public:
  static constexpr std::string_view kOpening = "HELLO\r\n";

  // `settings` must outlive it. No time later than `now_ns` is asked for.
  SeedLinkHandshake(const SeedLinkSettings& settings, ServerPosition position, ResumeBy resume_by,
                    TimeNs now_ns);

  // Takes a line from the server and returns what to send, if anything. Throws std::runtime_error
  // when this server cannot be used.
  std::string answer(const std::string& line);

  bool done() const { return done_; }
  int protocol() const { return protocol_; }
  // What the server refused, although the rest goes on.
  const std::string& refusals() const { return refusals_; }

 private:
  enum class Purpose { kProtocol, kCourtesy, kLogin, kStation, kSelect, kAction, kStart };
  struct Step {
    Purpose purpose;
    std::deque<std::string> wordings;  // The next is tried when one is refused.
  };

  void choose_protocol();
  void plan_stations();
  void plan_station(const std::string& command, std::deque<std::string> actions);
  std::deque<std::string> actions_for(const StationPosition* at, std::optional<TimeNs> time) const;
  void take_refusal(const std::string& line);
  void note(const std::string& refusal);
  std::string next_command();

  const SeedLinkSettings& settings_;
  ServerPosition position_;
  ResumeBy resume_by_;
  TimeNs now_ns_;
  std::vector<std::string> greeting_;
  std::optional<TimeNs> newest_ns_;
  std::deque<Step> steps_;
  std::string refusals_;
  int protocol_ = 3;
  int stations_accepted_ = 0;
  bool done_ = false;
};

}  // namespace plumbline::ingest
