#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <cmath>
#include <csignal>

#include "server/alerts/alert_json.h"
#include "server/alerts/cap.h"
#include "server/api/messages.h"
#include "tests/server/alerts/findings.h"
#include "tests/support/process.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr const char* kPython = "/usr/bin/python3";

std::string route(const std::string& name, const std::string& url, const std::string& more = "",
                  double timeout_s = 300) {
  return fmt::format("[[route]]\nname = '{}'\nurl = '{}'\ntimeout_s = {}\n{}\n", name, url,
                     timeout_s, more);
}

std::string loopback(const std::string& scheme, int port) {
  return fmt::format("{}://127.0.0.1:{}", scheme, port);
}

// What the receiver has accepted, once that is `count` messages.
std::vector<v1::Alert> await(const WebhookReceiver& receiver, std::size_t count) {
  EXPECT_TRUE(eventually([&] { return receiver.accepted().size() >= count; }));
  std::vector<v1::Alert> alerts;
  for (const std::string& body : receiver.accepted()) alerts.push_back(parse_alert(body));
  return alerts;
}

bool prints(const Process& process, const std::string& text) {
  return eventually(
      [&] { return (process.out() + process.err()).find(text) != std::string::npos; });
}

// What the program prints.
std::string python(const std::string& program, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {kPython, "-X", "utf8", "-c", program});
  const Finished finished = run(arguments);
  EXPECT_EQ(finished.exit_code, 0) << finished.err;
  return finished.out;
}

// Writes cert.pem, which is its own authority, and key.pem.
void make_certificate(const ScratchFolder& folder, const std::string& address = "127.0.0.1") {
  const Finished made =
      run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
           "-nodes", "-subj", "/CN=test", "-addext", "subjectAltName=IP:" + address, "-keyout",
           folder.path() / "key.pem", "-out", folder.path() / "cert.pem"});
  ASSERT_EQ(made.exit_code, 0) << made.err;
}

TEST(Webhook, IsSignedAsStandardWebhooksSpecifies) {
  const WebhookReceiver receiver;
  Desk desk;
  desk.folder.write("key", "whsec_aHVudGVyMg==\n");  // hunter2
  desk.folder.write("token", "abc");
  desk.start(route("hook", receiver.url(), "signing_key_file = 'key'\ntoken_file = 'token'"));
  desk.centre->report(drift_finding(0.012));
  const v1::Alert alert = await(receiver, 1).at(0);
  WebhookRequest request = receiver.requests().at(0);
  const std::string expected = python(
      "import base64, hmac, sys; print('v1,' + base64.b64encode(hmac.digest(b'hunter2', "
      "'.'.join(sys.argv[1:]).encode(), 'sha256')).decode(), end='')",
      {request.headers["webhook-id"], request.headers["webhook-timestamp"], request.body});
  EXPECT_EQ(request.headers["webhook-signature"], expected);
  EXPECT_EQ(request.headers["idempotency-key"], alert.idempotency_key());
  EXPECT_EQ(request.headers["authorization"], "Bearer abc");
  EXPECT_EQ(alert.drift().peak_drift_ratio().value(), 0.012);
  EXPECT_EQ(alert.deliveries_size(), 0);
}

TEST(Webhook, ItsJsonEqualsTheLibrarys) {
  const Desk desk(route("dead", loopback("http", free_port())));
  desk.centre->report(drift_finding(1.0 / 170));
  desk.centre->report(drift_finding(1e-7, "hotel", v1::ALERT_CHANGE_FINAL));
  desk.acknowledge("hotel-e1-drift", "\"}\\ 東京", "{\n\x01\x7f<\u2028");
  std::vector<v1::Alert> alerts = desk.watcher->alerts();
  alerts.emplace_back();
  alerts.emplace_back().mutable_drift()->set_probability(std::nan(""));
  std::vector<std::string> ours;
  std::vector<std::string> theirs;
  for (const v1::Alert& alert : alerts) {
    ours.push_back(server::alert_json(alert));
    theirs.push_back(server::to_json(alert));
  }
  const std::string in_one_form =
      "import json, sys; print(json.dumps(list(map(json.loads, sys.argv[1:])), sort_keys=True))";
  EXPECT_EQ(python(in_one_form, ours), python(in_one_form, theirs));
}

