#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>

#include <thread>

#include "base/metrics.h"
#include "server/api/mailbox.h"
#include "tests/server/api/door.h"

namespace plumbline::server {
namespace {

namespace pb = google::protobuf;
using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;
using tests::eventually;

using Grpc = Door;

TEST_F(Grpc, ErrorsKeepTheirCodeAndCause) {
  open();
  const Client link = client();
  EXPECT_EQ(get_state(link, "absent"), "NOT_FOUND: no such building");
  EXPECT_EQ(get_state(link, "offline"), "UNAVAILABLE: no database");
  EXPECT_THAT(get_state(link, "wrong"), StartsWith("INVALID_ARGUMENT: wrong %%"));
  EXPECT_EQ(get_state(link, "bug"), "INTERNAL: a bug");
  pb::Empty empty;
  EXPECT_THAT(outcome([&] { link.call("plumbline.v1.MonitorService.Fly", empty, empty); }),
              StartsWith("UNIMPLEMENTED"));
  EXPECT_EQ(get_state(link, "hôtel"), "OK");
}

TEST_F(Grpc, ReportsItsHealthAndListsItsServices) {
  open();
  pb::StringValue service;  // These two have the wire form of grpc.health.v1's messages.
  pb::UInt32Value status;
  for (const char* name : {"", "plumbline.v1.IngestService"}) {
    service.set_value(name);
    client().call("grpc.health.v1.Health.Check", service, status);
    EXPECT_EQ(status.value(), 1) << "SERVING";
  }
  pb::Empty list_services;
  ASSERT_TRUE(list_services.ParseFromString("\x3a\x01*"));  // Field 7.
  pb::Empty answer;
  client().call("grpc.reflection.v1alpha.ServerReflection.ServerReflectionInfo", list_services,
                answer);
  EXPECT_THAT(answer.SerializeAsString(), AllOf(HasSubstr("plumbline.v1.MonitorService"),
                                                HasSubstr("plumbline.v1.AlertService"),
                                                HasSubstr("plumbline.v1.SessionService")));
}

TEST_F(Grpc, HealthCanBeWatchedAndKnowsNoOtherService) {
  open();
  const Client link = client();
  pb::StringValue service;
  pb::UInt32Value status;
  const auto watch = link.open("grpc.health.v1.Health.Watch");
  ASSERT_TRUE(watch->write(service) && watch->read(status));
  EXPECT_EQ(status.value(), 1) << "SERVING";
  service.set_value("plumbline.v1.Absent");
  EXPECT_THAT(outcome([&] { link.call("grpc.health.v1.Health.Check", service, status); }),
              HasSubstr("service name unknown"));
  door.reset();  // An open watch does not keep the server from stopping.
}

TEST_F(Grpc, APortInUseIsNamed) {
  open();
  for (const bool is_grpc : {true, false}) {
    ApiSettings second = settings;
    const std::string taken = is_grpc ? door->grpc_address() : door->http_address();
    (is_grpc ? second.grpc_address : second.http_address) = taken;
    EXPECT_THAT(
        [&] { FrontDoor({}, second, folder.path(), {}); },
        testing::ThrowsMessage<std::runtime_error>(AllOf(HasSubstr(taken), HasSubstr("in use"))));
  }
}

TEST_F(Grpc, StoppingEndsStreamsAndTheClientReturnsWithTheServer) {
  open();
  const Client link = client();
  const auto watcher = watch_alerts(link);
  const auto outlet = next_outlet();
  const tests::RawConnection silent_grpc(door->grpc_address());
  const tests::RawConnection silent_http(door->http_address());
  settings.grpc_address = door->grpc_address();
  door.reset();

  v1::Alert alert;
  EXPECT_FALSE(outlet->send(alert));
  EXPECT_THAT(outcome([&] { watcher->read(alert); }), StartsWith("UNREACHABLE"));
  EXPECT_THAT(get_state(link, "hotel"),
              AllOf(StartsWith("UNREACHABLE"), HasSubstr(settings.grpc_address)));
  open();
  EXPECT_TRUE(eventually([&] { return get_state(link, "hotel") == "OK"; }));
}

TEST_F(Grpc, TheClientIgnoresAProxyForLoopback) {
  open();
  setenv("grpc_proxy", ("http://" + door->http_address()).c_str(), 1);
  EXPECT_EQ(get_state(client(), "hotel"), "OK");
  unsetenv("grpc_proxy");
}

TEST_F(Grpc, StuckHandlersDelayNeitherIngestNorOtherCalls) {
  open();
  stuck = true;
  const Client link = client();
  std::vector<std::unique_ptr<ClientStream>> calls;
  for (int i = 0; i < 40; ++i)
    calls.emplace_back(link.open(kListEvents))->write(v1::ListEventsRequest());
  ASSERT_TRUE(eventually([&] { return requests_seen == 8; }));

  EXPECT_EQ(get_state(link, "hotel"), "OK");
  const auto ingest = link.open(kStreamSamples);
  ingest->write(samples(1));
  EXPECT_TRUE(eventually([&] { return requests_seen == 9; }));
  stuck = false;
  v1::ListEventsResponse response;
  for (const auto& call : calls) EXPECT_TRUE(call->read(response));
}

TEST_F(Grpc, AThousandStreamsAreAnsweredInOrderAndEndByThemselves) {
  open();
  const Client link = client();
  std::vector<std::unique_ptr<ClientStream>> streams(1000);
  for (auto& stream : streams) stream = link.open(kStreamSamples);
  for (int sequence = 0; sequence < 3; ++sequence) {
    for (auto& stream : streams) ASSERT_TRUE(stream->write(samples(sequence)));
  }
  v1::StreamSamplesResponse response;
  for (auto& stream : streams) {
    stream->end_writes();
    for (int sequence = 0; sequence < 3; ++sequence) {
      ASSERT_TRUE(stream->read(response));
      ASSERT_EQ(response.sequence(), sequence);
    }
    ASSERT_FALSE(stream->read(response));
  }
}

TEST_F(Grpc, AFastSenderIsPausedAndLosesNothing) {
  constexpr int kWindow = Mailbox::kMaxUnansweredRequests;
  constexpr int kTotal = kWindow + 500;
  open();
  stuck = true;
  const Client link = client();
  const auto stream = link.open(kStreamSamples);
  const std::jthread sender([&] {
    for (int i = 0; i < kTotal; ++i) stream->write(samples(i));
    stream->end_writes();
  });
  const auto outlet = next_outlet();
  EXPECT_TRUE(eventually([&] { return requests_seen >= kWindow; }));
  v1::StreamSamplesResponse response;
  for (int i = 0; i < kTotal; ++i) {
    EXPECT_LE(requests_seen, kWindow + i);
    EXPECT_TRUE(eventually([&] { return requests_seen > i; }));
    EXPECT_TRUE(outlet->send(response));
    EXPECT_TRUE(stream->read(response));
  }
  EXPECT_FALSE(stream->read(response));
  EXPECT_EQ(requests_seen, kTotal);
}

TEST_F(Grpc, ABadMessageEndsItsStreamOnlyAfterEarlierOnesAreAnswered) {
  settings.limits.message_bytes = 1024;
  open();
  stuck = true;
  const Client link = client();
  pb::Empty malformed;
  ASSERT_TRUE(malformed.ParseFromString("\x1a\x01\xff"));  // `blocks`, holding no block.
  const v1::StreamSamplesRequest large = samples(2, std::string(1500, 'x'));
  for (const auto& [bad, expected] : std::vector<std::pair<const pb::Message*, std::string>>{
           {&malformed, "INVALID_ARGUMENT: the request is not a plumbline.v1.StreamSamplesRequest"},
           {&large, "RESOURCE_EXHAUSTED: the request is larger than the limit of 1024 bytes"}}) {
    const auto stream = link.open(kStreamSamples);
    stream->write(samples(1));
    stream->write(*bad);
    EXPECT_EQ(get_state(link, "hotel"), "OK");
    v1::StreamSamplesResponse response;
    EXPECT_TRUE(next_outlet()->send(response));
    EXPECT_TRUE(stream->read(response));
    EXPECT_THAT(outcome([&] { stream->read(response); }), StartsWith(expected));
  }
}

TEST_F(Grpc, AHugeMessageIsRefusedByItsSize) {
  settings.limits.message_bytes = 1024;
  open();
  const Client link = client();
  const std::string huge(100'000, 'x');
  EXPECT_THAT(get_state(link, huge), StartsWith("RESOURCE_EXHAUSTED"));
  const auto stream = link.open(kStreamSamples);
  stream->write(samples(1, huge));
  v1::StreamSamplesResponse response;
  EXPECT_THAT(outcome([&] { stream->read(response); }), StartsWith("RESOURCE_EXHAUSTED"));
  EXPECT_EQ(get_state(link, "hotel"), "OK");
}

TEST_F(Grpc, ACallWithoutARequestIsRefused) {
  settings.limits.stall = std::chrono::seconds(2);
  open();
  const Client link = client();
  v1::BuildingState state;
  const auto ended = link.open(kGetState);
  ended->end_writes();
  EXPECT_THAT(outcome([&] { ended->read(state); }), StartsWith("INVALID_ARGUMENT"));
  EXPECT_THAT(outcome([&] { link.open(kGetState)->read(state); }), HasSubstr("did not arrive"));
}

TEST_F(Grpc, AWatcherThatFallsBehindIsDroppedAndToldHowToResume) {
  open();
  const Client link = client();
  const auto watcher = watch_alerts(link);
  const auto outlet = next_outlet();
  v1::Alert alert;
  alert.set_detail(std::string(100'000, 'x'));
  int sent = 0;
  while (sent < 2000 && outlet->send(alert)) ++sent;
  EXPECT_FALSE(outlet->is_open());
  EXPECT_GE(sent, Mailbox::kMaxBacklogBytes / 100'100);
  EXPECT_THAT(outcome([&] {
                while (watcher->read(alert)) {
                }
              }),
              AllOf(StartsWith("RESOURCE_EXHAUSTED"), HasSubstr("after_sequence")));
}

TEST_F(Grpc, ADownloadThatStallsFreesItsPlace) {
  settings.limits.stall = std::chrono::seconds(2);
  open();
  const Client link = client();
  const auto download = link.open(kExport);
  download->write(v1::ExportWaveformsRequest());
  EXPECT_TRUE(eventually([] {
    return scrape_metrics().find(
               R"(calls_total{code="RESOURCE_EXHAUSTED",rpc="ExportWaveforms"} 1)") !=
           std::string::npos;
  }));
}

TEST_F(Grpc, WatchersAreLimitedApartFromIngestAndCancellingFreesAPlace) {
  settings.limits.watchers = 1;
  open();
  const Client link = client();
  const auto first = watch_alerts(link);
  const auto outlet = next_outlet();
  v1::Alert alert;
  EXPECT_THAT(outcome([&] { watch_alerts(link)->read(alert); }),
              StartsWith("RESOURCE_EXHAUSTED: WatchAlerts is at its limit of 1"));
  EXPECT_EQ(http("GET /api/v1/watch/alerts").status, 429);
  EXPECT_EQ(http("POST /api/v1/buildings/hotel/samples", {tests::kJsonHeader}).status, 200);

  const std::jthread canceller([&] { first->cancel(); });
  EXPECT_FALSE(first->read(alert));
  EXPECT_TRUE(eventually([&] { return !outlet->is_open(); }));
  EXPECT_TRUE(eventually([&] { return http("GET /api/v1/watch/alerts").status == 200; }));
}

TEST_F(Grpc, AConnectionOverTheLimitIsRefusedUntilAnotherCloses) {
  settings.limits.grpc_connections = 1;
  open();
  {
    const tests::RawConnection first(door->grpc_address());
    EXPECT_THAT(tests::RawConnection(door->grpc_address()).read_through(),
                HasSubstr("limit of connections"));
    EXPECT_THAT(get_state(client(), "hotel"), StartsWith("UNREACHABLE"));
  }
  EXPECT_TRUE(eventually([&] { return get_state(client(), "hotel") == "OK"; }));
}

}  // namespace
}  // namespace plumbline::server
