#include "server/survey/survey_analysis.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "estimators/survey/survey_simulation.h"
#include "proto/messages.h"
#include "server/assess/surveyed_drift.h"
#include "server/assess/verdict.h"
#include "server/survey/survey_table.h"

namespace plumbline::server {
namespace {

namespace survey = estimators::survey;
using testing::HasSubstr;

v1::SurveyFile file_of(const std::string& text) {
  v1::SurveyFile file;
  file.set_name("s.txt");
  file.set_text(text);
  return file;
}

v1::Survey chain(const std::string& text) {
  return analyse_survey({"chain", file_of(text)});
}

std::string refusal(const std::string& text) {
  try {
    chain(text);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

const std::string kUnit = " 1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 4 0 0 4 0 4\n";
// A quarter turn about z, and then a metre along the turned x.
const std::string kTurn = "EDGE_SE3:QUAT 7 8 0 0 3 0 0 0.70710678 0.70710678" + kUnit +
                          "EDGE_SE3:QUAT 8 20 1 0 0 0 0 0 1" + kUnit;

TEST(G2o, HoldsTheFirstPoseAndReadsHalfAngles) {
  const v1::Survey solved =
      chain("# a comment\r\nVERTEX_SE3:QUAT 7 5 0 0 0 0 0 1 \r\n\r\n" + kTurn);
  ASSERT_EQ(solved.poses_size(), 3);
  EXPECT_EQ(solved.poses(2).id(), 20);
  EXPECT_THAT(solved.poses(2).position_m(),
              testing::Pointwise(testing::DoubleNear(1e-6), {5.0, 1.0, 3.0}));
  // An information of 4 on half the angle is a deviation of 1 rad.
  EXPECT_NEAR(solved.poses(1).rotation_deviation_rad(2), 1, 1e-9);
}

TEST(G2o, FixHoldsAnotherPose) {
  const v1::Survey solved = chain("VERTEX_SE3:QUAT 20 0 0 0 0 0 0 1\nFIX 20\n" + kTurn);
  EXPECT_THAT(solved.poses(0).position_m(),
              testing::Pointwise(testing::DoubleNear(1e-6), {-1.0, 0.0, -3.0}));
}

TEST(G2o, ErrorsNameTheLineOrTheNode) {
  EXPECT_THAT(refusal(kTurn + "EDGE_SE3:QUAT 1 2 3\n"),
              HasSubstr("s.txt:3: EDGE_SE3:QUAT takes 30"));
  EXPECT_THAT(refusal(kTurn + "VERTEX_SE2 1 0 0 0\n"), HasSubstr("s.txt:3:"));
  EXPECT_THAT(refusal(kTurn + "FIX 9\n"), HasSubstr("node 9"));
  EXPECT_THAT(refusal(kTurn + "VERTEX_SE3:QUAT 9 0 0 0 0 0 0 0\n"), HasSubstr("length 0"));
  EXPECT_THAT(refusal(kTurn + "VERTEX_SE3:QUAT 9 nan 0 0 0 0 0 1\n"), HasSubstr("not a number"));
  EXPECT_THAT(refusal(kTurn + "VERTEX_SE3:QUAT 9 0 0 0 0 0 0 1\n"),
              HasSubstr(R"(s.txt: node "9" is disconnected)"));
}

TEST(G2o, AgainstAnEarlierSurveyItsPosesAreLevels) {
  const v1::SurveyFile before = file_of("EDGE_SE3:QUAT 0 1 0 0 4 0 0 0 1" + kUnit);
  const v1::Survey solved =
      analyse_survey({"chain", file_of("EDGE_SE3:QUAT 0 1 0 -0.04 4 0 0 0 1" + kUnit), &before});
  EXPECT_NEAR(solved.drift().stories(1).drift_ratio().value(), -0.01, 1e-9);
  EXPECT_NEAR(solved.drift().stories(1).standard_deviation(), std::sqrt(2) / 4, 1e-9);
}

// One story of 4 m, or two with no station between them.
std::string story(double drift_ratio, double deviation, int top = 1) {
  return fmt::format(
      "kind,from,to,level,x_m,y_m,z_m,sigma_m\nfixed,base,,0,0,0,0,\nnode,top,,{},0,0,4,\n"
      "prior,top,,,{},0,4,{}\n",
      top, 4 * drift_ratio, 4 * deviation);
}

v1::Verdict verdict_of(const std::string& text) {
  return chain(text).drift().verdict();
}

TEST(SurveyedDrift, IsHeldAgainstBothLimitsWhateverItsSign) {
  EXPECT_EQ(verdict_of(story(0.004, 1e-4)), v1::VERDICT_NORMAL);
  EXPECT_EQ(verdict_of(story(-0.006, 1e-4)), v1::VERDICT_WARNING);
  EXPECT_EQ(verdict_of(story(0.0095, 1e-3)), v1::VERDICT_CRITICAL);
  const v1::SurveyedStory worst = chain(story(-0.012, 1e-3)).drift().governing();
  EXPECT_NEAR(worst.warning_use(), 2.4, 1e-6);
  EXPECT_NEAR(worst.critical_probability(), 0.97725, 1e-5);
  EXPECT_NEAR(worst.drift_ratio().high(), -0.012 + 0.001645, 1e-6);
}

TEST(SurveyedDrift, WhatCannotBeToldIsUnknown) {
  EXPECT_EQ(verdict_of(story(0, 0.01)), v1::VERDICT_UNKNOWN);
  EXPECT_EQ(verdict_of(story(0.05, 0.01)), v1::VERDICT_CRITICAL);
  EXPECT_EQ(verdict_of(story(0.003, 1e-4, 2)), v1::VERDICT_UNKNOWN);
  EXPECT_EQ(verdict_of(story(0.012, 1e-4) + "prior,top,,,-0.048,0,4,0.0004\n"),
            v1::VERDICT_UNKNOWN);
}

v1::SurveyedDrift drift_at(int second, double drift_ratio, double deviation) {
  v1::SurveyedDrift drift = chain(story(drift_ratio, deviation)).drift();
  for (auto& each : *drift.mutable_stories()) each.mutable_time()->set_seconds(second);
  return drift;
}

TEST(SurveyedDrift, OnlyALaterSurveyWithAVerdictReplacesOne) {
  v1::SurveyedDrift known = drift_at(10, 0.012, 1e-4);
  EXPECT_FALSE(brings_news(drift_at(11, 0.0121, 1e-4), known));
  for (const v1::SurveyedDrift& other : {drift_at(9, 0, 1e-4), drift_at(11, 0, 0.01)}) {
    EXPECT_FALSE(brings_news(other, known));
    merge_surveys(other, known);
    EXPECT_EQ(known.verdict(), v1::VERDICT_CRITICAL);
  }
  EXPECT_TRUE(brings_news(drift_at(12, 0, 1e-4), known));
  merge_surveys(drift_at(12, 0, 1e-4), known);
  EXPECT_EQ(known.verdict(), v1::VERDICT_NORMAL);
}

TEST(SurveyedDrift, WhatCannotSeeAKnownLeanDoesNotLowerIt) {
  const v1::SurveyFile leaning = file_of(story(0.012, 1e-4));
  v1::SurveyedDrift known = chain(leaning.text()).drift();
  merge_surveys(analyse_survey({"chain", leaning, &leaning}).drift(), known);
  EXPECT_EQ(known.verdict(), v1::VERDICT_CRITICAL);
  merge_surveys(chain(story(0.006, 1e-4, 2)).drift(), known);
  EXPECT_EQ(known.verdict(), v1::VERDICT_CRITICAL);
}

TEST(SurveyedDrift, AStoryThatIsLeftOutIsNamedAndIsNotNormal) {
  const v1::SurveyFile before = file_of(story(0, 1e-4) + "fixed,roof,,2,0,0,8,\n");
  const v1::Survey partial = analyse_survey({"chain", file_of(story(0, 1e-4)), &before});
  EXPECT_EQ(partial.drift().verdict(), v1::VERDICT_UNKNOWN);
  EXPECT_THAT(to_json(partial), HasSubstr("No lean was measured in story 2."));
}

TEST(SurveyedDrift, AClosureShowsATiltOfTheWholeChain) {
  const v1::Survey tilted = chain(
      "kind,from,to,level,x_m,y_m,z_m,roll_deg,pitch_deg,yaw_deg,sigma_m,sigma_deg\n"
      "node,a,,0,0,0,0,,,,,\nnode,b,,1,0,0,4,,,,,\nnode,c,,2,0,0,8,,,,,\n"
      "pose,a,b,,0,0,4,0,0,0,0.001,0.01\npose,b,c,,0,0,4,0,0,0,0.001,0.01\n"
      "prior,c,,,0.096,0,8,,,,0.005,\n");
  EXPECT_EQ(tilted.drift().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_NEAR(tilted.drift().stories(0).drift_ratio().value(), 0.012, 1e-4);
}

TEST(SurveyedDrift, AStoryBetweenTwoFixedNodesIsRefused) {
  EXPECT_THAT(refusal(story(0, 1) + "fixed,next,,2,0,0,8,\nfixed,roof,,3,0,0,12,\n"),
              HasSubstr(R"("roof", on level 3, is fixed, and so is "next")"));
}

TEST(SurveyedDrift, RaisesAVerdictAndNeverLowersOne) {
  for (const v1::Verdict peak : {v1::VERDICT_UNKNOWN, v1::VERDICT_NORMAL, v1::VERDICT_CRITICAL}) {
    v1::Assessment assessment;
    assessment.set_verdict(peak);
    assessment.add_axes()->set_verdict(peak);
    add_surveyed_drift(drift_at(1, 0, 1e-4), assessment);
    EXPECT_EQ(assessment.verdict(), peak);
    add_surveyed_drift(drift_at(2, 0.007, 1e-4), assessment);
    EXPECT_EQ(assessment.verdict(), peak == v1::VERDICT_CRITICAL ? peak : v1::VERDICT_WARNING);
    EXPECT_EQ(peak_verdict(assessment), peak);
  }
}

TEST(SurveyTable, CarriesEveryKindOfMeasurement) {
  for (const std::optional<double> radio_m : {std::optional<double>(), {0.01}}) {
    const auto simulated =
        survey::simulate_joints({{4, 0.007, 0.0001}}, {.radio_range_m = radio_m, .scale = 0}, 1);
    const v1::Survey solved =
        analyse_survey({"joints", file_of(write_survey_table(simulated.survey))});
    ASSERT_EQ(solved.poses_size(), 18);
    EXPECT_NEAR(solved.drift().stories(0).drift_ratio().value(), 0.007, 1e-6);
    EXPECT_NEAR(solved.poses(17).turn_rad(2), 0.0001, 1e-6);
  }
}

TEST(SurveyTable, ReadsLinksAsASpreadsheetSavesThem) {
  const v1::Survey solved = chain(
      "\xEF\xBB\xBFTower chain\r\n\r\nFrom;To;X (m);Y (m);Z (m);Roll (deg);Pitch (deg);Yaw "
      "(deg);Sigma (m);Sigma (deg)\r\n"
      "base;top;0,02;0;3,5;0;0;90;0,001;0,01\r\n;;;;;;;;;\r\n");
  EXPECT_NEAR(solved.poses(1).position_m(0), 0.02, 1e-9);
  EXPECT_NEAR(solved.poses(1).quaternion(2), std::sqrt(0.5), 1e-9);
}

TEST(SurveyTable, ErrorsNameTheLine) {
  EXPECT_THAT(refusal(story(0, 1) + "rang,top,base,,,,,1\n"),
              HasSubstr(R"(s.txt:5: there is no kind "rang"; did you mean "range"?)"));
  EXPECT_THAT(refusal(story(0, 1) + "range,top,base,,,,,1\n"),
              HasSubstr("s.txt:5: this row needs range_m"));
  EXPECT_THAT(refusal(story(0, 0)), HasSubstr(R"(to "top" is not positive definite)"));
  EXPECT_THAT(refusal(""), HasSubstr("empty"));
}

TEST(SurveyFiles, ADamagedOneIsSolvedOrRefusedAndNeverGivesNan) {
  const std::string table = write_survey_table(survey::simulate_chain({{4}, {3}}, {}, 1).survey);
  EXPECT_TRUE(rc::check([&] {
    std::string text = *rc::gen::element(table, kTurn);
    for (int edits = *rc::gen::inRange(1, 5); edits > 0; --edits) {
      text.replace(
          *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, text.size())),
          *rc::gen::inRange(0, 3),
          *rc::gen::element<std::string>("", ",", "\n", "-", "0", "e300", "e-300", " ", "M1"));
    }
    try {
      RC_ASSERT(to_json(chain(text)).find("NaN") == std::string::npos);
    } catch (const std::invalid_argument& error) {
      RC_ASSERT(std::string_view(error.what()).starts_with("s.txt"));
    }
  }));
}

}  // namespace
}  // namespace plumbline::server