TEST(Webhook, RetriesInOrderWithTheSameKeyUntilTheReceiverRecovers) {
  WebhookReceiver receiver;
  receiver.answer_with(503);
  const Desk desk(route("hook", receiver.url() + "?key=hunter2"));
  desk.centre->report(drift_finding(0.006));
  desk.centre->report(drift_finding(0.012));
  desk.centre->report(drift_finding(0.008, "hotel", v1::ALERT_CHANGE_FINAL));
  EXPECT_EQ(desk.eventual_error(), "the receiver answered HTTP 503");
  EXPECT_EQ(desk.delivery().state(), v1::DELIVERY_STATE_PENDING);
  receiver.answer_with(204);
  EXPECT_EQ(story_of(await(receiver, 3)),
            "1 raised warning, 2 escalated critical, 3 final critical");
  EXPECT_EQ(receiver.requests().front().body, receiver.accepted().front());
  EXPECT_TRUE(desk.eventually_delivered());
  EXPECT_EQ(desk.delivery().delivered_revision(), 3);
  EXPECT_EQ(desk.delivery().error(), "");
}

TEST(Webhook, NoAlertWaitsForAnotherAlertOrForAHungDestination) {
  WebhookReceiver hung;
  hung.answer_with(WebhookReceiver::kNoAnswer);
  const WebhookReceiver healthy;
  const Desk desk(route("hung", hung.url()) + route("healthy", healthy.url()));
  for (int i = 0; i < 200; ++i) desk.centre->report(drift_finding(0.012, std::to_string(i)));
  EXPECT_EQ(await(healthy, 200).size(), 200);
  EXPECT_TRUE(eventually([&] { return hung.requests().size() == 200; }));
}

TEST(Webhook, AnAttemptThatIsNotAnsweredTimesOut) {
  WebhookReceiver receiver;
  receiver.answer_with(WebhookReceiver::kNoAnswer);
  const Desk desk(route("hook", receiver.url(), "", 0.1));
  desk.centre->report(drift_finding(0.012));
  EXPECT_THAT(desk.eventual_error(), HasSubstr("Timeout"));
}

TEST(Outbox, SendsAfterAKillWhatWasUndeliveredAndNothingElse) {
  WebhookReceiver receiver;
  const std::string settings = route("hook", receiver.url());
  Desk desk(settings);
  desk.centre->report(drift_finding(0.006));
  ASSERT_TRUE(desk.eventually_delivered());
  receiver.answer_with(500);
  desk.centre->report(drift_finding(0.012));
  ASSERT_TRUE(desk.centre->sync());
  desk.kill();
  desk.start(settings);  // Once more, through the compacted log.
  ASSERT_TRUE(desk.centre->sync());
  desk.kill();
  receiver.answer_with(200);
  desk.start(settings);
  EXPECT_EQ(story_of(await(receiver, 2)), "1 raised warning, 2 escalated critical");
}

TEST(Outbox, KeepsWhatIsPendingWhileItsRouteIsRemovedAndMended) {
  const Desk desk(route("hook", loopback("http", free_port()) + "/hunter2"));
  desk.centre->report(drift_finding(0.012));
  EXPECT_EQ(desk.eventual_error(), "cannot connect: Connection refused");
  desk.centre->reconfigure({});
  EXPECT_THAT(desk.delivery().error(), HasSubstr("no longer has this route"));
  const WebhookReceiver receiver;
  desk.centre->reconfigure(desk.read(route("hook", receiver.url())));
  EXPECT_EQ(story_of(await(receiver, 1)), "1 raised critical");
}

