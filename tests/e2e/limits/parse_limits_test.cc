#include <gmock/gmock.h>
#include <google/protobuf/empty.pb.h>

#include <csignal>

#include "plumbline/v1/ingest_service.pb.h"
#include "tests/support/http.h"
#include "tests/support/repeated.h"
#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

constexpr const char* kStreamSamples = "plumbline.v1.IngestService.StreamSamples";

class ParseLimits : public testing::Test {
 protected:
  // Checks that the server still answers, and that its peak memory grew by little more than the
  // requests' own size. The margin is for a sanitizer, which holds freed memory back.
  void expect_no_harm() const {
    constexpr long kMarginKb = 250'000;
    EXPECT_EQ(state_of(server).building(), "hotel");
    EXPECT_LT(peak_memory_kb() - memory_at_start_kb, kMarginKb);
  }

  long peak_memory_kb() const {
    const std::string status = read_file("/proc/" + std::to_string(server.id()) + "/status");
    constexpr std::string_view kLabel = "VmHWM:";
    return std::stol(status.substr(status.find(kLabel) + kLabel.size()));
  }

  std::string post_samples(const std::string& body) const {
    const HttpReply reply =
        http(server.http(), "POST /api/v1/buildings/hotel/samples", {kJsonHeader}, body);
    return std::to_string(reply.status) + " " + reply.body.substr(0, 300);
  }

  // Sends exactly these bytes as the request, and returns the error.
  std::string stream_bytes(const std::string& bytes) const {
    google::protobuf::Empty request;  // It keeps every field as an unknown one.
    EXPECT_TRUE(request.ParseFromString(bytes));
    const server::Client client({.address = server.grpc()});
    const auto stream = client.open(kStreamSamples);
    stream->write(request);
    try {
      v1::StreamSamplesResponse response;
      stream->read(response);
      return "";
    } catch (const ApiError& error) {
      return std::string(code_name(error.code())) + ": " + error.what();
    }
  }

  ScratchFolder folder;
  std::string building = folder.write("hotel.toml", example_building());
  std::string config = folder.write("server.toml", "");
  RunningServer server{{"--building", building, "--config", config}};
  long memory_at_start_kb = peak_memory_kb();
};

TEST_F(ParseLimits, JsonWithTooManyBlocksOrValuesIsRefused) {
  EXPECT_THAT(post_samples(R"({"blocks":[)" + repeated("{},", 2'700'000) + "{}]}"),
              AllOf(StartsWith("413"), HasSubstr("limit of 65536 objects")));
  EXPECT_THAT(post_samples(R"({"blocks":[{"values":[)" + repeated("0,", 4'000'000) + "0]}]}"),
              AllOf(StartsWith("413"), HasSubstr("limit of 1048576 values")));
  expect_no_harm();
}

TEST_F(ParseLimits, DeepJsonIsRefusedWhateverStringsComeFirst) {
  for (const char* start :
       {R"({"blocks":)", R"({'building':'"',"blocks":)", R"({"building":"\"]]\\","blocks":)"}) {
    EXPECT_THAT(post_samples(start + std::string(4'000'000, '[')),
                AllOf(StartsWith("400"), HasSubstr("deeper than the limit of 32")));
  }
  expect_no_harm();
}

TEST_F(ParseLimits, ProtobufWithTooManyBlocksOrUnknownFieldsOrLevelsIsRefused) {
  using std::string_literals::operator""s;
  // An empty block; an unknown field; `blocks` as a number; a block that holds two unknown fields.
  for (const auto& [field, count] : {std::pair("\x1a\0"s, 2'700'000),
                                     {"\x72\0"s, 65'537},
                                     {"\x18\0"s, 65'537},
                                     {"\x1a\4\x70\0\x70\0"s, 22'000}}) {
    EXPECT_THAT(stream_bytes(repeated(field, count)),
                AllOf(StartsWith("RESOURCE_EXHAUSTED"), HasSubstr("limit of 65536")));
  }
  constexpr char kStartGroup = 0x73;
  constexpr char kEndGroup = 0x74;
  EXPECT_THAT(stream_bytes(std::string(32, kStartGroup) + std::string(32, kEndGroup)),
              AllOf(StartsWith("INVALID_ARGUMENT"), HasSubstr("deeper than the limit of 32")));
  EXPECT_EQ(stream_bytes(std::string(31, kStartGroup) + std::string(31, kEndGroup)), "");
  expect_no_harm();
}

TEST_F(ParseLimits, ACompressedRequestIsServedButNotInflatedPastTheLimit) {
  const std::string script = R"(
import grpc, sys
with grpc.insecure_channel(sys.argv[1], [('grpc.enable_http_proxy', 0)]) as channel:
    get_state = channel.unary_unary('/plumbline.v1.MonitorService/GetState')
    for method in grpc.Compression.Gzip, grpc.Compression.Deflate:
        print(b'hotel' in get_state(b'\x0a\x05hotel' * 9999, compression=method))
    try:
        get_state(bytes(300 << 20), compression=grpc.Compression.Gzip)
    except grpc.RpcError as error:
        print(error.details())
)";
  const Finished done = run({"/usr/bin/python3", "-c", script, server.grpc()});
  EXPECT_THAT(done.out, AllOf(StartsWith("True\nTrue\n"), HasSubstr("limit of 8388608 bytes")))
      << done.err;
  expect_no_harm();
}

TEST_F(ParseLimits, AMillionSamplesOrTheMostBlocksInOneRequestAreStored) {
  const server::Client client({.address = server.grpc()});
  std::int64_t start_ns = 1'700'000'000'000'000'000;
  for (const auto& [blocks, samples] : {std::pair(16, 62'500), {65'536, 2}}) {
    v1::StreamSamplesRequest request;
    request.set_building("hotel");
    for (int i = 0; i < blocks; ++i, start_ns += samples * std::int64_t{10'000'000}) {
      v1::SampleBlock& block = *request.add_blocks();
      block.set_channel("L0");
      *block.mutable_start_time() = to_timestamp(start_ns);
      block.set_sample_rate_hz(100);
      block.mutable_values()->Resize(samples, 0);
    }
    const auto stream = client.open(kStreamSamples);
    v1::StreamSamplesResponse response;
    ASSERT_TRUE(stream->write(request) && stream->read(response));
    EXPECT_TRUE(response.stored());
    EXPECT_EQ(response.rejections_size(), 0);
    if (blocks == 16) {
      EXPECT_THAT(post_samples(to_json(request, false)), HasSubstr(R"("stored":true)"));
    }
  }
}

TEST_F(ParseLimits, ALongTextFullOfBracketsCountsAsOneValue) {
  EXPECT_THAT(post_samples(R"({"building":")" + repeated("[{,", 1'500'000) + R"("})"),
              StartsWith("200"));
}

TEST_F(ParseLimits, AReloadRefusesAKeyOfTooManyPartsAndTheServerRunsOn) {
  const std::string key = repeated("a.", 100'000) + "a = 1\n";
  for (const char* name : {"hotel.toml", "server.toml"}) {
    folder.write(name, key);
    server.signal(SIGHUP);
    const std::string error = name + std::string(":1: more than the limit of 16 dotted parts");
    ASSERT_TRUE(eventually([&] { return server.log().find(error) != std::string::npos; },
                           std::chrono::seconds(10)))
        << server.log();
  }
  expect_no_harm();
  const Finished checked = run_plumbline({"check", building});
  EXPECT_EQ(checked.exit_code, 2);
  EXPECT_THAT(checked.err, HasSubstr("limit of 16 dotted parts"));
}

}  // namespace
}  // namespace plumbline::tests
