#include "server/runtime/event_book.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "base/caller.h"
#include "proto/messages.h"
#include "tests/support/files.h"

namespace plumbline::server {
namespace {

v1::Event event_at(TimeNs time_ns, v1::Verdict verdict, double stiffness_ratio = 1) {
  v1::Event event;
  event.set_id(std::to_string(time_ns));
  *event.mutable_start_time() = *event.mutable_trigger_time() = to_timestamp(time_ns);
  v1::Assessment& assessment = *event.mutable_assessment();
  *event.mutable_end_time() = *assessment.mutable_end_time() = to_timestamp(time_ns + 10);
  assessment.set_verdict(verdict);
  v1::StoryAssessment& story = *assessment.add_axes()->add_stories();
  story.mutable_peak_drift_ratio()->set_high(verdict == v1::VERDICT_NORMAL ? 1e-4 : 0.02);
  story.mutable_stiffness_ratio()->set_value(stiffness_ratio);
  story.mutable_stiffness_ratio()->set_high(std::min(1.0, 1.1 * stiffness_ratio));
  return event;
}

class EventBookTest : public testing::Test {
 protected:
  EventBookTest() { reopen(); }

  void reopen() {
    if (book_) {
      ASSERT_TRUE(book_->save());
    }
    book_.emplace(folder_.path() / "a.checkpoint", [](const v1::Event&) {});
  }

  void run_through(v1::Event event) {
    book_->close(event);
    *event.mutable_initial_stiffness() = book_->next_awaiting_final()->initial_stiffness();
    book_->finish(event);
  }

  v1::BuildingState state() const {
    v1::BuildingState result;
    book_->describe(result);
    return result;
  }

  tests::ScratchFolder folder_;
  std::optional<EventBook> book_;
};

TEST_F(EventBookTest, ASmallAftershockClearsNeitherTheVerdictNorTheLostStiffness) {
  run_through(event_at(100, v1::VERDICT_CRITICAL, 0.5));
  run_through(event_at(200, v1::VERDICT_NORMAL, 0.9));
  reopen();
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
  EXPECT_EQ(state().event().id(), "200");
  EXPECT_EQ(state().governing_event().id(), "100");
  EXPECT_EQ(book_->stiffness().at(0).stiffness_ratio(0).value(), 0.5);
}

TEST_F(EventBookTest, ScatterInStiffnessIsNotHandedOnButASmallSureLossIs) {
  run_through(event_at(100, v1::VERDICT_WARNING, 0.96));
  EXPECT_TRUE(book_->stiffness().empty());
  run_through(event_at(200, v1::VERDICT_WARNING, 0.86));
  run_through(event_at(300, v1::VERDICT_WARNING, 0.83));
  EXPECT_EQ(book_->stiffness().at(0).stiffness_ratio(0).value(), 0.86);
}

TEST_F(EventBookTest, TheDeepPathsLargerDriftStandsUntilTheFinalPass) {
  const auto with_drift = [](double drift_ratio) {
    v1::Event event = event_at(100, v1::VERDICT_CRITICAL);
    v1::GoverningStory& story = *event.mutable_assessment()->mutable_governing();
    story.set_limit_drift_ratio(0.01);
    story.mutable_peak_drift_ratio()->set_value(drift_ratio);
    return event;
  };
  book_->open(with_drift(0.02), 1);
  book_->close(with_drift(0.011));
  EXPECT_EQ(state().event().assessment().governing().peak_drift_ratio().value(), 0.02);
}

TEST_F(EventBookTest, AResetHoldsWhenAnEarlierEventIsAnalysedAgain) {
  run_through(event_at(100, v1::VERDICT_CRITICAL, 0.5));
  book_->reset();
  book_->finish(event_at(100, v1::VERDICT_CRITICAL, 0.4));
  EXPECT_EQ(state().verdict(), v1::VERDICT_NORMAL);
  EXPECT_TRUE(book_->stiffness().empty());
}

TEST_F(EventBookTest, AnEventUnderWayCannotBeReset) {
  book_->open(event_at(100, v1::VERDICT_WARNING), 1);
  EXPECT_THROW(book_->reset(), ApiError);
}

TEST_F(EventBookTest, LoweringTheWorstEventLeavesTheNextWorst) {
  run_through(event_at(100, v1::VERDICT_WARNING));
  run_through(event_at(200, v1::VERDICT_CRITICAL));
  book_->finish(event_at(200, v1::VERDICT_NORMAL));
  EXPECT_EQ(state().verdict(), v1::VERDICT_WARNING);
}

TEST_F(EventBookTest, AnOvertakenEstimateIsIgnored) {
  book_->open(event_at(100, v1::VERDICT_CRITICAL), 2);
  EXPECT_FALSE(book_->refine(event_at(100, v1::VERDICT_NORMAL), 1));
  book_->close(event_at(100, v1::VERDICT_CRITICAL));
  EXPECT_FALSE(book_->refine(event_at(100, v1::VERDICT_NORMAL), 3));
  EXPECT_EQ(state().verdict(), v1::VERDICT_CRITICAL);
}

TEST_F(EventBookTest, AnEndedEventAwaitsItsFinalPassAcrossARestartAndIsNotFoundAgain) {
  book_->begin_stream(50);
  state::StreamPosition during = *book_->stream();
  during.set_settled_ns(100);
  book_->close(event_at(100, v1::VERDICT_WARNING));
  book_->advance_stream(during);
  reopen();
  EXPECT_EQ(book_->next_awaiting_final()->id(), "100");
  EXPECT_EQ(book_->stream()->settled_ns(), 110);
}

TEST_F(EventBookTest, AnEventIsNotCalledFinishedOnDiskBeforeItsResultIs) {
  const std::filesystem::path path = folder_.path() / "a.checkpoint";
  bool results_fit = false;
  book_.emplace(
      path, [](const v1::Event&) {},
      [&](bool with_results) { return results_fit || !with_results; });
  const v1::Event event = event_at(100, v1::VERDICT_CRITICAL);
  book_->close(event);
  ASSERT_TRUE(book_->save());
  book_->finish(event);
  for (int attempt = 0; attempt < 2; ++attempt) EXPECT_FALSE(book_->save());
  EXPECT_TRUE(EventBook(path, {}).next_awaiting_final());
  results_fit = true;
  EXPECT_TRUE(book_->save());
  EXPECT_FALSE(EventBook(path, {}).next_awaiting_final());
}

TEST_F(EventBookTest, ASearchThatAStopCutsShortIsDoneAgain) {
  book_->note_backfill({100, 200});
  book_->begin_search({100, 200});
  EXPECT_TRUE(book_->backfill().empty());
  reopen();
  ASSERT_EQ(book_->backfill().size(), 1);
  EXPECT_EQ(book_->backfill()[0].to_ns, 200);
  book_->begin_search({100, 200});
  book_->end_search();
  reopen();
  EXPECT_TRUE(book_->backfill().empty());
}

TEST_F(EventBookTest, ACheckpointFromANewerVersionIsRefused) {
  state::Checkpoint newer;
  newer.set_format(2);
  EXPECT_THROW(EventBook(folder_.write("b", newer.SerializeAsString()), {}), std::runtime_error);
}

}  // namespace
}  // namespace plumbline::server