TEST(Outbox, MovesAnAttemptUnderWayToTheRoutesNewAddress) {
  WebhookReceiver hung;
  hung.answer_with(WebhookReceiver::kNoAnswer);
  const Desk desk(route("hook", hung.url()));
  desk.centre->report(drift_finding(0.012));
  ASSERT_TRUE(eventually([&] { return !hung.requests().empty(); }));
  const WebhookReceiver receiver;
  desk.centre->reconfigure(desk.read(route("hook", receiver.url())));
  EXPECT_EQ(story_of(await(receiver, 1)), "1 raised critical");
}

TEST(Outbox, DeliversWhileTheDiskRefusesAndSavesOnceItAccepts) {
  const WebhookReceiver receiver;
  Desk desk(route("hook", receiver.url()));
  ASSERT_TRUE(desk.centre->sync());
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit full{.rlim_cur = 100, .rlim_max = before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &full);
  desk.centre->report(drift_finding(0.012));
  const bool delivered = desk.eventually_delivered();
  const bool synced = desk.centre->sync();
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(delivered);
  EXPECT_FALSE(synced);
  ASSERT_TRUE(eventually([&] { return desk.centre->sync(); }));
  desk.kill();
  desk.start();
  EXPECT_EQ(desk.delivery().state(), v1::DELIVERY_STATE_DELIVERED);
}

TEST(Routes, ChooseByBuildingSeverityKindAndExercise) {
  const WebhookReceiver receiver;
  const Desk desk(route("school", receiver.url(), "buildings = ['school']") +
                  route("critical", receiver.url(), "severity = 'critical'\nexercises = false") +
                  route("sensors", receiver.url(), "kinds = ['sensor']"));
  const auto routes_of = [&](const v1::Alert& finding) {
    desk.centre->report(finding);
    std::string names;
    const v1::Alert alert = desk.watcher->alerts().back();
    for (const v1::Delivery& delivery : alert.deliveries()) names += delivery.route() + " ";
    return names;
  };
  EXPECT_EQ(routes_of(drift_finding(0.006)), "");
  EXPECT_EQ(routes_of(drift_finding(0.012)), "critical ");
  EXPECT_EQ(routes_of(drift_finding(0.006, "school")), "school ");
  EXPECT_EQ(routes_of(sensor_finding(v1::ALERT_CHANGE_RAISED, 0)), "sensors ");
  v1::Alert drill = drift_finding(0.012, "school");
  drill.set_exercise(true);
  EXPECT_EQ(routes_of(drill), "school ");
  v1::Alert disk;
  disk.set_id("system-disk");
  disk.set_kind(v1::ALERT_KIND_SYSTEM);
  EXPECT_EQ(routes_of(disk), "school ");
}

// Reloads meanwhile, which ends each back-off.
bool eventually_standing(const Desk& desk, const std::string& settings, std::size_t faults) {
  const server::AlertSettings same = desk.read(settings);
  return eventually([&] {
    desk.centre->reconfigure(same);
    return desk.centre->standing().size() == faults;
  });
}

TEST(Routes, OneThatKeepsFailingIsReportedOnTheOthersUntilItHasCaughtUp) {
  WebhookReceiver failing;
  failing.answer_with(503);
  const WebhookReceiver healthy;
  const std::string settings = route("pager", failing.url() + "?key=hunter2") +
                               route("desk", healthy.url(), "kinds = ['system']");
  Desk desk(settings);
  desk.centre->report(drift_finding(0.012));
  ASSERT_TRUE(eventually_standing(desk, settings, 1));
  EXPECT_THAT(await(healthy, 1).at(0).summary(),
              testing::StartsWith("WARNING - Plumbline server: Alerts do not get through on route "
                                  "\"pager\": the receiver answered HTTP 503, "));
  ASSERT_TRUE(desk.eventually_delivered());
  desk.centre.reset();
  desk.start(settings);
  EXPECT_EQ(desk.centre->standing().size(), 1);
  failing.answer_with(200);
  ASSERT_TRUE(eventually_standing(desk, settings, 0));
  EXPECT_EQ(story_of(await(healthy, 2)), "1 raised warning, 2 cleared warning");
  EXPECT_EQ(desk.list().alerts(0).deliveries_size(), 1);
  EXPECT_EQ(story_of(await(failing, 1)), "1 raised critical");
}

