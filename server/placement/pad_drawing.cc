#include "server/placement/pad_drawing.h"

#include <fmt/core.h>

#include <pugixml.hpp>
#include <sstream>

namespace plumbline::server {
namespace {

namespace placement = estimators::placement;

// One path for the whole tag, since separate squares would print with hairlines between them.
std::string outline_of(const placement::Tag& tag, const placement::Sheet& sheet) {
  const estimators::Vector3 top_left_m = tag.corners_m().back();
  const double left_mm = 1000 * (top_left_m.y - sheet.left_m);
  const double top_mm = 1000 * (sheet.top_m - top_left_m.x);
  const double cell_mm = 1000 * tag.side_m / placement::kTagCells;
  const auto black = placement::black_cells(tag.id);
  std::string path;
  for (int row = 0; row < placement::kTagCells; ++row) {
    for (int column = 0; column < placement::kTagCells; ++column) {
      if (!black[row][column]) continue;
      path += fmt::format("M{0:g} {1:g}h{2:g}v{2:g}h-{2:g}z", left_mm + column * cell_mm,
                          top_mm + row * cell_mm, cell_mm);
    }
  }
  return path;
}

}  // namespace

std::string draw_sheet(const placement::Sheet& sheet, const std::string& caption) {
  const double width_mm = 1000 * sheet.width_m;
  const double height_mm = 1000 * sheet.height_m;
  pugi::xml_document document;
  const auto add = [](pugi::xml_node parent, const char* name,
                      std::initializer_list<std::pair<const char*, std::string>> attributes) {
    pugi::xml_node node = parent.append_child(name);
    for (const auto& [key, value] : attributes) node.append_attribute(key) = value.c_str();
    return node;
  };
  const pugi::xml_node svg = add(document.root(), "svg",
                                 {{"xmlns", "http://www.w3.org/2000/svg"},
                                  {"width", fmt::format("{:g}mm", width_mm)},
                                  {"height", fmt::format("{:g}mm", height_mm)},
                                  {"viewBox", fmt::format("0 0 {:g} {:g}", width_mm, height_mm)}});
  add(svg, "rect", {{"width", "100%"}, {"height", "100%"}, {"fill", "white"}});
  for (const placement::Tag& tag : sheet.tags) {
    add(svg, "path", {{"id", fmt::format("tag-{}", tag.id)}, {"d", outline_of(tag, sheet)}});
  }
  const double size_mm = width_mm / 100 + 1;
  add(svg, "text",
      {{"x", fmt::format("{:g}", width_mm - 10)},
       {"y", fmt::format("{:g}", 2 * size_mm)},
       {"font-size", fmt::format("{:g}", size_mm)},
       {"font-family", "sans-serif"},
       {"text-anchor", "end"},
       {"fill", "#999"}})
      .text() = caption.c_str();
  std::ostringstream out;
  document.save(out);
  return out.str();
}

}  // namespace plumbline::server
