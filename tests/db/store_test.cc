#include <cmath>
#include <csignal>
#include <mutex>
#include <thread>

#include "db/cluster/cluster.h"
#include "db/migrations.h"
#include "plumbline/v1/alert.pb.h"
#include "plumbline/v1/audit.pb.h"
#include "plumbline/v1/building_file.pb.h"
#include "tests/db/store_checks.h"

// Making a cluster takes seconds, so each test runs several checks on one.
namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using namespace std::string_literals;
using tests::psql;
using tests::ScratchFolder;

void events_come_back_whole_and_the_latest_wins(Store& store, const std::string& url) {
  v1::Event event = make_event("whole");
  event.mutable_assessment()->mutable_axes(0)->add_stories()->set_story(3);
  store.put_event(event);
  EXPECT_EQ(store.list_events({}).events_size(), 1);

  event = make_event("whole", "hotel", kNoon, 0.03);
  event.mutable_assessment()->mutable_loss()->mutable_repair_cost()->set_mean(125'000);
  event.mutable_assessment()->mutable_loss()->mutable_repair_cost()->set_high(NAN);
  const std::string with_future_field = event.SerializeAsString() + "\xC0\x3E\x07";
  ASSERT_TRUE(event.ParseFromString(with_future_field));
  store.put_event(event);
  EXPECT_EQ(store.list_events({}).events(0).SerializeAsString(), with_future_field);
  v1::Event read;
  EXPECT_TRUE(store.get_event("whole", read));
  EXPECT_EQ(read.SerializeAsString(), with_future_field);
  EXPECT_FALSE(store.get_event("absent", read));
  EXPECT_EQ(
      psql(url, "SELECT story, peak_drift_ratio FROM plumbline_views.story_results ORDER BY 1"),
      "1|0.03\n2|0.015");
  EXPECT_EQ(psql(url,
                 "SELECT time, verdict, repair_cost_mean, repair_cost_high, "
                 "peak_drift_ratio IS NULL FROM plumbline_views.events"),
            "2026-03-01 12:00:00+00|critical|125000|NaN|t");
}

void histories_give_the_cost_over_time(Store& store, const std::string& url) {
  v1::History history;
  history.set_event("whole");
  history.mutable_start_time()->set_seconds(kNoon);
  history.add_axes()->add_displacement_m()->mutable_values()->Resize(200'000, 0.25F);
  history.add_timeline();
  history.add_timeline()->set_time_s(1.5);
  history.mutable_timeline(1)->mutable_repair_cost()->set_mean(900);
  store.put_history(history);
  ASSERT_TRUE(catches_up(store));
  v1::History read;
  EXPECT_TRUE(store.get_history("whole", read));
  EXPECT_TRUE(read.SerializeAsString() == history.SerializeAsString());
  EXPECT_EQ(psql(url, "SELECT time, building, repair_cost_mean FROM plumbline_views.repair_costs"),
            "2026-03-01 12:00:01.5+00|hotel|900");
}

void pages_miss_nothing_as_events_arrive(Store& store) {
  for (int i = 0; i < 7; ++i) store.put_event(make_event("p" + std::to_string(i), "paged", i / 3));
  Query query{.buildings = {{"paged", "other"}}, .page_size = 2};
  std::string ids;
  do {
    const Page<v1::Event> page = store.list<v1::Event>(query);
    for (const v1::Event& event : page.records) ids += event.id();
    store.put_event(make_event("later" + ids, "paged"));
    query.page_token = page.next_page_token;
  } while (!query.page_token.empty());
  EXPECT_EQ(ids, "p6p5p4p3p2p1p0");

  EXPECT_EQ(store.list_events({.from_ns = 1'000'000'000, .to_ns = 2'000'000'000}).events_size(), 3);
  EXPECT_EQ(store.list_events({.equal = {{"id", "p4"}}}).events_size(), 1);
  EXPECT_EQ(store.list_events({.buildings = std::vector<std::string>()}).events_size(), 0);
  const char* month_99 = "323032362d39392d30315430303a30303a30302e3030303030305a";
  for (const char* token : {"x", "abcd", month_99}) {
    EXPECT_THROW(store.list_events({.page_token = token}), std::invalid_argument) << token;
  }
}

void text_stays_text(Store& store, const std::string& url) {
  const std::string text = "O'Hara\\'); -- ? $1 \"東\"";
  v1::AuditEntry entry;
  entry.set_caller(text + "\0end"s);
  entry.set_peer("caf\xE9");
  store.put_audit(entry);
  const v1::AuditEntry read = store.list<v1::AuditEntry>({}).records.at(0);
  EXPECT_EQ(read.caller(), entry.caller());
  EXPECT_EQ(read.peer(), "caf\uFFFD");
  EXPECT_EQ(psql(url, "SELECT caller FROM plumbline.audit"), text + "\uFFFDend");
  store.put_event(make_event(text, text));
  EXPECT_EQ(store.list_events({.buildings = {{text}}}).events(0).id(), text);
}

void each_version_of_a_building_is_kept(Store& store, const std::string& url) {
  v1::Building building;
  building.set_id("hotel");
  for (const std::string version : {"a", "b", "a"}) {
    building.set_version(version);
    v1::BuildingFile file;
    file.set_building(building.id());
    file.set_version(version);
    file.set_content("# " + version);
    store.put(file);
    store.put(building);
  }
  EXPECT_EQ(store.list<v1::BuildingFile>({}).records.size(), 2U);
  ASSERT_TRUE(catches_up(store));
  EXPECT_EQ(psql(url,
                 "SELECT content FROM plumbline_views.buildings "
                 "JOIN plumbline.building_files USING (building, version)"),
            "# a");
}

void each_revision_of_an_alert_is_kept(Store& store, const std::string& url) {
  v1::Alert alert;
  alert.set_id("alarm");
  alert.add_deliveries()->set_route("mail");
  for (const int revision : {1, 3, 2}) {
    alert.set_revision(revision);
    alert.set_sequence((std::uint64_t{1} << 40) + revision);
    store.put_alert(alert);
  }
  ASSERT_TRUE(store.get("alarm", alert));
  EXPECT_EQ(alert.revision(), 3U);
  alert.mutable_deliveries(0)->set_state(v1::DELIVERY_STATE_DELIVERED);
  store.put_alert(alert);
  ASSERT_TRUE(catches_up(store));
  EXPECT_EQ(psql(url, "SELECT count(*) FROM plumbline_views.alert_revisions"), "3");
  EXPECT_EQ(psql(url, "SELECT route, state FROM plumbline_views.alert_deliveries"),
            "mail|delivered");
}

void a_reader_sees_the_views_and_changes_nothing(int port) {
  const std::string server = "@127.0.0.1:" + std::to_string(port) + "/postgres";
  const std::string url = "postgresql://plumbline_grafana:it%27s" + server;
  EXPECT_EQ(psql(url, "SELECT building FROM buildings"), "hotel");
  const auto refusal = [](const std::string& login, const std::string& sql) {
    return error_of<std::runtime_error>([&] { psql(login, sql); });
  };
  for (const char* sql : {"DELETE FROM events", "SELECT * FROM plumbline.audit",
                          "CREATE TABLE public.mine ()", "CREATE TEMP TABLE mine ()"}) {
    EXPECT_PRED2(contains, refusal(url, sql), "permission denied");
  }
  EXPECT_PRED2(contains, refusal("postgresql://plumbline_grafana:wrong" + server, ""), "password");
  EXPECT_PRED2(contains, refusal("postgresql://plumbline" + server, ""), "pg_hba.conf");
}

void old_health_is_removed(Store& store, const std::string& url) {
  v1::BuildingState state;
  state.set_building("hotel");
  state.add_channels()->set_channel("L0");
  state.add_channels()->set_channel("L3");
  store.put_health(state);
  ASSERT_TRUE(catches_up(store));
  psql(url,
       "UPDATE plumbline.channel_health SET store_time = now() - "
       "CASE channel WHEN 'L0' THEN interval '31 days' ELSE interval '29 days' END; "
       // Pruning follows each new connection, so the test need not wait for its turn.
       "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name='plumbline'");
  store.put_event(make_event("wake"));
  EXPECT_TRUE(tests::eventually(
      [&] { return psql(url, "SELECT channel FROM plumbline_views.channel_health") == "L3"; }));
}

void a_refused_table_holds_up_no_other(Store& store, const std::string& url) {
  psql(url, "ALTER TABLE plumbline.audit RENAME TO moved");
  store.put_audit({});
  store.put_event(make_event("passes", "passing"));
  EXPECT_EQ(store.list_events({.buildings = {{"passing"}}}).events_size(), 1);
  EXPECT_TRUE(comes_to_report(store, "refuses each plumbline.v1.AuditEntry"));
  psql(url, "ALTER TABLE plumbline.moved RENAME TO audit");
  EXPECT_EQ(store.list<v1::AuditEntry>({}).records.size(), 2U);
}

void a_rejected_write_is_set_aside(Store& store, const fs::path& data_dir) {
  for (int i = 0; i < 9; ++i) {
    store.put_event(make_event("r" + std::to_string(i), "mixed", i == 4 ? 1LL << 50 : kNoon));
  }
  EXPECT_EQ(store.list_events({.buildings = {{"mixed"}}}).events_size(), 8);
  EXPECT_EQ(store.rejected_writes(), 1U);
  EXPECT_TRUE(comes_to_report(store, "refused the plumbline.v1.Event \"r4\""));
  const fs::path kept = *fs::directory_iterator(data_dir / "spool/rejected");
  EXPECT_PRED2(contains, tests::read_file(kept), "id: \"r4\"");
}

TEST(Store, KeepsEveryKindOfRecord) {
  const ScratchFolder folder;
  const int port = tests::free_port();
  Store store({.data_dir = folder.path(),
               .reader_port = port,
               .reader_password = "it's",
               .patience = 100s});
  const std::string url = tests::database_url(folder.path());
  events_come_back_whole_and_the_latest_wins(store, url);
  histories_give_the_cost_over_time(store, url);
  pages_miss_nothing_as_events_arrive(store);
  text_stays_text(store, url);
  each_version_of_a_building_is_kept(store, url);
  each_revision_of_an_alert_is_kept(store, url);
  a_reader_sees_the_views_and_changes_nothing(port);
  old_health_is_removed(store, url);
  a_refused_table_holds_up_no_other(store, url);
  a_rejected_write_is_set_aside(store, folder.path());
}

class ExistingServer : public testing::Test {
 protected:
  void SetUp() override {
    cluster.start();
    url = tests::database_url(server.path());
    cluster.stop();
  }
  void TearDown() override { cluster.stop(); }

  StoreSettings settings() { return {.data_dir = data.path(), .url = url, .patience = 3s}; }

  void writes_outlast_its_absence_and_our_restart() {
    std::mutex mutex;
    std::vector<bool> failing;
    {
      Store store(settings());
      store.put_event(make_event("first"));
      EXPECT_TRUE(store.sync());
    }
    StoreSettings watched = settings();
    watched.health_changed = [&](const std::optional<std::string>& failure) {
      const std::lock_guard lock(mutex);
      failing.push_back(failure.has_value());
    };
    {
      Store store(watched);
      v1::Event event;
      EXPECT_TRUE(store.get_event("first", event));
      EXPECT_THROW(store.list_events({}), Unavailable);
      EXPECT_TRUE(comes_to_report(store, "cannot reach the database"));
      cluster.start();
      EXPECT_TRUE(catches_up(store));
    }
    EXPECT_EQ(failing, (std::vector{true, false}));
    EXPECT_EQ(psql(url, "SELECT id FROM plumbline.events"), "first");
  }

  void a_hang_stops_neither_writes_nor_reads() {
    Store store(settings());
    store.put_event(make_event("before"));
    ASSERT_TRUE(catches_up(store));
    v1::Event event;
    EXPECT_TRUE(store.get_event("first", event));
    tests::signal_cluster(server.path(), SIGSTOP);
    store.put_event(make_event("during", "hotel", kNoon, 0.01));
    EXPECT_PRED2(contains, error_of<Unavailable>([&] { store.get_event("first", event); }),
                 "did not answer");
    store.put_event(make_event("during", "hotel", kNoon, 0.04));
    EXPECT_TRUE(store.sync());
    tests::signal_cluster(server.path(), SIGCONT);
    EXPECT_TRUE(catches_up(store));
    EXPECT_EQ(psql(url,
                   "SELECT peak_drift_ratio FROM plumbline.story_results "
                   "WHERE event = 'during' ORDER BY story"),
              "0.04\n0.02");
  }

  void a_hang_does_not_keep_us_from_stopping() {
    StoreSettings patient = settings();
    patient.patience = 24h;
    {
      Store store(patient);
      store.list_events({});
      tests::signal_cluster(server.path(), SIGSTOP);
      const std::jthread reader([&] { EXPECT_THROW(store.list_events({}), Unavailable); });
      store.put_audit({});
      store.sync();
      store.stop_reads();
    }
    tests::signal_cluster(server.path(), SIGCONT);
    EXPECT_EQ(Store(patient).list<v1::AuditEntry>({}).records.size(), 1U);
  }

  void two_servers_of_a_plain_user_migrate_once() {
    psql(url, "CREATE ROLE plain LOGIN");
    psql(url, "CREATE DATABASE shared OWNER plain");
    const std::string shared = tests::database_url(server.path(), "shared") + "&user=plain";
    const auto serve = [&](const std::string& id) {
      const ScratchFolder folder;
      Store store({.data_dir = folder.path(), .url = shared, .patience = 100s});
      store.put_event(make_event(id));
      EXPECT_TRUE(catches_up(store));
    };
    {
      const std::jthread other(serve, "one");
      serve("two");
    }
    EXPECT_EQ(psql(shared, "SELECT count(*) FROM plumbline.events"), "2");
    EXPECT_EQ(psql(shared, "SELECT count(*) FROM plumbline.migrations"),
              std::to_string(migrations().size()));
  }

  void one_from_a_newer_version_is_refused() {
    psql(url, "INSERT INTO plumbline.migrations VALUES ('9999_future', '7.1.0')");
    const std::string error = error_of<NewerVersion>([&] { const Store store(settings()); });
    EXPECT_PRED2(contains, error, "9999_future");
    EXPECT_PRED2(contains, error, "7.1.0");
  }

  ScratchFolder server;
  ScratchFolder data;
  Cluster cluster{server.path()};
  std::string url;
};

TEST_F(ExistingServer, MayBeAbsentHungSharedOrNewer) {
  writes_outlast_its_absence_and_our_restart();
  a_hang_stops_neither_writes_nor_reads();
  a_hang_does_not_keep_us_from_stopping();
  two_servers_of_a_plain_user_migrate_once();
  one_from_a_newer_version_is_refused();
}

TEST(Store, SaysWhenItsSpoolOverflows) {
  const ScratchFolder folder;
  Store store({.data_dir = folder.path(),
               .url = "password=s3cret host=" + folder.path().string(),
               .spool = {.waiting_bytes = 1000}});
  for (int i = 0; i < 50; ++i) store.put_event(make_event(std::to_string(i)));
  EXPECT_GT(store.dropped_writes(), 0U);
  EXPECT_EQ(store.dropped_writes() + store.waiting_writes(), 50U);
  EXPECT_FALSE(store.sync());
  EXPECT_TRUE(comes_to_report(store, "new results are dropped"));
  EXPECT_FALSE(contains(error_of<Unavailable>([&] { store.list_events({}); }), "s3cret"));
}

}  // namespace
}  // namespace plumbline::db
