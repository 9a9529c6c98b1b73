#include <random>

#include "base/metrics.h"
#include "proto/messages.h"
#include "tests/server/api/door.h"

namespace plumbline::server {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;
using tests::eventually;
using tests::kJsonHeader;
using tests::RawConnection;

using Http = Door;

TEST_F(Http, PathAndQueryFillTheRequest) {
  open();
  EXPECT_THAT(http("GET /api/v1/buildings/h%C3%B4tel%2F1+2").body,
              HasSubstr(R"("building":"hôtel/1+2")"));
  v1::ListEventsResponse response;
  from_json(http("GET /api/v1/buildings/events?pageSize=7&building=a+%22b%22%26").body, response);
  v1::ListEventsRequest seen;
  from_json(response.next_page_token(), seen);
  EXPECT_EQ(seen.page_size(), 7);
  EXPECT_EQ(seen.building(), "a \"b\"&");
}

TEST_F(Http, ThePathOverridesTheBody) {
  open();
  EXPECT_THAT(http("POST /api/v1/buildings/hotel/reset", {kJsonHeader},
                   "\xEF\xBB\xBF{\"building\":\"school\"}")
                  .body,
              HasSubstr(R"("building":"hotel")"));
}

TEST_F(Http, ErrorsAreJsonWithTheRightStatus) {
  open();
  for (const auto& [request, body, status, cause] :
       std::vector<std::tuple<std::string, std::string, int, std::string>>{
           {"GET /api/v1/buildings/absent", "", 404,
            R"({"code":"NOT_FOUND","message":"no such building"})"},
           {"GET /api/v1/buildings/offline", "", 503, "no database"},
           {"GET /api/v1/buildings/wrong", "", 400, "wrong %%"},
           {"GET /api/v1/buildings/bug", "", 500, "a bug"},
           {"GET /api/v1/watch/alerts?building=absent", "", 404, "no such building"},
           {"GET /api/v1/buildings/events?size=1", "", 400, "page_size"},
           {"GET /api/v1/buildings/events?page_size=ten", "", 400, "page_size cannot be"},
           {"GET /api/v1/buildings/events?page_size=9999999999", "", 400, "int32"},
           {"GET /api/v1/buildings/100%", "", 400, "%25"},
           {"GET /api/v1/buildings/%ff", "", 400, "UTF-8"},
           {"GET /api/v1/nothing", "", 404, "no route"},
           {"GET /../tokens.json", "", 404, "nothing at"},
           {"GET /api/v1/buildings/hotel/reset", "", 405, "takes POST"},
           {"POST /healthz", "", 405, "takes GET"},
           {"POST /api/v1/buildings/hotel/reset", "{\"name\":", 400, "bad JSON"},
           {"POST /api/v1/buildings/hotel/reset", R"({"nmae":"x"})", 400, "nmae"},
           {"POST /api/v1/buildings/hotel/reset", "{\"name\":\"\xff\"}", 400, "UTF-8"},
           {"POST /api/v1/buildings/hotel/samples", std::string(100'000, '['), 400, "bad JSON"},
           {"GET /" + std::string(20'000, 'x'), "", 431, "16 KiB"},
           {"hello", "", 400, "not HTTP"}}) {
    const tests::HttpReply reply = http(request, {kJsonHeader}, body);
    EXPECT_EQ(reply.status, status) << request;
    EXPECT_THAT(reply.body, AllOf(StartsWith("{\"code\":"), HasSubstr(cause))) << request;
  }
}

TEST_F(Http, SamplesArePostedOneRequestAtATime) {
  settings.limits.message_bytes = 100'000;
  open();
  const auto post = [&](const std::string& body, const std::string& header) {
    return curl("/api/v1/buildings/hotel/samples",
                {"-H", kJsonHeader, "-H", header, "-w", "%{http_code}", "--data-binary",
                 "@" + folder.write("body", body).string()})
        .out;
  };
  for (const char* header : {"Expect: 100-continue", "Transfer-Encoding: chunked", "Expect:"}) {
    EXPECT_THAT(post(std::string(90'000, ' ') + R"({"sequence": 7})", header),
                HasSubstr(R"("sequence":"7")"));
    EXPECT_THAT(post(std::string(300'000, ' '), header),
                AllOf(HasSubstr("100000 bytes"), testing::EndsWith("413")));
  }
}

TEST_F(Http, OneConnectionCarriesManyRequests) {
  open();
  RawConnection connection(door->http_address());
  connection.write("HEAD / HTTP/1.1\r\n\r\nGET /api/v1/buildings/absent HTTP/1.1\r\n\r\nGET /hea");
  EXPECT_THAT(connection.read_through("\r\n\r\n"), HasSubstr("Content-Length: 15"));
  EXPECT_THAT(connection.read_through("}\n"), StartsWith("HTTP/1.1 404"));
  connection.write("lthz HTTP/1.1\r\nConnection: close\r\n\r\n");
  EXPECT_THAT(connection.read_through(),
              AllOf(StartsWith("HTTP/1.1 200"), testing::EndsWith("ok\n")));
}

TEST_F(Http, AnUnreadBodyIsNeverTakenForARequest) {
  open();
  RawConnection connection(door->http_address());
  connection.write("POST /healthz HTTP/1.1\r\nContent-Length: 18\r\n\r\nGET / HTTP/1.1\r\n\r\n");
  EXPECT_THAT(connection.read_through(),
              AllOf(StartsWith("HTTP/1.1 405"), Not(HasSubstr("Campus"))));
}

TEST_F(Http, ASilentOrSlowClientIsClosed) {
  settings.limits.stall = std::chrono::seconds(2);
  open();
  RawConnection silent(door->http_address());
  RawConnection slow(door->http_address());
  slow.write("GET /healthz HT");
  EXPECT_EQ(silent.read_through(), "");
  EXPECT_THAT(slow.read_through(), StartsWith("HTTP/1.1 408"));
}

TEST_F(Http, AConnectionOverTheLimitGets503) {
  settings.limits.http_connections = 1;
  open();
  {
    const RawConnection first(door->http_address());
    const tests::HttpReply reply = http("GET /healthz");
    EXPECT_EQ(reply.status, 503);
    EXPECT_THAT(reply.body, HasSubstr("limit of connections"));
  }
  EXPECT_TRUE(eventually([&] { return http("GET /healthz").status == 200; }));
}

TEST_F(Http, EventsResumeFromTheLastIdAndEndWithTheirError) {
  open();
  RawConnection connection(door->http_address());
  connection.write(
      "GET /api/v1/watch/alerts?after_sequence=3 HTTP/1.0\r\nLast-Event-ID: 5000000000\r\n\r\n");
  EXPECT_THAT(connection.read_through("\r\n\r\n"), HasSubstr("text/event-stream"));
  EXPECT_THAT(connection.read_through("\n\n"), StartsWith("id: 5000000001\ndata: {"));
  const auto outlet = next_outlet();
  v1::Alert alert;
  alert.set_summary("two\n\ndata: lines");
  outlet->send(alert);
  EXPECT_THAT(connection.read_through("\n\n"), HasSubstr(R"("two\n\ndata: lines")"));
  outlet->close(ApiError(ErrorCode::kNotFound, "gone"));
  EXPECT_EQ(connection.read_through(),
            "event: error\ndata: {\"code\":\"NOT_FOUND\",\"message\":\"gone\"}\n\n");
}

TEST_F(Http, AQuietWatchOpensAtOnceAndEndsWhenItsClientLeaves) {
  open();
  std::optional<RawConnection> connection(door->http_address());
  connection->write("GET /api/v1/watch/alerts HTTP/1.1\r\n\r\n");
  EXPECT_THAT(connection->read_through("\n\n"), HasSubstr(": keep-alive"));
  const auto outlet = next_outlet();
  EXPECT_TRUE(outlet->is_open());
  connection.reset();
  EXPECT_TRUE(eventually([&] { return !outlet->is_open(); }));
}

TEST_F(Http, ADownloadLargerThanTheBacklogArrivesWholeUnderASafeName) {
  open();
  const auto head = folder.path() / "head";
  const tests::Finished done = curl("/api/v1/events/a%22%0D%0AX:%2F/waveforms", {"-D", head});
  EXPECT_EQ(done.exit_code, 0);
  std::string expected;
  for (int i = 0; i < kExportPieces; ++i) expected.append(kPieceBytes, static_cast<char>(i));
  EXPECT_TRUE(done.out == expected);
  EXPECT_THAT(tests::read_file(head), AllOf(HasSubstr("Content-Type: text/csv\r"),
                                            HasSubstr("filename=\"a___X__.csv\"\r")));
}

TEST_F(Http, ABrokenDownloadDoesNotLookWhole) {
  open();
  EXPECT_NE(curl("/api/v1/events/broken/waveforms").exit_code, 0);
}

TEST_F(Http, AssetsHaveAStrictPolicyAndAreRevalidated) {
  settings.require_tokens = true;
  open();
  const tests::HttpReply page = http("GET /?from=mail", {"Sec-Fetch-Site: cross-site"});
  EXPECT_EQ(page.body, "<h1>Campus</h1>");
  EXPECT_THAT(page.head, AllOf(HasSubstr("default-src 'none'; script-src 'self';"),
                               HasSubstr("frame-ancestors 'none'"), Not(HasSubstr("unsafe"))));
  const std::string etag = page.head.substr(page.head.find("ETag: ") + 6, 66);
  EXPECT_EQ(http("GET /", {"If-None-Match: " + etag}).status, 304);
  EXPECT_EQ(http("GET /", {"If-None-Match: \"old\""}).status, 200);
}

TEST_F(Http, ReadinessFollowsTheServerWhileHealthStays) {
  open();
  EXPECT_EQ(http("GET /readyz").status, 200);
  ready = false;
  EXPECT_EQ(http("GET /readyz").status, 503);
  EXPECT_EQ(http("GET /readyz").body, "not ready: the database is down\n");
  EXPECT_EQ(http("GET /healthz").status, 200);
}

TEST_F(Http, MetricsJoinEverySourceAndEscapeLabels) {
  open();
  latency_histogram("plumbline_test_seconds", "Help", {{"stage", "a"}})(0.003);
  latency_histogram("plumbline_test_seconds", "Help", {{"stage", "a"}})(0.2);
  auto source = add_metric_source([](MetricSink& sink) {
    sink.gauge("plumbline_test_depth", "Help", {{"channel", "a\"\nb"}}, 4);
  });
  EXPECT_THAT(http("GET /metrics").body,
              AllOf(HasSubstr(R"(plumbline_test_seconds_count{stage="a"} 2)"),
                    HasSubstr(R"(plumbline_test_seconds_bucket{stage="a",le="0.005"} 1)"),
                    HasSubstr(R"(plumbline_test_depth{channel="a\"\nb"} 4)")));
  source.reset();
  EXPECT_THAT(http("GET /metrics").body, Not(HasSubstr("plumbline_test_depth")));
}

TEST_F(Http, DamagedRequestsNeverCauseAnInternalError) {
  open();
  std::mt19937 random(1);
  for (int round = 0; round < 300; ++round) {
    std::string target = "/api/v1/buildings/h%20x/samples?sequence=4&end_of_record";
    std::string body = R"({"blocks":[{"start_time":"2026-01-01T00:00:00Z","values":[1e3,"NaN"]}]})";
    std::string& victim = round % 2 == 0 ? target : body;
    victim[random() % victim.size()] = static_cast<char>(random());
    const int status = http("POST " + target, {kJsonHeader}, body).status;
    ASSERT_THAT(status, testing::AnyOf(200, 400, 404, 405)) << target << ' ' << body;
  }
  EXPECT_GT(requests_seen, 0);
}

TEST_F(Http, ARouteThatCannotWorkStopsTheStart) {
  for (const Endpoint& endpoint :
       std::vector<Endpoint>{{kReset, Role::kOperate, "GET /reset"},
                             {kGetState, Role::kRead, "GET /{house}"},
                             {"plumbline.v1.Nothing.Get", Role::kRead, ""}}) {
    Api api;
    api.add({endpoint, nullptr});
    EXPECT_THROW(FrontDoor(api, settings, folder.path(), {}), std::logic_error);
  }
}

}  // namespace
}  // namespace plumbline::server