TEST(Routes, RecipientsBehindADeadMailServerAreNotToldOfEachOther) {
  const std::string settings = route("mail", loopback("smtp", free_port()),
                                     "from = 'p@example.org'\nto = ['a@x.org', 'b@x.org']");
  const Desk desk(settings);
  desk.centre->report(drift_finding(0.012));
  ASSERT_TRUE(eventually_standing(desk, settings, 2));
  for (const v1::Alert& fault : desk.centre->standing()) EXPECT_EQ(fault.deliveries_size(), 0);
  EXPECT_TRUE(eventually_standing(desk, "", 0));
}

TEST(Heartbeat, RepeatsAndNamesAFailingRoute) {
  const WebhookReceiver monitor;
  const Desk desk(route("dead", loopback("http", free_port())) +
                  fmt::format("[[heartbeat]]\nurl = '{}'\ninterval_s = 0.1", monitor.url()));
  desk.centre->report(sensor_finding(v1::ALERT_CHANGE_RAISED, 0));
  v1::Heartbeat beat;
  ASSERT_TRUE(eventually([&] {
    if (monitor.accepted().size() < 3) return false;
    server::from_json(monitor.accepted().back(), beat);
    return !beat.failing_routes().empty();
  }));
  EXPECT_EQ(beat.failing_routes(0), "dead");
  EXPECT_EQ(beat.pending_deliveries(), 1);
  EXPECT_EQ(beat.standing_faults(), 1);
}

// "name=text" for each element, in order, as Python's parser reads them.
std::string cap_elements(const std::string& xml) {
  return python(
      "import sys, xml.etree.ElementTree as tree\n"
      "for node in tree.fromstring(sys.argv[1].encode()).iter():\n"
      "  name = node.tag.split('{urn:oasis:names:tc:emergency:cap:1.2}')[1]\n"
      "  print(name + '=' + ' '.join(node.text.split()))",
      {xml});
}

TEST(Cap, StartsWithAnAlertForEachRouteAndThenUpdatesIt) {
  const WebhookReceiver receiver;
  const Desk desk("sender = 'p@site.example'\npublic_url = 'https://site.example'\n" +
                  route("cap", receiver.url(), "format = 'cap'\nseverity = 'critical'"));
  desk.centre->report(drift_finding(0.006));
  desk.centre->report(drift_finding(0.012));
  desk.centre->report(drift_finding(0.004, "hotel", v1::ALERT_CHANGE_FINAL));
  ASSERT_TRUE(desk.eventually_delivered());
  const std::string key = desk.watcher->alerts().at(1).idempotency_key();
  EXPECT_THAT(
      cap_elements(receiver.accepted().at(0)),
      testing::MatchesRegex(
          "alert=\nidentifier=" + key +
          "\nsender=p@site.example\nsent=[-0-9]{10}T[:0-9]{8}-00:00\nstatus=Actual\n"
          "msgType=Alert\nscope=Restricted\nrestriction=.*\ninfo=\ncategory=Geo\nevent=.*\n"
          "responseType=Assess\nurgency=Immediate\nseverity=Severe\ncertainty=Likely\n"
          "onset=2026-03-01T04:05:06-00:00\nheadline=.*\ndescription=.*\n"
          "web=https://site.example/#/events/hotel-e1\nparameter=.*\narea=\nareaDesc=hotel\n"));
  EXPECT_THAT(cap_elements(receiver.accepted().at(1)),
              testing::ContainsRegex("msgType=Update\n.*references=.* p@site.example," + key +
                                     ",[-T:0-9]{25}\ninfo=.*severity=Minor"));
}

