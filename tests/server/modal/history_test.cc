#include <gtest/gtest.h>

#include "server/modal/modal_history.h"
#include "tests/support/disk_faults.h"
#include "tests/support/files.h"

namespace plumbline::server {
namespace {

// Readings and events along x, one after the other.
class ModalHistoryTest : public testing::Test {
 protected:
  ModalHistoryTest() {
    building.model.story_heights_m = {3, 3};
    match_structure(history, building);
  }

  void read(const std::vector<double>& frequencies_hz, bool surely_first = false) {
    for (const double frequency_hz : frequencies_hz) {
      state::FirstMode reading;
      reading.set_start_ns(++now_ns);
      reading.set_end_ns(++now_ns);
      reading.set_frequency_hz(frequency_hz);
      reading.set_surely_first(surely_first);
      reading.set_building_version(building.version);
      note_reading(history, 0, reading);
      take_drop(history, 0, 0.05);
    }
  }

  void shake(const std::string& id, double drift_ratio = 0.01) {
    state::EventSpan event;
    event.set_id(id);
    event.set_trigger_ns(++now_ns);
    event.set_end_ns(++now_ns);
    event.set_peak_drift_ratio(drift_ratio);
    note_event(history, event);
  }

  BuildingFile building;
  state::ModalHistory history;
  std::int64_t now_ns = 0;
};

TEST_F(ModalHistoryTest, ALastingFallIsLaidOnceToTheMainShock) {
  read({2, 2.01, 1.99});
  shake("foreshock", 0.0001);
  read({2});
  shake("main");
  shake("aftershock", 0.001);
  read({1.8, 1.8});
  EXPECT_EQ(history.drops_size(), 0);
  read({1.8, 1.8, 1.8, 1.8});
  ASSERT_EQ(history.drops_size(), 1);
  EXPECT_EQ(history.drops(0).event(), "main");
  EXPECT_NEAR(history.drops(0).drop_ratio(), 0.1, 1e-9);
  shake("second");
  read({1.6, 1.6, 1.6});
  ASSERT_EQ(history.drops_size(), 2);
  EXPECT_EQ(history.drops(1).before_hz(), 1.8);
}

TEST_F(ModalHistoryTest, AFallThatPassesOrHasNoEventIsNotReported) {
  read({2, 2, 2});
  shake("event");
  read({1.8, 1.85, 1.95, 2});
  read(std::vector(30, 2.0));
  read(std::vector(30, 1.7));
  EXPECT_EQ(history.drops_size(), 0);
}

TEST_F(ModalHistoryTest, AFallWithinTheUsualScatterIsNotReported) {
  read({2, 2.1, 1.9, 2.08, 1.92});
  shake("event");
  read({1.85, 1.85, 1.85});
  EXPECT_EQ(history.drops_size(), 0);
}

TEST_F(ModalHistoryTest, OnlyPlausibleReadingsThatAgreeAreAdopted) {
  read({6, 6, 6});  // The second mode.
  EXPECT_FALSE(adopt_reading(history, 0, 2));
  read({2.2, 2.22});
  EXPECT_FALSE(adopt_reading(history, 0, 2));
  read({2.21});
  EXPECT_TRUE(adopt_reading(history, 0, 2));
  EXPECT_EQ(history.axes(0).adopted().frequency_hz(), 2.21);
  read({2.23, 2.24, 2.25});
  EXPECT_FALSE(adopt_reading(history, 0, 2));

  building.version = "with a sensor's level corrected";
  read({2.21, 2.22});
  EXPECT_FALSE(adopt_reading(history, 0, 2));
  read({2.23});
  EXPECT_TRUE(adopt_reading(history, 0, 2));
  EXPECT_FALSE(adopt_reading(history, 0, 2));

  building.model.story_heights_m.push_back(3);
  match_structure(history, building);
  EXPECT_FALSE(history.axes(0).has_adopted());
}

TEST_F(ModalHistoryTest, AStiffBuildingIsLearnedWhereItsShapeRulesOutTheSecondMode) {
  read({6});
  read({6, 6}, true);
  EXPECT_FALSE(adopt_reading(history, 0, 2));
  read({6}, true);
  EXPECT_TRUE(adopt_reading(history, 0, 2));
  read({9, 9, 9}, true);
  EXPECT_FALSE(adopt_reading(history, 0, 2));
}

TEST_F(ModalHistoryTest, ADamagedFileStartsAfreshAndANewerOneIsRefused) {
  const tests::ScratchFolder folder;
  EXPECT_EQ(read_modal_history(folder.write("a.modes", "\xff\xff")).axes_size(), 0);
  const std::filesystem::path path = folder.path() / "b.modes";
  history.set_format(1);
  folder.write("b.modes", history.SerializeAsString());  // As release 0.1.0 wrote it.
  EXPECT_EQ(read_modal_history(path).axes_size(), 2);
  write_modal_history(path, history);
  EXPECT_EQ(read_modal_history(path).axes_size(), 2);
  const std::string whole = tests::read_file(path);
  for (std::size_t bit = 0; bit < 8 * whole.size(); bit += 3) {
    folder.write("b.modes", tests::flipped(whole, bit));
    EXPECT_EQ(read_modal_history(path).axes_size(), 0) << bit;
  }
  history.set_format(3);
  folder.write("b.modes", history.SerializeAsString());  // The release's, with a bit flipped.
  EXPECT_EQ(read_modal_history(path).axes_size(), 0);
  write_modal_history(path, history);
  EXPECT_THROW(read_modal_history(path), std::runtime_error);
}

}  // namespace
}  // namespace plumbline::server
