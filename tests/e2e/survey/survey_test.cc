#include <gmock/gmock.h>

#include <csignal>

#include "plumbline/v1/survey_service.pb.h"
#include "tests/support/http.h"
#include "tests/support/postgres.h"
#include "tests/support/scenario.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::tests {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char* kLoss =
    "[loss]\nstructural_type = 'C1'\ncode_level = 'high'\noccupancy = 'RES4'\nreplacement_cost = "
    "1e7\n";

class Surveys : public testing::Test {
 protected:
  std::string simulate(const std::string& drift_ratio, const std::string& instrument = "chain") {
    const std::string seed = std::to_string(++surveys);
    std::string path = quake.folder.path() / (seed + ".csv");
    EXPECT_EQ(
        run_plumbline({"survey", "simulate", quake.building, "--story", "2", "--drift-ratio",
                       drift_ratio, "--instrument", instrument, "--seed", seed, "--output", path})
            .exit_code,
        0);
    return path;
  }

  v1::Survey submit(const std::string& path, std::vector<std::string> options = {}) const {
    options.insert(options.begin(), {"survey", "submit", "hotel", path, "--json"});
    return parse<v1::Survey>(server.ask(options));
  }

  v1::Assessment assessment_once(v1::Verdict verdict) const {
    v1::Assessment assessment;
    EXPECT_TRUE(eventually([&] {
      assessment = final_events(server).at(0).assessment();
      return assessment.has_surveyed_drift() && assessment.verdict() == verdict;
    })) << server.log();
    return assessment;
  }

  std::vector<v1::Alert> lean_alerts() const {
    return alerts_of(server, v1::ALERT_KIND_RESIDUAL_DRIFT);
  }

  Scenario quake{{"--pga-g", "0.05", "--duration-s", "10"}, example_building("hotel", kLoss)};
  WebhookReceiver receiver;
  RunningServer server{{"--building", quake.building, "--webhook", receiver.url()}};
  int surveys = 0;
};

TEST_F(Surveys, ALeanRaisesTheVerdictTheCostAndAnAlertAndOutlastsACrash) {
  ASSERT_EQ(server.ask(quake.replay()).exit_code, 0);
  const v1::Event event = final_events(server).at(0);
  ASSERT_EQ(event.assessment().verdict(), v1::VERDICT_NORMAL);
  const v1::Survey survey = submit(simulate("0.02"));
  EXPECT_EQ(survey.event(), event.id());
  server.stop(SIGKILL);
  server.start();

  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_CRITICAL);
  EXPECT_THAT(state_of(server).verdict_reason(), HasSubstr("story 2 leans"));
  const v1::Assessment surveyed = assessment_once(v1::VERDICT_CRITICAL);
  EXPECT_EQ(first_story_drift(surveyed), first_story_drift(event.assessment()));
  EXPECT_TRUE(surveyed.loss().residual_drift(0).stories(1).measured());
  // Twice the median capacity, whose dispersion is 0.3.
  EXPECT_NEAR(surveyed.loss().beyond_repair_probability(), 0.99, 0.01);
  EXPECT_GT(surveyed.loss().repair_cost().mean(), 0.95e7);
  ASSERT_EQ(lean_alerts().size(), 1);
  EXPECT_EQ(lean_alerts()[0].severity(), v1::SEVERITY_CRITICAL);
  EXPECT_TRUE(eventually(
      [&] { return lean_alerts()[0].deliveries(0).state() == v1::DELIVERY_STATE_DELIVERED; }));
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_DRIFT), IsEmpty());

  const auto again = parse<v1::Event>(server.ask({"events", "reanalyze", event.id(), "--json"}));
  EXPECT_EQ(again.assessment().loss().repair_cost().mean(), surveyed.loss().repair_cost().mean());
  EXPECT_THAT(http(server.http(), "GET /api/v1/events/" + event.id() + "/report").body,
              HasSubstr("Permanent lean, as surveyed: CRITICAL"));
  EXPECT_EQ(parse<v1::Survey>(server.ask({"survey", "show", survey.id(), "--json"})).poses_size(),
            6);
  EXPECT_EQ(
      psql(database_url(server.data_dir()),
           "SELECT axis || story FROM plumbline_views.residual_drift WHERE verdict = 'critical'"),
      "x2");

  // A corrected survey takes the place of a wrong one.
  submit(simulate("0"));
  EXPECT_LT(assessment_once(v1::VERDICT_NORMAL).loss().repair_cost().mean(), 1e6);
  submit(simulate("0.015"));
  EXPECT_EQ(lean_alerts().size(), 2) << "a lean after a correction is news";
}

