#include "server/survey/survey_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/spelling.h"
#include "base/words.h"
#include "ingest/formats/csv_writer.h"
#include "ingest/formats/table_file.h"

namespace plumbline::server {
namespace {

namespace survey = estimators::survey;
using estimators::kDegree;
using ingest::TableFile;
using survey::Measure;
using Row = TableFile::Row;
using Three = std::array<const char*, 3>;

constexpr Three kPosition = {"x_m", "y_m", "z_m"};
constexpr Three kAngles = {"roll_deg", "pitch_deg", "yaw_deg"};
constexpr std::array<const char*, 6> kDeviations = {
    "sigma_x_m", "sigma_y_m", "sigma_z_m", "sigma_roll_deg", "sigma_pitch_deg", "sigma_yaw_deg"};
// The first four are in the order of Measure.
constexpr std::array<std::string_view, 7> kKinds = {"pose",  "offset", "range", "mount",
                                                    "prior", "node",   "fixed"};
constexpr int kHighestLevel = 1000;

class Reader {
 public:
  Reader(std::string_view text, const std::string& name)
      : table_(text, name, {"from|node", "x_m"}) {
    for (const Row& row : table_.rows()) read(row);
  }

  survey::Survey result;

 private:
  std::optional<std::size_t> column(const char* name) {
    const auto [place, added] = columns_.try_emplace(name);
    if (added) place->second = table_.find_column(name);
    return place->second;
  }

  std::string text(const Row& row, const char* name) {
    return column(name) ? row.cells[*column(name)] : "";
  }

  [[noreturn]] void fail(const Row& row, std::string_view cause) const {
    throw file_error(table_.name(), row.line, cause);
  }

  double number(const Row& row, const char* name) {
    if (text(row, name).empty()) fail(row, fmt::format("this row needs {}", name));
    return table_.number(row, *column(name));
  }

  bool has_any(const Row& row, const Three& names) {
    return std::ranges::any_of(names, [&](const char* name) { return !text(row, name).empty(); });
  }

  estimators::Pose pose(const Row& row, bool with_angles) {
    const auto three = [&](const Three& names) {
      return estimators::Vector3{number(row, names[0]), number(row, names[1]),
                                 number(row, names[2])};
    };
    const estimators::Vector3 rad = with_angles ? three(kAngles) * kDegree : estimators::Vector3();
    return {estimators::Rotation::from_euler(rad.x, rad.y, rad.z), three(kPosition)};
  }

  // A node is a point until something gives or needs its rotation.
  int node(const Row& row, const char* heading, bool is_pose) {
    const std::string name = text(row, heading);
    if (name.empty()) fail(row, fmt::format("this row needs a node's name under {}", heading));
    const auto [place, added] = nodes_.try_emplace(name, nodes_.size());
    if (added) result.graph.add({name, false});
    result.graph.nodes[place->second].is_pose |= is_pose;
    return place->second;
  }

  void read_node(const Row& row, bool fixed) {
    const bool turned = has_any(row, kAngles);
    const int index = node(row, "from|node", turned);
    survey::Node& own = result.graph.nodes[index];
    if (own.start) fail(row, fmt::format("node {} is given twice", in_quotes(own.name)));
    own.start = pose(row, turned);
    own.fixed = fixed;
    if (text(row, "level").empty()) return;
    const int level = table_.integer(row, *column("level"));
    if (level < 0 || level > kHighestLevel) fail(row, "levels count from 0, at the ground");
    result.stations.push_back({index, level, text(row, "line")});
  }

  void read_deviations(const Row& row, survey::Factor& factor) {
    for (int part = 0; part < factor.parts(); ++part) {
      const char* common = part < 3 ? "sigma_m" : "sigma_deg";
      const char* name = text(row, kDeviations[part]).empty() ? common : kDeviations[part];
      const double deviation = number(row, name) * (part < 3 ? 1 : kDegree);
      if (deviation <= 0) {
        fail(row, fmt::format("{} must be above zero, or the covariance of the measurement {} is "
                              "not positive definite",
                              name, result.graph.name_of(factor)));
      }
      factor.information[7 * part] = 1 / deviation / deviation;
    }
  }

