#include <gmock/gmock.h>

#include <csignal>

#include "tests/server/alerts/destinations.h"
#include "tests/support/certificate.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;

class Mqtt : public testing::Test {
 protected:
  std::string path(const std::string& name) const { return desk.folder.path() / name; }

  // The first listener is for subscribers; `second` configures the one on `other_port`.
  void serve(const std::string& second = "allow_anonymous true") {
    const std::string settings = fmt::format(
        "user root\nlog_type all\nper_listener_settings true\nlistener {} 127.0.0.1\n"
        "allow_anonymous true\nlistener {} 127.0.0.1\n{}\n",
        port, other_port, second);
    broker.emplace(std::vector<std::string>{"/usr/sbin/mosquitto", "-c",
                                            desk.folder.write("broker.conf", settings)});
    ASSERT_TRUE(prints(*broker, " running")) << broker->err();
  }
  std::unique_ptr<Process> subscribe(const std::string& name, const std::string& topic) const {
    auto subscriber = std::make_unique<Process>(
        std::vector<std::string>{"mosquitto_sub", "-h", "127.0.0.1", "-p", std::to_string(port),
                                 "-i", name, "-v", "-t", topic});
    EXPECT_TRUE(prints(*broker, "SUBACK to " + name));
    return subscriber;
  }
  void serve_tls(const std::string& address) {
    make_certificate(path("cert.pem"), path("key.pem"), address);
    run({"mosquitto_passwd", "-c", "-b", path("users"), "plumbline", "hunter2"});
    desk.folder.write("password", "hunter2");
    desk.folder.write("acl", "user plumbline\ntopic write site/#\n");
    serve(fmt::format("certfile {}\nkeyfile {}\npassword_file {}\nacl_file {}", path("cert.pem"),
                      path("key.pem"), path("users"), path("acl")));
  }
  void send_tls(const std::string& more) {
    desk.centre.reset();
    std::filesystem::remove_all(path("alerts"));
    desk.start(route("lift", loopback("mqtts", other_port), more));
    desk.centre->report(drift_finding(0.012));
  }

  const int port = free_port();
  const int other_port = free_port();
  const std::string login = "username = 'plumbline'\npassword_file = 'password'\n";
  Desk desk;
  std::optional<Process> broker;
};

TEST_F(Mqtt, ALiftNeverHearsADrillOrAnotherBuilding) {
  serve();
  const auto lift = subscribe("lift", "plumbline/hotel/#");
  const auto all = subscribe("all", "#");
  desk.start(route("lift", loopback("mqtt", port), "mqtt_version = '3.1.1'"));
  v1::Alert drill = drift_finding(0.012);
  drill.set_exercise(true);
  desk.centre->report(drill);
  desk.centre->report(drift_finding(0.012, "hotel/+#"));
  EXPECT_TRUE(prints(*all, "exercise/plumbline/hotel/drift/critical/raised {"));
  EXPECT_TRUE(prints(*all, "plumbline/hotel%2F%2B%23/drift/critical/raised {"));
  desk.centre->report(drift_finding(0.006));
  ASSERT_TRUE(prints(*lift, "}\n"));
  EXPECT_THAT(lift->out(), testing::StartsWith("plumbline/hotel/drift/warning/raised {"));
}

TEST_F(Mqtt, DeliversOnceTheBrokerIsUpAndAgainAfterItsRestart) {
  desk.start(route("lift", loopback("mqtt", port)));
  desk.centre->report(drift_finding(0.006));
  EXPECT_EQ(desk.eventual_error(), "Connection refused");
  serve();
  EXPECT_TRUE(desk.eventually_delivered());
  broker->stop(SIGKILL);
  serve();
  for (int i = 0; i < 200; ++i) desk.centre->report(drift_finding(0.012, std::to_string(i)));
  desk.centre->report(drift_finding(0.012));
  EXPECT_TRUE(prints(*broker, "plumbline/hotel/drift/critical/escalated"));
  EXPECT_TRUE(prints(*broker, "plumbline/199/drift/critical/raised"));
}

TEST_F(Mqtt, LogsInOverTlsAndReportsEachRefusal) {
  serve_tls("127.0.0.1");
  send_tls("ca_file = 'cert.pem'\ntopic = 'site'\n" + login);
  EXPECT_TRUE(desk.eventually_delivered()) << desk.delivery().error();
  send_tls("ca_file = 'cert.pem'\n" + login);
  EXPECT_EQ(desk.eventual_error(), "the broker refused the message: Not authorized");
  send_tls("ca_file = 'cert.pem'");
  EXPECT_EQ(desk.eventual_error(), "the broker refused the connection: Not authorized");
  send_tls(login);
  EXPECT_THAT(desk.eventual_error(), HasSubstr("TLS failed"));
}

TEST_F(Mqtt, RefusesACertificateForAnotherHost) {
  serve_tls("127.0.0.2");
  send_tls("ca_file = 'cert.pem'\ntopic = 'site'\n" + login);
  EXPECT_THAT(desk.eventual_error(), HasSubstr("TLS failed"));
}

}  // namespace
}  // namespace plumbline::tests