TEST_F(Surveys, EpochsShareOneAlertUntilAReset) {
  submit(simulate("0"), {"--epoch"});
  EXPECT_THAT(lean_alerts(), IsEmpty());
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_UNKNOWN)
      << "a survey cannot stand in for sensors";
  for (const char* drift_ratio : {"0.007", "0.007", "0.013", "0.013"})
    submit(simulate(drift_ratio), {"--epoch"});
  ASSERT_EQ(lean_alerts().size(), 1);
  EXPECT_EQ(lean_alerts()[0].revision(), 2);
  ASSERT_EQ(server.ask({"reset", "hotel", "--name", "An engineer"}).exit_code, 0);
  EXPECT_FALSE(state_of(server).has_surveyed_drift());
  submit(simulate("0.013"), {"--epoch"});
  EXPECT_EQ(lean_alerts().size(), 2);
  EXPECT_EQ(parse<v1::ListSurveysResponse>(server.ask({"survey", "list", "--json"})).surveys_size(),
            6);
}

TEST_F(Surveys, JointsAreComparedWithAStoredSurvey) {
  const v1::Survey before = submit(simulate("0", "fiducial"), {"--joints"});
  const v1::Survey after =
      submit(simulate("0.006", "fiducial"), {"--joints", "--before-survey", before.id()});
  EXPECT_EQ(after.reference(), before.id());
  EXPECT_NEAR(after.drift().governing().drift_ratio().value(), 0.006, 3e-4);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_WARNING);
  // Against a survey that had found a lean, the drift is the whole, and not the change.
  const v1::Survey later =
      submit(simulate("0.0105", "fiducial"), {"--joints", "--before-survey", after.id()});
  EXPECT_NEAR(later.drift().governing().drift_ratio().value(), 0.0105, 4e-4);
  EXPECT_EQ(state_of(server).verdict(), v1::VERDICT_CRITICAL);
}

TEST_F(Surveys, WhatIsWrongOrTakenInTheShakingChangesNothing) {
  ASSERT_EQ(server.ask(quake.replay()).exit_code, 0);
  const v1::Event event = final_events(server).at(0);
  const std::string path = simulate("0.02");
  const auto refusal = [&](const std::string& file, std::vector<std::string> options) {
    options.insert(options.begin(), {"survey", "submit", "hotel", file});
    return server.ask(options).err;
  };
  EXPECT_THAT(refusal(path, {"--time", "2200-01-01T00:00:00Z"}), HasSubstr("future"));
  EXPECT_THAT(refusal(path, {"--time", "2020-01-01T00:00:00Z", "--event", event.id()}),
              HasSubstr("before that event"));
  EXPECT_THAT(refusal(path, {"--before-survey", "none"}), HasSubstr("no survey"));
  EXPECT_THAT(refusal(source_root() / "deploy/examples/hotel-survey.csv", {}),
              HasSubstr("node \"M"));
  const std::vector<std::string> during = {"--time", "2026-03-01T04:05:20Z"};
  const v1::Survey swaying = submit(path, during);
  EXPECT_FALSE(swaying.counted());
  EXPECT_EQ(submit(path, during).id(), swaying.id());
  EXPECT_THAT(lean_alerts(), IsEmpty());
  EXPECT_FALSE(state_of(server).has_surveyed_drift());
}

}  // namespace
}  // namespace plumbline::tests
