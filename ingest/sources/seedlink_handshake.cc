#include "ingest/sources/seedlink_handshake.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <set>
#include <stdexcept>

#include "ingest/miniseed/calendar.h"

namespace plumbline::ingest {
namespace {

constexpr std::uint64_t kVersion3Sequences = 1 << 24;

bool mentions(const std::string& line, std::string_view word) {
  return line.find(word) != std::string::npos;
}

std::string time_argument(TimeNs time, int protocol) {
  std::string text = format_time(floor_to(time, kSecondNs));
  if (protocol == 4) return text;
  text.pop_back();
  std::ranges::replace_if(text, [](char letter) { return letter < '0' || letter > '9'; }, ',');
  return text;
}

std::deque<std::string> select_wordings(const std::string& selector, int protocol) {
  const std::size_t dot = selector.find('.');
  const std::string code = selector.substr(dot + 1);
  // On ringserver ?? does not match a blank location, so "any" is said by leaving it out.
  const bool anywhere = dot == std::string::npos || selector.starts_with("??.");
  const std::string location = anywhere ? "" : selector.substr(0, dot);
  const bool blank = !anywhere && (location.empty() || location == "--");
  if (protocol == 4) {
    return {fmt::format("SELECT {}_{}",
                        anywhere ? "*"
                        : blank  ? ""
                                 : location,
                        fmt::join(code, "_"))};
  }
  const std::string command = "SELECT " + (blank ? "--" : location) + code;
  return {command + ".D", command};
}

}  // namespace

SeedLinkHandshake::SeedLinkHandshake(const SeedLinkSettings& settings, ServerPosition position,
                                     ResumeBy resume_by, TimeNs now_ns)
    : settings_(settings), position_(std::move(position)), resume_by_(resume_by), now_ns_(now_ns) {
  for (const auto& [station, at] : position_) {
    if (const auto time = at.resume_ns()) {
      newest_ns_ = std::min(now_ns_, std::max(newest_ns_.value_or(*time), *time));
    }
  }
}

std::string SeedLinkHandshake::answer(const std::string& line) {
  if (greeting_.size() < 2) {
    greeting_.push_back(line);
    if (!mentions(greeting_[0], "SeedLink") && !mentions(greeting_[0], "SLPROTO:")) {
      throw std::runtime_error(
          fmt::format("it is not a SeedLink server: it says \"{:.80}\"", line));
    }
    if (greeting_.size() < 2) return {};
    choose_protocol();
  } else if (line.starts_with("OK")) {
    stations_accepted_ += steps_.front().purpose == Purpose::kAction;
    steps_.pop_front();
  } else if (line.starts_with("ERROR")) {
    take_refusal(line);
  } else {
    throw std::runtime_error("it answered a command with neither OK nor ERROR");
  }
  return next_command();
}

void SeedLinkHandshake::choose_protocol() {
  // The leading "v4.0" is the software's version, and says nothing of the protocol.
  if (settings_.protocol != 3 && mentions(greeting_[0], "SLPROTO:4.")) {
    protocol_ = 4;
    steps_.push_back({Purpose::kProtocol, {"SLPROTO 4.0"}});
    steps_.push_back({Purpose::kCourtesy, {"USERAGENT plumbline/1"}});
    if (!settings_.token.empty()) {
      steps_.push_back({Purpose::kLogin, {"AUTH JWT " + settings_.token}});
    } else if (!settings_.user.empty()) {
      steps_.push_back({Purpose::kLogin,
                        {fmt::format("AUTH USERPASS {} {}", settings_.user, settings_.password)}});
    }
  }
  plan_stations();
}

void SeedLinkHandshake::plan_stations() {
  if (protocol_ == 3 && settings_.protocol == 4) {
    throw std::runtime_error("it does not offer SeedLink 4; leave out protocol = 4");
  }
  if (protocol_ == 3 && !(settings_.token.empty() && settings_.user.empty())) {
    note("it speaks SeedLink 3, which has no login");
  }
  if (protocol_ == 3 && settings_.stations.empty()) {
    // Uni-station mode, in which the action gets no answer and starts the transfer.
    const StationPosition* only = position_.size() == 1 ? &position_.begin()->second : nullptr;
    plan_station("", actions_for(only, only ? only->resume_ns() : newest_ns_));
    steps_.back().purpose = Purpose::kStart;
    return;
  }
  std::set<std::string> planned;
  for (const auto& [network, station] :
       settings_.stations.empty() ? std::vector<SeedLinkStation>{{"*", "*"}} : settings_.stations) {
    const std::string pattern = network + '_' + station;
    const bool wild = pattern.find_first_of("*?") != std::string::npos;
    const std::string command = "STATION " + (protocol_ == 4 ? pattern : station + ' ' + network);
    std::optional<TimeNs> earliest_ns = newest_ns_;
    for (const auto& [name, at] : position_) {
      if (::fnmatch(pattern.c_str(), name.c_str(), 0) != 0) continue;
      const std::optional<TimeNs> time = at.resume_ns();
      if (time && *time > *newest_ns_ - kDeadAfterNs) earliest_ns = std::min(earliest_ns, time);
      // A number belongs to one station. Version 4 gives a station to the first pattern that
      // matches it, so known ones can go ahead of their wildcard; version 3 makes no such promise.
      if ((protocol_ == 4 || !wild) && planned.insert(name).second) {
        plan_station(wild ? "STATION " + name : command, actions_for(&at, time));
      }
    }
    if (planned.insert(pattern).second) plan_station(command, actions_for(nullptr, earliest_ns));
  }
  steps_.push_back({Purpose::kStart, {"END"}});
}

void SeedLinkHandshake::plan_station(const std::string& command, std::deque<std::string> actions) {
  if (!command.empty()) steps_.push_back({Purpose::kStation, {command}});
  for (const std::string& selector : settings_.channels) {
    steps_.push_back({Purpose::kSelect, select_wordings(selector, protocol_)});
  }
  steps_.push_back({Purpose::kAction, std::move(actions)});
}

std::deque<std::string> SeedLinkHandshake::actions_for(const StationPosition* at,
                                                       std::optional<TimeNs> time) const {
  // ringserver has one read position for a connection. A dead station would drag it back, and
  // gets whatever follows the others' position anyway.
  if (time && *time <= *newest_ns_ - kDeadAfterNs && mentions(greeting_[0], "RingServer")) {
    return {"DATA"};
  }
  std::deque<std::string> actions;
  const std::string from = time ? ' ' + time_argument(std::min(*time, now_ns_), protocol_) : "";
  if (time) actions.push_back((protocol_ == 4 ? "DATA ALL" : "TIME") + from);
  if (at != nullptr && at->protocol == protocol_) {
    const std::string by_number =
        protocol_ == 4 ? fmt::format("DATA {}", at->sequence + 1)
                       : fmt::format("DATA {:06X}", (at->sequence + 1) % kVersion3Sequences);
    // With the time, so that a server that has lost the number can still find the place.
    if (time) {
      actions.insert(resume_by_ == ResumeBy::kNumber ? actions.begin() : actions.end(),
                     by_number + from);
    }
    actions.push_back(by_number);
  }
  actions.emplace_back("DATA");
  return actions;
}

void SeedLinkHandshake::take_refusal(const std::string& line) {
  Step& step = steps_.front();
  if (step.wordings.size() > 1) return step.wordings.pop_front();
  const Purpose purpose = step.purpose;
  if (purpose == Purpose::kProtocol) {
    protocol_ = 3;
    steps_.clear();
    return plan_stations();
  }
  if (purpose == Purpose::kLogin) {
    note("it refused the login");  // Not in its own words, which might repeat the secret.
  } else if (purpose != Purpose::kCourtesy) {
    note(fmt::format("it refused {} ({:.80})", step.wordings.front(), line));
  }
  while (purpose == Purpose::kStation && steps_.front().purpose != Purpose::kAction) {
    steps_.pop_front();
  }
  steps_.pop_front();
}

void SeedLinkHandshake::note(const std::string& refusal) {
  constexpr std::size_t kLongestRefusals = 400;
  if (refusals_.size() < kLongestRefusals) refusals_ += (refusals_.empty() ? "" : "; ") + refusal;
}

std::string SeedLinkHandshake::next_command() {
  const std::string& command = steps_.front().wordings.front();
  done_ = steps_.front().purpose == Purpose::kStart;
  if (command == "END" && stations_accepted_ == 0) throw std::runtime_error(refusals_);
  return command + "\r\n";
}

}  // namespace plumbline::ingest
