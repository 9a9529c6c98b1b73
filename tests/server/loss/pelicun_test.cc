#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <iostream>

#include "estimators/loss/hazus.h"
#include "estimators/loss/loss_model.h"
#include "ingest/formats/table_file.h"
#include "server/loss/demands_file.h"
#include "server/loss/inventory_reader.h"
#include "tests/support/files.h"

// Against results of pelicun 3.6.1, and closed forms worked out apart from both programs.

namespace plumbline::server {
namespace {

using estimators::LossModel;
using ingest::TableFile;
using tests::read_file;

std::filesystem::path data(const std::string& relative) {
  return tests::optional_data("data/loss/" + relative);
}

PublishedTables tables(const std::string& folder) {
  return {{"fragility.csv", read_file(data(folder + "/fragility.csv"))},
          {"consequence_repair.csv", read_file(data(folder + "/consequence_repair.csv"))}};
}

struct Reference {
  std::string folder;
  std::string variant;
};

void PrintTo(const Reference& reference, std::ostream* out) {
  *out << reference.folder << "/" << reference.variant;
}

class Pelicun : public testing::TestWithParam<Reference> {
 protected:
  void SetUp() override {
    const auto& [folder, variant] = GetParam();
    SKIP_WITHOUT(data("reference/" + folder));
    const DemandsFile demands = read_demands_file(path("demands.csv"));
    inventory_ =
        read_inventory(
            csv_entries(read_file(path("components.csv")), "components.csv"),
            {demands.stories, tables(variant.starts_with("mul") ? "hazus_v5.1_story" : "fema_p58")})
            .inventory;
    if (variant == "flat_one_block") {
      for (auto& group : inventory_.groups) group.blocks = 1;
    }
    const LossModel model(inventory_,
                          {.economies_of_scale = !variant.starts_with("flat"),
                           .nondirectional_factor = variant == "multiplier_1.0" ? 1 : 1.2});
    loss_ = model.estimate(demands.demands, {.realizations = 100'000});
  }

  static std::filesystem::path path(const std::string& name) {
    return data("reference/" + GetParam().folder + "/" + name);
  }

  // The largest difference.
  double check_probabilities() const {
    const TableFile table(path("damage_probabilities.csv"), {"variant"});
    double worst = 0;
    std::size_t checked = 0;
    for (const TableFile::Row& row : table.rows()) {
      if (row.cells[0] != GetParam().variant) continue;
      for (std::size_t g = 0; g < inventory_.groups.size(); ++g) {
        const auto& group = inventory_.groups[g];
        if (inventory_.assemblies[group.assembly].name != row.cells[1]) continue;
        if (group.story != table.integer(row, 2)) continue;
        const double ours = loss_.groups[g].state_probabilities.at(table.integer(row, 4));
        worst = std::max(worst, std::abs(ours - table.number(row, 5)));
        ++checked;
      }
    }
    EXPECT_GE(checked, inventory_.groups.size());
    return worst;
  }

  estimators::Inventory inventory_;
  estimators::Loss loss_;
};

TEST_P(Pelicun, GivesTheSameDamageAndCost) {
  const double worst = check_probabilities();
  EXPECT_LT(worst, 0.005);
  const TableFile costs(path("repair_cost.csv"), {"variant"});
  int checked = 0;
  for (const TableFile::Row& row : costs.rows()) {
    if (row.cells[0] != GetParam().variant || row.cells[1] == "component") continue;
    const bool total = row.cells[1] == "total";
    const auto& ours = total ? loss_.total : loss_.stories.at(costs.integer(row, 2) - 1);
    const double mean_error = ours.mean / costs.number(row, 3) - 1;
    const double deviation_error = ours.standard_deviation / costs.number(row, 4) - 1;
    EXPECT_NEAR(mean_error, 0, 0.01) << row.cells[2];
    EXPECT_NEAR(deviation_error, 0, 0.03) << row.cells[2];
    ++checked;
    if (!total) continue;
    EXPECT_NEAR(ours.low, costs.number(row, 7), 0.03 * ours.mean);
    EXPECT_NEAR(ours.high, costs.number(row, 9), 0.03 * ours.mean);
    std::cout << "differences: probability " << worst << ", mean " << mean_error << ", deviation "
              << deviation_error << '\n';
  }
  EXPECT_GE(checked, 4);

  const TableFile exact(data("reference/closed_form_totals.csv"), {"case"});
  const auto row = std::ranges::find_if(exact.rows(), [](const TableFile::Row& candidate) {
    return candidate.cells[0] == GetParam().folder && candidate.cells[1] == GetParam().variant;
  });
  ASSERT_EQ(row == exact.rows().end(), GetParam().variant == "eco_default");
  if (row == exact.rows().end()) return;
  EXPECT_NEAR(loss_.total.mean / exact.number(*row, 2), 1, 1e-9);
  EXPECT_NEAR(loss_.total.standard_deviation / exact.number(*row, 3), 1, 1e-9);
}

INSTANTIATE_TEST_SUITE_P(Cases, Pelicun,
                         testing::ValuesIn(std::vector<Reference>{
                             {"case1_partitions", "flat"},
                             {"case1_partitions", "flat_one_block"},
                             {"case1_partitions", "eco_default"},
                             {"case2_mixed", "flat"},
                             {"case2_mixed", "flat_one_block"},
                             {"case2_mixed", "eco_default"},
                             {"case4_hazus_story", "multiplier_1.0"},
                             {"case4_hazus_story", "multiplier_1.2"}}));

TEST(PelicunResidualDrift, GivesTheSameMedianAndChanceOfBeingBeyondRepair) {
  SKIP_WITHOUT(data("reference"));
  const TableFile table(data("reference/residual_drift.csv"), {"peak_drift"});
  ASSERT_FALSE(table.rows().empty());
  for (const TableFile::Row& row : table.rows()) {
    const LossModel model({}, {.residual = {.yield_drift_ratio = table.number(row, 1)}});
    const auto loss = model.estimate({estimators::DemandSamples{{{table.number(row, 0)}}}},
                                     {.realizations = 50'000});
    const double median = table.number(row, 2);
    EXPECT_NEAR(loss.residual_drift[0][0].drift_ratio.value, median, 0.01 * median);
    EXPECT_NEAR(*loss.beyond_repair_probability, table.number(row, 6), 0.005);
  }
}

// Of 764 rows, 553 are complete and priced, and 25 of those need a link's rotation or the like.
TEST(PublishedTables, EveryFemaComponentIsUsableOrRefusedByName) {
  SKIP_WITHOUT(data("fema_p58"));
  const PublishedTables fema = tables("fema_p58");
  const TableFile table(data("fema_p58/fragility.csv"), {"ID"});
  int usable = 0;
  for (const TableFile::Row& row : table.rows()) {
    try {
      const estimators::PreparedAssembly prepared(fema.find(row.cells[0], "").assembly, true);
      ++usable;
    } catch (const std::invalid_argument& error) {
      EXPECT_NE(std::string(error.what()).find(row.cells[0]), std::string::npos) << error.what();
    }
  }
  EXPECT_EQ(usable, 553 - 25);
}

void expect_same_figures(const estimators::Assembly& ours, const estimators::Assembly& published) {
  ASSERT_EQ(ours.limit_states.size(), published.limit_states.size());
  EXPECT_EQ(ours.directional, published.directional);
  EXPECT_EQ(ours.demand_offset, published.demand_offset);
  for (std::size_t k = 0; k < ours.limit_states.size(); ++k) {
    const estimators::LimitState& limit = ours.limit_states[k];
    EXPECT_NEAR(limit.median, published.limit_states[k].median, 1e-12) << published.name;
    EXPECT_EQ(limit.dispersion, published.limit_states[k].dispersion);
    for (const auto& state : published.limit_states[k].damage_states) {
      EXPECT_NEAR(limit.damage_states[0].repair.price, state.repair.price, 1e-12);
    }
  }
}

TEST(PublishedTables, TheBuiltInHazusFiguresAreThePublishedOnes) {
  SKIP_WITHOUT(data("hazus_v5.1_story"));
  const PublishedTables hazus = tables("hazus_v5.1_story");
  const auto types = estimators::hazus_structural_types();
  const auto occupancies = estimators::hazus_occupancies();
  const std::vector<std::string> levels = {"HC", "MC", "LC", "PC"};
  for (std::size_t i = 0; i < types.size() * levels.size(); ++i) {
    const estimators::HazusClass kind = {i / 4, i % 4, i % occupancies.size()};
    const std::string& level = levels[kind.code_level];
    const std::string use(occupancies[kind.occupancy]);
    const std::string structure = "STR." + std::string(types[kind.structural_type]) + "." + level;
    estimators::Inventory ours;
    try {
      ours = hazus_inventory(kind, 1, 1);
    } catch (const std::invalid_argument&) {
      EXPECT_THROW(hazus.find(structure, "STR." + use), std::invalid_argument);
      continue;
    }
    expect_same_figures(ours.assemblies[0], hazus.find(structure, "STR." + use).assembly);
    expect_same_figures(ours.assemblies[1], hazus.find("NSD", "NSD." + use).assembly);
    expect_same_figures(ours.assemblies[2], hazus.find("NSA." + level, "NSA." + use).assembly);
  }
}

}  // namespace
}  // namespace plumbline::server
