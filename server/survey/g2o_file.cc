#include "server/survey/g2o_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "base/words.h"
#include "ingest/formats/number.h"
#include "ingest/formats/row_reader.h"

namespace plumbline::server {
namespace {

namespace survey = estimators::survey;

class Reader {
 public:
  Reader(std::string_view text, const std::string& name) : rows_(text, ' '), name_(name) {
    while (rows_.next()) {
      if (!rows_.comment()) read();
    }
  }

  survey::FactorGraph graph() {
    survey::FactorGraph graph;
    std::map<std::int64_t, int> index;
    for (auto& [id, node] : nodes_) {
      node.name = std::to_string(id);
      index[id] = graph.add(node);
    }
    for (const auto& [id, line] : fixed_) {
      if (!index.contains(id)) {
        throw file_error(name_, line, fmt::format("FIX names node {}, which is not there", id));
      }
      graph.nodes[index[id]].fixed = true;
    }
    for (auto& [from, to, factor] : edges_) {
      factor.from = index[from];
      factor.to = index[to];
      graph.factors.push_back(factor);
    }
    return graph;
  }

 private:
  struct Edge {
    std::int64_t from = 0;
    std::int64_t to = 0;
    survey::Factor factor;
  };

  [[noreturn]] void fail(std::string_view cause) const {
    throw file_error(name_, rows_.line(), cause);
  }

  std::int64_t id_at(std::size_t place) const {
    const std::string_view cell = rows_.cells()[place];
    std::int64_t id = 0;
    const auto [end, error] = std::from_chars(cell.begin(), cell.end(), id);
    if (error != std::errc() || end != cell.end()) fail(in_quotes(cell) + " is no node's id");
    return id;
  }

  double number_at(std::size_t place) const {
    const std::string_view cell = rows_.cells()[place];
    std::optional<double> value = ingest::parse_number(cell);
    if (!value) value = ingest::parse_number(cell, ',');
    if (!value) fail(in_quotes(cell) + " is not a number");
    return *value;
  }

  // x y z qx qy qz qw
  estimators::Pose pose_at(std::size_t place) const {
    std::array<double, 7> v{};
    for (double& value : v) value = number_at(place++);
    const double length = std::hypot(std::hypot(v[3], v[4]), std::hypot(v[5], v[6]));
    if (std::abs(length - 1) > 0.05) {
      fail(fmt::format("the quaternion has length {:.3g}, and not 1", length));
    }
    return {estimators::Rotation::from_quaternion({v[6], v[3], v[4], v[5]}), {v[0], v[1], v[2]}};
  }

  // The upper triangle. g2o measures a turn by its quaternion's vector, which is half the angle.
  survey::Information information_at(std::size_t place) const {
    survey::Information information{};
    for (int row = 0; row < 6; ++row) {
      for (int column = row; column < 6; ++column) {
        information[6 * row + column] = information[6 * column + row] =
            number_at(place++) / (row < 3 ? 1 : 2) / (column < 3 ? 1 : 2);
      }
    }
    return information;
  }

  void read() {
    const auto& cells = rows_.cells();
    const auto comment =
        std::ranges::find_if(cells, [](auto cell) { return cell.starts_with('#'); });
    const std::size_t values = ingest::filled_width(std::span(cells.begin(), comment)) - 1;
    const auto expect = [&](std::size_t count) {
      if (values != count) fail(fmt::format("{} takes {} values, not {}", cells[0], count, values));
    };
    const std::string tag = lower_case(cells[0]);
    if (tag == "vertex_se3:quat") {
      expect(8);
      survey::Node& node = nodes_[id_at(1)];
      if (node.start) fail(fmt::format("node {} is given twice", id_at(1)));
      node.start = pose_at(2);
    } else if (tag == "edge_se3:quat") {
      expect(30);
      edges_.push_back(
          {id_at(1),
           id_at(2),
           {.measured = pose_at(3), .information = information_at(10), .line = rows_.line()}});
      nodes_.try_emplace(id_at(1));
      nodes_.try_emplace(id_at(2));
    } else if (tag == "fix") {
      for (std::size_t place = 1; place <= values; ++place) fixed_[id_at(place)] = rows_.line();
    } else {
      fail(in_quotes(cells[0]) + " is none of VERTEX_SE3:QUAT, EDGE_SE3:QUAT and FIX");
    }
  }

  ingest::RowReader rows_;
  const std::string& name_;
  std::map<std::int64_t, survey::Node> nodes_;
  std::map<std::int64_t, std::size_t> fixed_;  // With the line.
  std::vector<Edge> edges_;
};

}  // namespace

bool is_g2o(std::string_view text) {
  constexpr std::size_t kLastLine = 1000;
  for (ingest::RowReader rows(text, ' '); rows.next() && rows.line() < kLastLine;) {
    if (rows.comment()) continue;
    const std::string tag = lower_case(rows.cells().front());
    if (tag.starts_with("vertex_se") || tag.starts_with("edge_se")) return true;
  }
  return false;
}

survey::FactorGraph read_g2o(std::string_view text, const std::string& name) {
  return Reader(text, name).graph();
}

}  // namespace plumbline::server
