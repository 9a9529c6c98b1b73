#include "server/web/report.h"

#include <fmt/core.h>

#include <string_view>

#include "base/replace_text.h"
#include "plumbline/v1/aftermath.pb.h"
#include "plumbline/v1/building.pb.h"
#include "plumbline/v1/yearly_report.pb.h"
#include "proto/messages.h"
#include "proto/what_to_do.h"
#include "server/text/assessment_text.h"
#include "server/text/yearly_report_text.h"
#include "server/web/web_files.h"

namespace plumbline::server {
namespace {

// The text in <main> is for a viewer that runs no scripts, such as a mail program's preview.
constexpr std::string_view kPage = R"(<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{name}: {kind}</title>
<style>{style}</style>
</head>
<body>
<main><pre>{name}{simulated}

{text}
These are estimates from sensors, to advise an engineer. They are not an occupancy tag.
Open this file in a browser for the whole report.</pre></main>
<script type="application/json" id="data">{data}</script>
<script>{script}</script>
</body>
</html>
)";

std::string as_html(std::string_view text) {
  return replaced(replaced(text, "&", "&amp;"), "<", "&lt;");
}

// The floors' displacements are most of a history, and only the dashboard's replay draws them.
v1::History without_displacements(v1::History history) {
  for (v1::AxisHistory& axis : *history.mutable_axes()) axis.clear_displacement_m();
  return history;
}

// `data` is JSON, from which the page's script draws the report.
std::string page_of(const v1::Building& building, std::string_view kind, std::string_view text,
                    std::string_view data) {
  return fmt::format(
      kPage, fmt::arg("name", as_html(building.name().empty() ? building.id() : building.name())),
      fmt::arg("kind", kind), fmt::arg("simulated", building.simulated() ? " (simulated)" : ""),
      fmt::arg("text", as_html(text)), fmt::arg("data", replaced(data, "<", "\\u003c")),
      fmt::arg("style", web_file("report.css")), fmt::arg("script", web_file("report.js")));
}

}  // namespace

std::string render_report(const v1::Building& building, const v1::Event& event,
                          const v1::History& history) {
  return render_report(building, event, history, {});
}

std::string render_report(const v1::Building& building, const v1::Event& event,
                          const v1::History& history, const v1::Aftermath& aftermath) {
  const std::string data =
      fmt::format(R"({{"building":{},"event":{},"history":{},"aftermath":{}}})",
                  to_json(building, false), to_json(event, false),
                  to_json(without_displacements(history), false), to_json(aftermath, false));
  std::string text =
      event.id().empty() ? format_assessment(event.assessment()) : format_event(event);
  const std::string& advice = sentence_for(building.what_to_do(), event.assessment().verdict());
  if (!advice.empty() && !event.exercise() && !event.imported()) text = advice + "\n\n" + text;
  return page_of(building, "event report", text, data);
}

std::string render_report(const v1::YearlyReport& report) {
  return page_of(report.building(), "yearly report", format_yearly_report(report),
                 fmt::format(R"({{"yearly":{}}})", to_json(report, false)));
}

}  // namespace plumbline::server
