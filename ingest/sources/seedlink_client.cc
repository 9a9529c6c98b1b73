#include "ingest/sources/seedlink_client.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <utility>
#include <vector>

#include "base/time_window.h"
#include "base/wall_clock.h"
#include "ingest/archive/coverage.h"
#include "ingest/sources/gap_ledger.h"

namespace plumbline::ingest {
namespace {

using Clock = std::chrono::steady_clock;
using Stage = SeedLinkHandshake::Stage;

// A channel this far behind the server's newest is not resumed, since its time would put repeats of
// the others ahead of the live samples. What it lacks is fetched as a gap.
constexpr double kLeftBehindS = 30;

// "A, B, C and 4 more".
std::string first_few(const std::vector<std::string>& names) {
  constexpr std::size_t kMost = 6;
  const std::string text = fmt::format("{}", fmt::join(names | std::views::take(kMost), ", "));
  return names.size() > kMost ? fmt::format("{} and {} more", text, names.size() - kMost) : text;
}

std::string joined(const std::string& first, const std::string& second) {
  return first + (first.empty() || second.empty() ? "" : "; ") + second;
}

}  // namespace

SeedLinkClient::SeedLinkClient(const SeedLinkSource& source, Network& network,
                               BacklogMerger& merger)
    : source_(source),
      settings_(source.settings),
      merger_(merger),
      connection_(settings_, network,
                  {.started = [this] { start(); },
                   .received = [this](auto packets) { take(std::move(packets)); },
                   .informed = [this](const std::string& answer) { learn(answer); },
                   .ended = [this](const std::string& cause) { fail(cause); }},
                  Unpacking::kLater),
      timer_(network.make_timer()),
      retry_s_(settings_.first_retry_s) {
  if (!settings_.has_archive()) return;
  source.outlet.on_loss([&positions = source.positions, name = source.name](
                            const std::string& channel, TimeWindow window) {
    positions.amend(name, [&](ServerPosition& position) {
      note_unreadable(position, channel, window, wall_clock_ns());
    });
  });
}

void SeedLinkClient::want(const ChannelsByBuilding& buildings) {
  wanted_.clear();
  for (const std::string& channel : buildings | std::views::join) {
    if (is_stream_name(channel) && allows_channel(settings_, channel)) wanted_.insert(channel);
  }
  const auto stations = by_station(wanted_);
  wanted_stations_ = stations.size();
  std::erase_if(brought_, [&](const auto& each) { return !wanted_.contains(each.first); });
  const auto forget_others = [&](ServerPosition& position) {
    std::erase_if(position.stations, [&](auto& each) { return !stations.contains(each.first); });
    std::erase_if(position.heads, [&](auto& each) { return !wanted_.contains(each.first); });
    std::erase_if(position.gaps, [&](const Gap& gap) { return !wanted_.contains(gap.channel); });
    for (const auto& [channel, head] : position.heads) merger_.note(channel, head.window.to_ns);
  };
  if (!source_.positions.received(source_.name).heads.empty()) {
    source_.positions.amend(source_.name, forget_others);
  }
  if (connection_.is_transferring() && stations_to_ask_for() == asked_) return;
  needs_catalogue_ = true;
  connect_after(0);
}

void SeedLinkClient::pause() {
  connection_.close();
  timer_->cancel();
}

void SeedLinkClient::resume() {
  connect_after(0);
}

SeedLinkClient::State SeedLinkClient::state() const {
  // A building's stream moves on to a later time once its channels have sent two packets. A quiet
  // channel takes up to seven seconds to fill one.
  constexpr std::uint64_t kPacketsToSettle = 2;
  constexpr double kShareOfSampleTimeout = 0.5;
  if (!connection_.is_transferring()) return State::kDown;
  if (Clock::now() >= later(started_, kShareOfSampleTimeout * settings_.sample_timeout_s)) {
    return State::kSettled;
  }
  const auto has_settled = [&, newest_ns = start_newest_ns_](const auto& head) {
    const auto brought = brought_.find(head.first);
    return brought != brought_.end()
               ? brought->second.new_packets >= kPacketsToSettle
               : seconds_between(head.second.window.to_ns, *newest_ns) > kLeftBehindS;
  };
  return std::ranges::all_of(start_position_.heads, has_settled) ? State::kSettled
                                                                 : State::kStarting;
}

void SeedLinkClient::connect_after(double wait_s) {
  connection_.close();
  timer_->set(later(Clock::now(), wait_s), [this] { connect(); });
}

void SeedLinkClient::connect() {
  if (wanted_.empty()) {
    return source_.outlet.set_state(
        false, "no building has a NET.STA.LOC.CHA channel that its stations and channels allow");
  }
  // From what was received, not what is on disk: a full disk must not hold back live samples.
  start_position_ = source_.positions.received(source_.name);
  start_newest_ns_ = start_position_.newest_ns();
  brought_.clear();
  has_samples_ = false;
  SeedLinkPlan plan = {.request = [this](int protocol, const SeedLinkCatalogue& catalogue) {
    return request(protocol, catalogue);
  }};
  if (needs_catalogue_ && !ignores_info_) {
    plan.questions = {"INFO STREAMS", "INFO STATIONS"};
    // A large server takes seconds to list its streams, which a restart should not wait for.
    if (breaks_ == 0 && !start_position_.heads.empty()) plan.questions.pop_front();
  }
  connection_.open(std::move(plan));
}

// ringserver lists only what its ring holds at the moment, so a station that has been heard before,
// or that the settings name, is asked for in any case.
std::map<std::string, std::set<std::string>> SeedLinkClient::stations_to_ask_for() const {
  const auto all = by_station(wanted_);
  auto likely = all;
  std::erase_if(likely, [&](const auto& each) {
    const auto is_named = [&](const SeedLinkStation& named) {
      return named.network + '_' + named.station == each.first;
    };
    return !catalogue_.contains(each.first) && !start_position_.stations.contains(each.first) &&
           std::ranges::none_of(settings_.stations, is_named);
  });
  return catalogue_.empty() || likely.empty() ? all : likely;
}

SeedLinkRequest SeedLinkClient::request(int protocol, const SeedLinkCatalogue& catalogue) {
  if (std::exchange(needs_catalogue_, false)) catalogue_ = catalogue;
  asked_ = stations_to_ask_for();
  is_catching_up_ =
      resume_ != Resume::kLiveOnly && !start_position_.stations.empty() &&
      seconds_between(start_position_.heard_ns, wall_clock_ns()) <= settings_.short_break_s;
  SeedLinkRequest request = {.uni_station = uni_station_};
  for (const auto& [station, channels] : asked_) {
    request.stations.push_back({station, channels, actions(station, protocol),
                                !settings_.stations.empty() || catalogue_.contains(station)});
  }
  // Without STATION there is one action, which must be that of a station that the server has.
  if (uni_station_) {
    std::ranges::stable_partition(request.stations,
                                  [](const auto& each) { return each.actions.size() > 1; });
  }
  return request;
}

Wordings SeedLinkClient::actions(const std::string& station, int protocol) const {
  const auto found = start_position_.stations.find(station);
  if (!is_catching_up_ || found == start_position_.stations.end()) return {"DATA"};
  const TimeNs now_ns = wall_clock_ns();
  // A packet that is dated in the future must not make the others look left behind.
  const TimeNs newest_ns = std::min(now_ns, start_newest_ns_.value_or(now_ns));
  std::optional<TimeNs> from_ns;
  for (const std::string& channel : asked_.at(station)) {
    const auto head = start_position_.heads.find(channel);
    if (head == start_position_.heads.end()) continue;
    const TimeNs end_ns = head->second.window.to_ns;
    if (seconds_between(end_ns, newest_ns) > kLeftBehindS) continue;
    from_ns = std::min(from_ns.value_or(now_ns), end_ns);
  }
  if (!from_ns) return {"DATA"};
  const PacketPlace& last = found->second;
  const bool has_number = last.number.protocol == protocol;
  const bool has_usual_time =
      std::abs(seconds_between(last.window.to_ns, *from_ns)) <= kLeftBehindS;
  Wordings wordings;
  if (has_number && has_usual_time && resume_ <= Resume::kByNumberAndTime) {
    wordings.push_back(number_and_time_command(last));
  }
  if (resume_ <= Resume::kByTime) wordings.push_back(time_command(*from_ns, {}, protocol));
  if (has_number) wordings.push_back(number_command(last.number.sequence + 1, protocol));
  wordings.emplace_back("DATA");
  return wordings;
}

// What the server's own list of streams shows to be amiss.
std::string SeedLinkClient::shortcomings() const {
  std::vector<std::string> absent;
  std::vector<std::string> offered;
  bool has_any = false;
  for (const auto& [station, listed] : catalogue_) {
    std::ranges::copy(listed.channels | std::views::keys, std::back_inserter(offered));
    if (!asked_.contains(station)) continue;
    for (const std::string& channel : asked_.at(station)) {
      const bool lacks = !listed.channels.empty() && !listed.channels.contains(channel);
      if (lacks) absent.push_back(channel);
      has_any = has_any || !lacks;
    }
  }
  if (!has_any && !has_samples_ && !offered.empty()) {
    return "no building uses any of its channels, which are " + first_few(offered);
  }
  std::erase_if(absent, [&](const std::string& channel) { return has_brought(channel); });
  return absent.empty() ? "" : "it does not list " + first_few(absent);
}

void SeedLinkClient::start() {
  started_ = last_samples_ = Clock::now();
  next_question_ = later(started_, settings_.catalogue_interval_s);
  source_.outlet.count_connection();
  if (is_catching_up_) {
    for (const auto& [channel, head] : start_position_.heads) {
      merger_.expect_backlog(channel, later(started_, settings_.merge_s));
    }
  }
  watch();
}

bool SeedLinkClient::carries_on(const SeedLinkFrame& packet) const {
  constexpr std::size_t kMostSamplesInAByte = 2;  // Steim 2 has up to seven in four.
  const MiniseedRecord& header = packet.record;
  const auto brought = brought_.find(header.block.channel);
  return brought != brought_.end() && header.sample_count > 0 &&
         header.sample_count <= kMostSamplesInAByte * packet.packed.size() &&
         header.block.sample_rate_hz == brought->second.sample_rate_hz &&
         std::abs(seconds_between(brought->second.end_ns, header.block.start_ns)) <
             to_seconds(kShortestGapNs);
}

// The header of a record that carries its channel on is believed, and a decoder unpacks its
// samples. Any other record is checked here, before it can move the position.
void SeedLinkClient::take(std::vector<SeedLinkFrame> packets) {
  struct Taken {
    std::string channel;
    PacketPlace place;
    double sample_rate_hz = 0;
  };
  SourceOutlet& outlet = source_.outlet;
  std::vector<Taken> taken;
  std::vector<std::string> channels;
  taken.reserve(packets.size());
  channels.reserve(packets.size());
  for (SeedLinkFrame& packet : packets) {
    const bool stays_packed = carries_on(packet);
    if (!stays_packed) packet.unpack();
    const SampleBlock& block = packet.record.block;
    if (!block.values.empty() && !wanted_.contains(block.channel)) {
      outlet.count_drop("not_asked_for");
      continue;
    }
    const bool has_samples = stays_packed || !block.values.empty();
    Taken one = {block.channel,
                 {has_samples ? TimeWindow{block.start_ns, packet.record.end_ns()} : TimeWindow(),
                  {connection_.handshake().protocol(), packet.sequence}},
                 block.sample_rate_hz};
    if (stays_packed) {
      outlet.add_packed(std::move(packet.record), std::move(packet.packed));
    } else if (!outlet.add(std::move(packet.record))) {
      continue;
    }
    channels.push_back(one.channel);
    taken.push_back(std::move(one));
  }
  if (taken.empty()) return;
  const TimeNs now_ns = wall_clock_ns();
  const NewGap midway = settings_.has_archive() ? NewGap::kAskArchives : NewGap::kIgnore;
  const auto note_all = [&](ServerPosition& position) {
    position.heard_ns = now_ns;
    for (const auto& [channel, place, sample_rate_hz] : taken) {
      position.stations[station_of(channel)] = place;
      const NewGap new_gap = has_brought(channel) && !is_catching_up_ ? midway : NewGap::kAskAll;
      if (!note_samples(position, channel, place, new_gap, now_ns)) continue;
      Brought& brought = brought_[channel];
      brought = {brought.new_packets + 1, place.window.to_ns, sample_rate_hz};
    }
  };
  Archive::Durable durable = source_.positions.advance(source_.name, std::move(channels), note_all);
  last_samples_ = Clock::now();
  if (!std::exchange(has_samples_, true)) {
    retry_s_ = settings_.first_retry_s;
    resume_ = Resume::kByNumberAndTime;
    outlet.set_state(true, joined(connection_.handshake().refusals(), shortcomings()));
  }
  outlet.deliver(std::move(durable));
  if (is_catching_up_) check_catching_up(taken.back().place.window.to_ns);
}

// On a slow link, or from a server that starts too early, even a short break makes a long backlog.
void SeedLinkClient::check_catching_up(TimeNs newest_ns) {
  constexpr double kCaughtUpS = 5;
  // Against the delay before the break, so that a digitizer's wrong clock does not matter.
  const double usual_delay_s =
      seconds_between(start_newest_ns_.value_or(newest_ns), start_position_.heard_ns);
  if (seconds_between(newest_ns, wall_clock_ns()) <= usual_delay_s + kCaughtUpS) {
    is_catching_up_ = false;
  } else if (Clock::now() >= later(started_, settings_.catch_up_s)) {
    resume_ = Resume::kLiveOnly;
    connect_after(0);
  }
}

void SeedLinkClient::learn(const std::string& answer) {
  constexpr double kBytesPerSecond = 1000;  // A long catalogue is asked for less often.
  SeedLinkCatalogue catalogue = parse_catalogue(answer);
  if (catalogue.empty()) return;
  next_question_ = later(next_question_, static_cast<double>(answer.size()) / kBytesPerSecond);
  catalogue_.merge(catalogue);
  const auto is_new = [&](const auto& each) { return !asked_.contains(each.first); };
  if (std::ranges::any_of(stations_to_ask_for(), is_new)) connect_after(0);
}

void SeedLinkClient::watch() {
  const SteadyTime now = Clock::now();
  if (now >= later(last_samples_, settings_.sample_timeout_s)) {
    has_samples_ = false;
    retry_s_ = settings_.first_retry_s;  // The link is sound, and samples may come at any moment.
    return fail(fmt::format("no samples have come for {} s", settings_.sample_timeout_s));
  }
  if (now >= next_question_) {
    next_question_ = later(now, settings_.catalogue_interval_s);
    if (asked_.size() < wanted_stations_) connection_.ask("INFO STATIONS");
  }
  timer_->set(std::min(next_question_, later(last_samples_, settings_.sample_timeout_s)),
              [this] { watch(); });
}

// The next connection is never a mere repeat of one that brought no samples.
void SeedLinkClient::fail(const std::string& cause) {
  const SeedLinkHandshake& handshake = connection_.handshake();
  const Stage stage = handshake.stage();
  double wait_s = retry_s_;
  std::string advice;
  if (stage == Stage::kQuestion) {
    ignores_info_ = true;
  } else if (stage != Stage::kGreeting && !has_samples_) {
    advice = shortcomings();
    const bool refuses_stations = stage == Stage::kRequest && handshake.stations_accepted() == 0;
    if (stage == Stage::kTransfer && is_catching_up_) {
      resume_ = static_cast<Resume>(static_cast<int>(resume_) + 1);
      wait_s = settings_.first_retry_s;
    } else {
      uni_station_ = !uni_station_ && refuses_stations && handshake.protocol() == 3 &&
                     settings_.stations.empty();
      ignores_info_ = ignores_info_ && stage == Stage::kRequest;
      needs_catalogue_ = true;
    }
  }
  ++breaks_;
  retry_s_ = std::min(2 * retry_s_, settings_.longest_retry_s);
  connect_after(wait_s);
  source_.outlet.set_state(false, joined(cause, advice));
}

}  // namespace plumbline::ingest
