#include "tests/e2e/troubles/site.h"

#include <csignal>

#include "base/wall_clock.h"
#include "server/api/routes/block_message.h"

namespace plumbline::tests {
namespace {

std::vector<std::string> serve_arguments(const ScratchFolder& folder, const SiteOptions& options) {
  std::vector<std::string> arguments = {
      "--building", folder.write("buildings/hotel.toml", options.building).parent_path(),
      "--config", folder.write("server.toml", options.server_file)};
  if (!options.has_database) {
    arguments.insert(arguments.end(),
                     {"--database", "postgresql:///absent?host=" + folder.path().string()});
  }
  return arguments;
}

bool is_final(const v1::Event& event) {
  return event.has_assessment() && !event.assessment().provisional();
}

}  // namespace

Site::Site(const SiteOptions& options)
    : scenario({"--pga-g", "0.5", "--weak-story", "1", "--duration-s", "8", "--lead-in-s",
                std::to_string(kOnsetS), "--tail-s", "640"}),
      server(serve_arguments(scenario.folder, options)),
      record_(server::load_records({scenario.building, {scenario.record}})) {}

void Site::set_present(int second) {
  origin_ns_ = (wall_clock_ns() / kSecondNs - second) * kSecondNs;
}

std::vector<ingest::SampleBlock> Site::blocks(int second) const {
  std::vector<ingest::SampleBlock> result;
  for (const ingest::SampleBlock& whole : record_.blocks) {
    ingest::SampleBlock block = ingest::slice(whole, second * kSecondNs, (second + 1) * kSecondNs);
    if (block.channel == "L3") block.channel = name_of_l3;
    if (block.channel.empty()) continue;
    block.start_ns += origin_ns_ + clock_error_ns;
    for (double& value : block.values) value *= scale;
    result.push_back(std::move(block));
  }
  return result;
}

v1::StreamSamplesRequest Site::packet(int second) const {
  v1::StreamSamplesRequest request;
  request.set_building(building_id);
  for (const auto& block : blocks(second)) *request.add_blocks() = server::to_message(block);
  return request;
}

v1::StreamSamplesResponse Site::send(const v1::StreamSamplesRequest& request) {
  if (!stream_) {
    client_.emplace(server::ServerArguments{.address = server.grpc()});
    stream_ = client_->open("plumbline.v1.IngestService.StreamSamples");
  }
  v1::StreamSamplesResponse response;
  EXPECT_TRUE(stream_->write(request) && stream_->read(response));
  if (!response.rejections().empty() && !std::exchange(was_rejected_, true)) {
    ADD_FAILURE() << "a block was rejected: " << response.rejections(0).reason();
  }
  return response;
}

int Site::send(int from, int to) {
  int repeated = 0;
  for (next_second_ = from; next_second_ < to; ++next_second_) {
    repeated += static_cast<int>(send(packet(next_second_)).repeated_samples());
  }
  return repeated;
}

v1::Event Site::shake() {
  set_present(kEventOverS);
  send(kOnsetS - 20, kEventOverS);
  EXPECT_TRUE(eventually([&] { return is_final(state().event()); })) << server.log();
  EXPECT_EQ(verdict(), v1::VERDICT_CRITICAL);
  return state().event();
}

bool Site::stream_until(const std::function<bool()>& condition) {
  return eventually([&] {
    send(next_second_, static_cast<int>((wall_clock_ns() - origin_ns_) / kSecondNs));
    return condition();
  });
}

void Site::stream_for(int seconds) {
  const int last = next_second_ + seconds;
  EXPECT_TRUE(stream_until([&] { return next_second_ >= last; }));
}

void Site::stop(int signal) {
  stream_.reset();
  server.stop(signal);
}

void Site::write_building(const std::string& text, const std::string& name) const {
  scenario.folder.write("buildings/" + name, text);
}

void Site::remove_building() const {
  write_building(example_building("annex"), "annex.toml");  // The folder may not be empty.
  reload();
  std::filesystem::remove(scenario.folder.path() / "buildings/hotel.toml");
}

void Site::reload() const {
  const std::size_t seen = server.log().size();
  server.signal(SIGHUP);
  ASSERT_TRUE(eventually([&] { return server.log().find("reloaded", seen) != std::string::npos; }));
  ASSERT_EQ(server.log().find("not reloaded", seen), std::string::npos) << server.log();
}

bool Site::comes_to(v1::Verdict wanted) const {
  return eventually([&] { return verdict() == wanted; });
}

std::vector<v1::Event> Site::events() const {
  const auto list =
      call<v1::ListEventsResponse>(server, "MonitorService.ListEvents", v1::ListEventsRequest());
  return {list.events().begin(), list.events().end()};
}

bool Site::was_raised(v1::AlertKind kind, const std::string& id) const {
  return std::ranges::count(alerts_of(server, kind), id, &v1::Alert::id) > 0;
}

bool Site::stands(v1::AlertKind kind, const std::string& id) const {
  return std::ranges::any_of(alerts_of(server, kind), [&](const v1::Alert& alert) {
    return alert.id() == id && !alert.cleared();
  });
}

void Site::expect_one_whole_earthquake() const {
  // Twice what the drift may vary by between seeds.
  constexpr double kTolerance = 0.1;
  const double clean = first_story_drift(scenario.analyze());
  final_events(server);
  // Samples that came late may still be on their way into the result.
  EXPECT_TRUE(eventually([&] {
    const v1::Event event = events().at(0);
    return is_final(event) && !event.assessment().axes().empty() &&
           std::abs(first_story_drift(event.assessment()) / clean - 1) < kTolerance;
  })) << "the clean record's drift is "
      << clean << "\n"
      << server.ask({"events"}).out;
  EXPECT_EQ(events().size(), 1);
  EXPECT_EQ(events().at(0).assessment().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(verdict(), v1::VERDICT_CRITICAL);
}

std::string replaced(std::string text, const std::string& old, const std::string& with) {
  return text.replace(text.find(old), old.size(), with);
}

std::string building_without_l3() {
  return replaced(example_building(),
                  "[[sensor]]\nchannel = \"L3\"\nlevel = 3\naxis = \"x\"\nunits = \"m/s2\"\n", "");
}

}  // namespace plumbline::tests
