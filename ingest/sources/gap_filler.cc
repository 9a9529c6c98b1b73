#include "ingest/sources/gap_filler.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "base/log.h"
#include "base/time_window.h"
#include "base/wall_clock.h"
#include "ingest/archive/coverage.h"
#include "ingest/sources/gap_ledger.h"

namespace plumbline::ingest {
namespace {

using Clock = std::chrono::steady_clock;
using State = SeedLinkClient::State;

// The waits between searches double. From 30 s, these come to 90 s, 15 minutes and 17 hours.
constexpr int kSearchesOfServer = 3;
constexpr int kSearchesWithoutArchive = 6;
constexpr int kSearchesWithArchive = 12;
// A gap that is given up keeps its alert over a long weekend: three days, in waits of 30 s.
constexpr int kRetriesKeptWhenLost = 8640;

// A channel has a tail when its newest sample is older than a quiet record is long.
constexpr TimeNs kShortestTailNs = 15 * kSecondNs;

std::optional<Gap> tail_of(const std::string& channel, const PacketPlace& head) {
  const TimeNs now_ns = wall_clock_ns();
  if (head.window.to_ns > now_ns - kShortestTailNs) return std::nullopt;
  return Gap{channel,
             {head.window.to_ns, std::min(now_ns, head.window.to_ns + kLongestGapNs)},
             head.number};
}

bool is_for_server(const Gap& gap) {
  return !gap.server_lacks_it && gap.failed_searches < kSearchesOfServer;
}

bool touches(const std::multimap<std::string, TimeWindow>& windows, const std::string& channel,
             TimeWindow window) {
  const auto [first, last] = windows.equal_range(channel);
  return std::any_of(first, last, [&](const auto& each) {
    return length_s(intersection(each.second, window)) >= to_seconds(kShortestGapNs) / 2;
  });
}

}  // namespace

GapFiller::GapFiller(const SeedLinkSource& source, Network& network, SeedLinkClient& live)
    : source_(source),
      settings_(source.settings),
      live_(live),
      connection_(settings_, network,
                  {.received = [this](auto packets) { take(std::move(packets)); },
                   .ended = [this](const std::string& /*cause*/) { end_transfer(true); }}),
      timer_(network.make_timer()),
      turn_timer_(network.make_timer()) {
  timer_->set(later(Clock::now(), settings_.first_retry_s), [this] { tick(); });
}

void GapFiller::tick() {
  constexpr double kBusyTickS = 0.02;
  if (transfer_ && Clock::now() >= transfer_->deadline) end_transfer(false);
  if (!search_) begin_search();
  if (search_ && !transfer_) go_on();
  const double wait_s = std::min(settings_.first_retry_s, search_ ? kBusyTickS : 1);
  timer_->set(later(Clock::now(), wait_s), [this] { tick(); });
}

std::vector<Gap> GapFiller::due_gaps(const ServerPosition& position, bool is_live) const {
  constexpr double kTailRetries = 2;  // Of gap_retry_s: how often archives are asked for a tail.
  constexpr TimeNs kArchiveLagNs = 3600 * kSecondNs;
  const TimeNs now_ns = wall_clock_ns();
  std::vector<Gap> due;
  std::ranges::copy_if(position.gaps, std::back_inserter(due), [&](const Gap& gap) {
    // While the link is down, its own alert stands, and the server's turn is yet to come.
    return gap.next_search_ns <= now_ns && (is_live || !is_for_server(gap));
  });
  const bool is_long_down =
      !is_live && seconds_between(position.heard_ns, now_ns) > settings_.short_break_s;
  for (const auto& [channel, head] : position.heads) {
    std::optional<Gap> tail = tail_of(channel, head);
    if (!tail || (is_live ? live_.has_brought(channel) : !is_long_down)) continue;
    const auto last = tails_.find(channel);
    const bool is_first = last == tails_.end();
    tail->server_lacks_it = !is_live || (!is_first && last->second.live_breaks == live_.breaks());
    // The server has been asked for this very tail before, so this search need not be thorough.
    tail->failed_searches =
        !is_first && last->second.live_breaks && last->second.head_ns == head.window.to_ns;
    const bool is_archives_turn =
        settings_.has_archive() &&
        (is_first ||
         Clock::now() >= later(last->second.time, kTailRetries * settings_.gap_retry_s));
    // A sensor can stay dead for weeks, and an archive does not lag by more than this.
    if (tail->server_lacks_it && !is_first) {
      tail->window.from_ns = std::max(tail->window.from_ns, now_ns - kArchiveLagNs);
    }
    if (length_s(tail->window) <= 0) continue;
    if (!tail->server_lacks_it || is_archives_turn) due.push_back(*tail);
  }
  return due;
}

void GapFiller::begin_search() {
  // Gaps that begin further apart are searched for apart, or all between them would be sent too.
  constexpr double kFarthestApartS = 600;
  const State state = live_.state();
  if (state == State::kStarting) return;
  std::vector<Gap> gaps = source_.positions.read(source_.name, [&](const auto& position) {
    return due_gaps(position, state == State::kSettled);
  });
  if (gaps.empty()) return;
  const ServerPosition position = source_.positions.received(source_.name);
  const auto start_of = [](const Gap& gap) { return gap.window.from_ns; };
  const TimeNs newest_ns = std::ranges::max(gaps | std::views::transform(start_of));
  std::erase_if(gaps, [&](const Gap& gap) {
    return seconds_between(start_of(gap), newest_ns) > kFarthestApartS;
  });
  search_ = Search{.was_live = state == State::kSettled, .live_breaks = live_.breaks()};
  for (const Gap& gap : gaps) {
    const TimeNs head_ns = position.heads.contains(gap.channel)
                               ? position.heads.at(gap.channel).window.to_ns
                               : gap.window.to_ns;
    search_->windows.emplace(gap.channel, gap.window);
    search_->heads_ns[gap.channel] = head_ns;
    if (gap.window.to_ns <= head_ns) continue;
    TailSearch& tail = tails_[gap.channel];
    tail.time = Clock::now();
    if (!gap.server_lacks_it) tail = {head_ns, live_.breaks(), tail.time};
  }
  std::erase_if(gaps, std::not_fn(is_for_server));
  if (gaps.empty()) return;
  // An earlier search may have failed for the link's sake, so only a tail is ever sought in brief.
  const bool thorough = std::ranges::any_of(gaps, [&](const Gap& gap) {
    return gap.failed_searches == 0 || gap.window.to_ns <= search_->heads_ns.at(gap.channel);
  });
  std::ranges::copy(backlog_attempts(gaps, settings_, thorough),
                    std::back_inserter(search_->attempts));
}

// What the search still lacks.
std::vector<Gap> GapFiller::missing(const ServerPosition& position) const {
  std::vector<Gap> gaps = position.gaps;
  for (const auto& [channel, head] : position.heads) {
    if (search_->was_live && live_.has_brought(channel)) continue;
    std::optional<Gap> tail = tail_of(channel, head);
    const auto [first, last] = search_->windows.equal_range(channel);
    if (!tail || first == last) continue;
    // The channel's last window is its tail, if that is searched for.
    tail->window.from_ns = std::max(tail->window.from_ns, std::prev(last)->second.from_ns);
    gaps.push_back(*tail);
  }
  std::erase_if(gaps,
                [&](auto& gap) { return !touches(search_->windows, gap.channel, gap.window); });
  return gaps;
}

void GapFiller::go_on() {
  Search& search = *search_;
  if (search.archives) {
    std::vector<std::pair<SampleBlock, PacketNumber>> found;
    for (SampleBlock& block : search.archives->take())
      found.emplace_back(std::move(block), PacketNumber());
    fill(std::move(found));
    if (search.archives->outcome()) end_search();
    return;
  }
  const std::vector<Gap> gaps = missing(source_.positions.received(source_.name));
  for (; !search.attempts.empty(); search.attempts.pop_front()) {
    const BacklogAttempt& attempt = search.attempts.front();
    std::vector<Gap> own = gaps;
    std::erase_if(own,
                  [&](const Gap& gap) { return !is_for_server(gap) || !attempt.concerns(gap); });
    if (!own.empty())
      return begin_transfer(backlog_plan(attempt.form, own, live_.is_uni_station()));
  }
  if (gaps.empty() || !settings_.has_archive()) return end_search();
  search.archives = std::make_unique<ArchiveSearch>(settings_, gaps);
}

void GapFiller::begin_transfer(SeedLinkPlan plan) {
  constexpr std::uint64_t kBreaksOfADeadLink = 4;
  if (live_.state() != State::kSettled) {
    // The gaps stay due, and are searched for when the link is back.
    if (live_.breaks() >= search_->live_breaks + kBreaksOfADeadLink) search_.reset();
    return;
  }
  search_->live_breaks = live_.breaks();
  if (!search_->takes_turns) {
    transfer_ = {later(Clock::now(), settings_.connect_timeout_s + settings_.silence_timeout_s)};
    return connection_.open(std::move(plan));
  }
  live_.pause();
  // The server gets a moment to notice that its one connection is free.
  const SteadyTime start = later(Clock::now(), settings_.first_retry_s);
  transfer_ = {later(start, settings_.catch_up_s)};
  turn_timer_->set(start, [this, plan = std::move(plan)] { connection_.open(plan); });
}

void GapFiller::take(std::vector<SeedLinkFrame> packets) {
  std::vector<std::pair<SampleBlock, PacketNumber>> found;
  bool is_backlog = false;
  for (SeedLinkFrame& packet : packets) {
    SampleBlock& block = packet.record.block;
    const auto head = search_->heads_ns.find(block.channel);
    if (block.values.empty() || head == search_->heads_ns.end()) continue;
    const bool is_sought = touches(search_->windows, block.channel, window_of(block));
    is_backlog = is_backlog || is_sought || block.start_ns < head->second;
    if (!is_sought) continue;
    found.emplace_back(std::move(block),
                       PacketNumber{connection_.handshake().protocol(), packet.sequence});
  }
  // A server that ignores the request sends live packets for ever, and those buy it no time.
  if (is_backlog && !search_->takes_turns) {
    transfer_->deadline = later(Clock::now(), settings_.silence_timeout_s);
  }
  if (found.empty()) return;
  fill(std::move(found));
  const auto is_left = [&](const Gap& gap) { return search_->attempts.front().concerns(gap); };
  if (std::ranges::none_of(missing(source_.positions.received(source_.name)), is_left)) {
    end_transfer(false);
  }
}

void GapFiller::fill(std::vector<std::pair<SampleBlock, PacketNumber>> found) {
  if (found.empty()) return;
  std::multimap<std::string, TimeWindow> lacking;
  for (const Gap& gap : missing(source_.positions.received(source_.name))) {
    lacking.emplace(gap.channel, gap.window);
  }
  std::vector<std::pair<std::string, PacketPlace>> taken;
  std::vector<std::string> channels;
  for (auto& [block, number] : found) {
    const std::string channel = block.channel;
    const TimeWindow window = window_of(block);
    if (!touches(lacking, channel, window) || !source_.outlet.add(std::move(block))) continue;
    taken.emplace_back(channel, PacketPlace{window, number});
    channels.push_back(channel);
  }
  if (taken.empty()) return;
  if (transfer_) transfer_->filled_some = true;
  source_.outlet.deliver(source_.positions.advance(source_.name, channels, [&](auto& position) {
    for (const auto& [channel, place] : taken) {
      note_samples(position, channel, place, NewGap::kAskAll, wall_clock_ns());
    }
  }));
}

void GapFiller::end_transfer(bool was_broken) {
  constexpr int kFailuresBeforeTakingTurns = 2;
  constexpr int kMostFailures = 4;
  Search& search = *search_;
  const Transfer transfer = *std::exchange(transfer_, std::nullopt);
  connection_.close();
  turn_timer_->cancel();
  if (search.takes_turns) live_.resume();
  // A server that allows one connection refuses the second, or drops the first.
  const bool got_no_connection =
      connection_.handshake().stage() == SeedLinkHandshake::Stage::kGreeting ||
      live_.breaks() != search.live_breaks;
  if (got_no_connection && ++search.failed_connections >= kMostFailures) {
    search.attempts.clear();
    search.problems = " The server could not be asked.";
  } else if (got_no_connection) {
    search.takes_turns = search.failed_connections >= kFailuresBeforeTakingTurns;
  } else if (!transfer.filled_some || !(was_broken || search.takes_turns)) {
    search.attempts.pop_front();  // One that was cut short while it worked is repeated instead.
  }
}

void GapFiller::end_search() {
  const int most_searches =
      settings_.has_archive() ? kSearchesWithArchive : kSearchesWithoutArchive;
  if (search_->archives) search_->problems += *search_->archives->outcome();
  source_.outlet.set_gap_problems(search_->problems);
  // Breaks that the search itself caused are no reason to ask for its tails again.
  for (auto& [channel, tail] : tails_) {
    if (search_->failed_connections > 0 && tail.live_breaks && search_->windows.contains(channel)) {
      tail.live_breaks = live_.breaks();
    }
  }
  source_.positions.amend(source_.name, [&](ServerPosition& position) {
    for (Gap& gap : position.gaps) {
      if (!touches(search_->windows, gap.channel, gap.window)) continue;
      // A gap that an archive left in a tail has yet to be asked of the server.
      if (!search_->was_live && is_for_server(gap)) continue;
      const int failed = std::min(gap.failed_searches, most_searches);
      gap.failed_searches = failed + 1;
      const bool gives_up = gap.failed_searches == most_searches;
      const int retries = gives_up ? kRetriesKeptWhenLost : 1 << failed;
      gap.next_search_ns = wall_clock_ns() + to_ns(settings_.gap_retry_s * retries);
      if (!gives_up) continue;
      log_warning("giving up on the samples of {} from {} to {}", gap.channel,
                  format_time(gap.window.from_ns), format_time(gap.window.to_ns));
    }
    std::erase_if(position.gaps, [&](auto& gap) { return gap.failed_searches > most_searches; });
  });
  search_.reset();
}

}  // namespace plumbline::ingest