TEST(Cap, MarksAnExerciseAndKeepsNamesAsText) {
  const Desk desk;
  v1::Alert drill = drift_finding(0.012);
  drill.set_exercise(true);
  drill.set_building_name("</areaDesc>A & B]]>\x01");
  desk.centre->report(drill);
  desk.acknowledge("hotel-e1-drift-exercise", "<b>", "\x02<status>Actual</status>\uFFFF");
  const std::string elements = cap_elements(server::to_cap(desk.list().alerts(0), "p", true));
  EXPECT_THAT(elements, HasSubstr("\nstatus=Exercise\n"));
  EXPECT_THAT(elements, HasSubstr("\nheadline=EXERCISE - ACKNOWLEDGED by <b> - "));
  EXPECT_THAT(elements, HasSubstr("\nareaDesc=</areaDesc>A & B]]>\n"));
  EXPECT_THAT(elements, Not(HasSubstr("status=Actual")));
}

class Mail : public testing::Test {
 protected:
  void serve(const std::string& mode) {
    make_certificate(desk.folder);
    desk.folder.write("password", "hunter2\n");
    server.emplace(std::vector<std::string>{
        kPython, source_root() / "tests/server/alerts/mail_server.py", std::to_string(port), mode,
        desk.folder.path() / "cert.pem", desk.folder.path() / "key.pem"});
    ASSERT_TRUE(prints(*server, "ready")) << server->err();
  }
  void send(const std::string& scheme, const std::string& more,
            const v1::Alert& finding = drift_finding(0.012)) {
    desk.start(route("mail", loopback(scheme, port), "from = 'p@example.org'\n" + more));
    desk.centre->report(finding);
  }

  const int port = free_port();
  std::optional<Process> server;
  Desk desk;
};

TEST_F(Mail, ArrivesOverStartTlsWithNamesAsText) {
  serve("starttls");
  v1::Alert drill = drift_finding(0.012);
  drill.set_exercise(true);
  drill.set_building_name("Hôtel 東京東京東京東京\r\nBcc: other@example.org");
  send("smtp",
       "to = 'duty@example.org'\nca_file = 'cert.pem'\nformat = 'cap'\nusername = "
       "'plumbline'\npassword_file = 'password'",
       drill);
  ASSERT_TRUE(desk.eventually_delivered()) << desk.delivery().error();
  const std::string mail = server->out();
  EXPECT_THAT(mail, HasSubstr("recipients ['duty@example.org']\nascii True"));
  EXPECT_THAT(mail, HasSubstr("header Subject: EXERCISE - CRITICAL - Hôtel 東京東京東京東京  Bcc: "
                              "other@example.org: story 3 (x) drift 1.20% (0.96-1.50%)"));
  EXPECT_THAT(mail, Not(HasSubstr("header Bcc")));
  EXPECT_THAT(mail, HasSubstr("This is an exercise."));
  EXPECT_THAT(mail, HasSubstr("part alert.xml: <?xml"));
}

TEST_F(Mail, ARefusedRecipientHoldsUpNoOther) {
  serve("smtps");
  send("smtps", "to = ['gone@example.org', 'duty@example.org']\nca_file = 'cert.pem'");
  EXPECT_EQ(desk.eventual_error(), "the mail server answered 550");
  EXPECT_TRUE(prints(*server, "recipients ['duty@example.org']"));
}

TEST_F(Mail, IsNotSentToAServerWithAnUnknownCertificate) {
  serve("starttls");
  send("smtp", "to = 'duty@example.org'");
  EXPECT_THAT(desk.eventual_error(), HasSubstr("certificate is not trusted"));
}

TEST_F(Mail, IsSentInTheClearOnlyWhenTheFileSaysSo) {
  serve("plain");
  send("smtp", "to = 'duty@example.org'");
  EXPECT_THAT(desk.eventual_error(), HasSubstr("does not offer STARTTLS"));
  EXPECT_THAT(server->out(), Not(HasSubstr("recipients")));
  send("smtp", "to = 'duty@example.org'\ntls = false");
  EXPECT_TRUE(desk.eventually_delivered());
}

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
    make_certificate(desk.folder, address);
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