  void read(const Row& row) {
    const std::string kind = column("kind") ? lower_case(text(row, "kind")) : "pose";
    const auto known = std::ranges::find(kKinds, kind);
    if (known == kKinds.end()) {
      fail(row, fmt::format("there is no kind {}; {}", in_quotes(kind),
                            suggest(kind, {kKinds.begin(), kKinds.end()})));
    }
    if (kind == "node" || kind == "fixed") return read_node(row, kind == "fixed");
    survey::Factor factor;
    if (kind == "prior") {
      factor.measure = has_any(row, kAngles) ? Measure::kPose : Measure::kOffset;
      factor.to = node(row, "from|node", factor.measure == Measure::kPose);
    } else {
      factor.measure = static_cast<Measure>(known - kKinds.begin());
      factor.from = node(row, "from|node", kind == "pose" || kind == "mount");
      factor.to = node(row, "to", kind == "pose");
    }
    if (kind == "range") {
      factor.measured.position_m.x = number(row, "range_m");
    } else {
      factor.measured = pose(row, factor.measure == Measure::kPose);
    }
    read_deviations(row, factor);
    factor.line = row.line;
    result.graph.factors.push_back(factor);
  }

  TableFile table_;
  std::map<std::string_view, std::optional<std::size_t>> columns_;
  std::map<std::string, int> nodes_;
};

// The cells from x_m to yaw_deg.
void write_pose(const estimators::Pose& pose, bool with_angles, ingest::CsvWriter& csv) {
  const auto rounded = [](double value) { return std::round(value * 1e9) / 1e9 + 0.0; };
  for (const double part_m : pose.position_m.parts()) csv.number(rounded(part_m));
  const estimators::Rotation& turn = pose.rotation;
  for (const double rad : {turn.roll_rad(), turn.pitch_rad(), turn.yaw_rad()}) {
    with_angles ? csv.number(rounded(rad / kDegree)) : csv.blank();
  }
}

void write_factor(const survey::FactorGraph& graph, const survey::Factor& factor,
                  ingest::CsvWriter& csv) {
  constexpr int kDigits = 4;
  if (factor.from == survey::kWorld) {
    csv.text("prior").text(graph.nodes[factor.to].name).blank();
  } else {
    csv.text(kKinds.at(static_cast<int>(factor.measure)));
    csv.text(graph.nodes[factor.from].name).text(graph.nodes[factor.to].name);
  }
  csv.blank().blank();
  if (factor.measure == Measure::kRange) {
    csv.blank().blank().blank().blank().blank().blank().number(factor.measured.position_m.x, 10);
  } else {
    write_pose(factor.measured, factor.measure == Measure::kPose, csv);
    csv.blank();
  }
  const auto deviation = [&](int part) {
    return 1 / std::sqrt(factor.information[7 * part]) / (part < 3 ? 1 : kDegree);
  };
  csv.number(deviation(0), kDigits);
  factor.parts() == 6 ? csv.number(deviation(3), kDigits) : csv.blank();
  for (const int part : {1, 2, 4, 5}) {
    const bool differs = part < factor.parts() && deviation(part) != deviation(part / 3 * 3);
    differs ? csv.number(deviation(part), kDigits) : csv.blank();
  }
  csv.end_row();
}

}  // namespace

survey::Survey read_survey_table(std::string_view text, const std::string& name) {
  return std::move(Reader(text, name).result);
}

std::string write_survey_table(const survey::Survey& survey) {
  ingest::CsvWriter csv;
  for (const char* name :
       {"kind", "from", "to", "level", "line", kPosition[0], kPosition[1], kPosition[2], kAngles[0],
        kAngles[1], kAngles[2], "range_m", "sigma_m", "sigma_deg", kDeviations[1], kDeviations[2],
        kDeviations[4], kDeviations[5]}) {
    csv.text(name);
  }
  csv.end_row();
  for (int index = 0; index < std::ssize(survey.graph.nodes); ++index) {
    const survey::Node& node = survey.graph.nodes[index];
    if (!node.start) continue;
    csv.text(node.fixed ? "fixed" : "node").text(node.name).blank();
    const auto station = std::ranges::find(survey.stations, index, &survey::Station::node);
    station == survey.stations.end() ? csv.blank().blank()
                                     : csv.number(station->level).text(station->line);
    write_pose(*node.start, node.is_pose, csv);
    csv.blank().blank().blank().blank().blank().blank().blank().end_row();
  }
  for (const survey::Factor& factor : survey.graph.factors) write_factor(survey.graph, factor, csv);
  return csv.str();
}

}  // namespace plumbline::server
