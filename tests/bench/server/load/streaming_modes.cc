#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <future>
#include <thread>

#include "base/wall_clock.h"
#include "plumbline/v1/alert.pb.h"
#include "proto/messages.h"
#include "tests/bench/server/load/bare_receiver.h"
#include "tests/bench/server/load/fast_path_only.h"
#include "tests/bench/server/load/modes.h"
#include "tests/bench/server/load/served_city.h"

namespace plumbline::bench {
namespace {

struct Arrival {
  v1::Alert alert;
  Clock::time_point time;
};

void print_bare_cost(const City& city) {
  const BareCost bare = measure_bare_cost(city);
  fmt::print("{} buildings over {}\nbare: {:.3f} cores; packet to decoded: {}\n", city.buildings(),
             city.has_seed_names() ? "SeedLink" : "gRPC", bare.cores, bare.delays.text());
}

// Plays the packets before `end_s`, and prints what they cost. Returns the next packet.
std::size_t play_and_print(ServedCity& served, Schedule& schedule, const char* stage,
                           std::size_t first, double end_s) {
  const auto used_s = [&] {
    return std::array{cpu_s_of(served.server->id()), cpu_s(CLOCK_PROCESS_CPUTIME_ID),
                      machine_cpu_s()};
  };
  const Clock::time_point began = Clock::now();
  const auto before = used_s();
  schedule.worst_lag_s = 0;
  const std::size_t next = schedule.play(served.sender(), first, [&](std::size_t packet) {
    return packet >= served.city.packet_at(end_s);
  });
  const auto cores = [&, after = used_s()](int i) {
    return (after[i] - before[i]) / seconds(Clock::now() - began);
  };
  fmt::print(
      "{}: server {:.2f} cores, generator {:.2f} (at most {:.0f} ms behind), machine {:.2f}\n",
      stage, cores(0), cores(1), 1000 * schedule.worst_lag_s, cores(2));
  return next;
}

// By building.
std::vector<std::vector<Arrival>> drift_alerts(const ServedCity& served) {
  std::vector<std::vector<Arrival>> all(served.city.buildings());
  for (const tests::WebhookRequest& request : served.webhook.requests()) {
    v1::Alert alert;
    from_json(request.body, alert);
    if (alert.kind() != v1::ALERT_KIND_DRIFT) continue;
    all[City::number_of(alert.building())].push_back({alert, request.arrival});
  }
  return all;
}

// Runs each building's fast path again, to learn which packet caused each of its alerts. Delay runs
// from when that packet was due, so a generator that is held up counts against the server.
void print_alert_delays(const Schedule& schedule, const std::vector<std::vector<Arrival>>& alerts,
                        std::size_t packets) {
  const City& city = schedule.city;
  std::vector<decltype(FastPathOnly::causes)> causes(city.buildings());
  const int threads = static_cast<int>(std::thread::hardware_concurrency());
  const auto find_causes = [&](int first) {
    for (int i = first; i < city.buildings(); i += threads) {
      FastPathOnly path(city, i);
      for (std::size_t packet = 0; packet < packets && !path.is_critical; ++packet) {
        path.take(city.packet(i, packet));
      }
      causes[i] = std::move(path.causes);
    }
  };
  {
    std::deque<std::jthread> workers;
    for (int i = 0; i < threads; ++i) workers.emplace_back(find_causes, i);
  }
  Delays delays;
  Delays deliveries;
  const Clock::time_point wall_epoch = Clock::now() - std::chrono::nanoseconds(wall_clock_ns());
  int from_deep_path = 0;
  int unalerted = 0;
  for (int i = 0; i < city.buildings(); ++i) {
    unalerted += alerts[i].empty() && !causes[i].empty();
    for (const auto& [alert, time] : alerts[i]) {
      if (alert.final_estimate()) continue;
      const auto cause = causes[i].find({to_time_ns(alert.time()), alert.drift().verdict()});
      if (cause == causes[i].end()) {
        ++from_deep_path;
      } else {
        delays.add(time - schedule.due(i, cause->second));
        deliveries.add(time - wall_epoch -
                       std::chrono::nanoseconds(to_time_ns(alert.update_time())));
      }
    }
  }
  fmt::print("alerts: {} from the fast path, {} from the deep path, {} buildings left without\n",
             delays.count(), from_deep_path, unalerted);
  fmt::print("packet to webhook: {}\n  of that, from the alert's raising: {}\n", delays.text(),
             deliveries.text());
}

// The packet at which each record's event ends by itself.
std::vector<std::size_t> event_ends(const City& city) {
  std::vector<std::size_t> ends;
  for (int record = 0; record < City::kRecords; ++record) {
    FastPathOnly path(city, record);
    for (std::size_t packet = 0; !path.event_end; ++packet) path.take(city.packet(record, packet));
    ends.push_back(*path.event_end);
  }
  return ends;
}

// Buildings that share a record are equally bad, so any of them may count among the worst.
void print_finals(const Schedule& schedule, const std::vector<std::vector<Arrival>>& alerts,
                  const std::vector<std::size_t>& ends) {
  constexpr std::size_t kWorst = 50;
  struct Record {
    double mean_drift = 0;
    std::vector<double> delays_s;
  };
  const City& city = schedule.city;
  std::vector<Record> records(City::kRecords);
  for (int i = 0; i < city.buildings(); ++i) {
    const auto is_final = [](const Arrival& each) { return each.alert.final_estimate(); };
    const auto found = std::ranges::find_if(alerts[i], is_final);
    if (found == alerts[i].end()) continue;
    auto& [mean_drift, delays_s] = records[City::record_of(i)];
    delays_s.push_back(seconds(found->time - schedule.due(i, ends[City::record_of(i)])));
    mean_drift += (found->alert.drift().peak_drift_ratio().value() - mean_drift) /
                  static_cast<double>(delays_s.size());
  }
  std::ranges::sort(records, std::greater(), &Record::mean_drift);
  std::vector<double> worst_first;
  for (Record& record : records) {
    std::ranges::sort(record.delays_s);
    std::ranges::copy(record.delays_s, std::back_inserter(worst_first));
  }
  if (worst_first.empty()) return fmt::print("final results: none\n");
  const auto [first_end, last_end] = std::ranges::minmax(ends);
  const auto after_shaking_s = [&](std::size_t packet) {
    return static_cast<double>(packet) * city.packet_s() - City::kShakingToS;
  };
  const std::size_t worst = std::min(kWorst, worst_first.size());
  fmt::print(
      "final results, from the end of each one's event: the worst {} in {:.1f} s, {} of {} in "
      "{:.1f} s\nthe events ended {:.0f} to {:.0f} s after the ground came to rest\n",
      worst, std::ranges::max(std::span(worst_first).first(worst)), worst_first.size(),
      city.buildings(), std::ranges::max(worst_first), after_shaking_s(first_end),
      after_shaking_s(last_end));
}

// Reads the server's log on a thread of its own, so that the generator is not held up.
std::future<void> await_finals(const ServedCity& served, std::chrono::seconds limit) {
  return std::async(std::launch::async, [&served, deadline = Clock::now() + limit] {
    for (int count = 0; count < served.city.buildings() && Clock::now() < deadline;) {
      const std::string log = served.server->log();
      count = 0;
      for (std::size_t at = 0; (at = log.find(": final verdict", at + 1)) != std::string::npos;) {
        ++count;
      }
      std::this_thread::sleep_for(std::chrono::seconds(1));
    }
  });
}

}  // namespace

void measure_shaking(int buildings, bool over_seedlink, Ending ending) {
  constexpr double kRecordS = City::kShakingToS + 10;
  constexpr std::chrono::seconds kLongestFinals(420);
  constexpr std::chrono::seconds kStreamingOn(90);
  City city({.buildings = buildings,
             .shaking = true,
             .length_s = kRecordS + (ending == Ending::kStreamOn ? kStreamingOn.count() : 0),
             .seed_names = over_seedlink});
  print_bare_cost(city);
  ServedCity served(city, 0);
  Schedule schedule = Schedule::from_now(city, 0);
  std::size_t next = play_and_print(served, schedule, "before", 0, City::kShakingFromS);
  next = play_and_print(served, schedule, "shaking", next, City::kShakingToS);
  const auto play_until = [&](const std::function<bool(std::size_t)>& is_over) {
    next = schedule.play(served.sender(), next, is_over);
  };
  if (ending == Ending::kEndOfRecord) {
    play_until([](std::size_t) { return false; });
    for (int i = 0; i < buildings; ++i) {
      std::this_thread::sleep_until(schedule.due(i, next));
      served.grpc->end_record(i);
    }
    const std::future<void> finals = await_finals(served, kLongestFinals);
    while (finals.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) {
      served.grpc->listen({});
    }
  } else if (ending == Ending::kStreamOn) {
    const std::future<void> finals = await_finals(served, kStreamingOn);
    play_until([&](std::size_t) {
      return finals.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
  }
  fmt::print("peak memory: {:.0f} MB\n", peak_memory_mb(served.server->id()));
  served.count_judged(next);
  served.count_archived(next);
  const auto alerts = drift_alerts(served);
  print_alert_delays(schedule, alerts, std::min(next, city.packet_at(kRecordS)));
  if (ending == Ending::kAfterAlerts) return;
  print_finals(schedule, alerts,
               ending == Ending::kStreamOn ? event_ends(city) : std::vector(City::kRecords, next));
}

void measure_rest(int buildings, bool over_seedlink) {
  constexpr double kLengthS = 75;
  City city({.buildings = buildings, .length_s = kLengthS, .seed_names = over_seedlink});
  print_bare_cost(city);
  ServedCity served(city, 0);
  Schedule schedule = Schedule::from_now(city, 0);
  const std::size_t next = play_and_print(served, schedule, "at rest", 0, kLengthS);
  fmt::print("peak memory: {:.0f} MB\n", peak_memory_mb(served.server->id()));
  served.count_judged(next);
  served.count_archived(next);
}

}  // namespace plumbline::bench
