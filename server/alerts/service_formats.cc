#include "server/alerts/service_formats.h"

#include <fmt/format.h>

#include <vector>

#include "base/digest.h"
#include "base/replace_text.h"
#include "base/time.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/encoding.h"
#include "server/alerts/wording.h"

namespace plumbline::server {
namespace {

// In characters. Five lines hold people's text, so a card stays below the 28 KB that Teams takes.
constexpr std::size_t kLongestTeamsLine = 1000;
// Slack takes 3,000 characters in a text object and PagerDuty 1,024 in a summary. Neither says how
// it counts those beyond ASCII, so these are held in bytes.
constexpr std::size_t kSlackTextBytes = 3000;
constexpr std::size_t kPagerDutySummaryBytes = 1024;
constexpr std::size_t kIncidentKeyDigits = 32;
constexpr std::string_view kLinkText = "Open in Plumbline";

std::string json_text(std::string_view text) {
  return '"' + json_escaped(text) + '"';
}

// Slack's mentions and links all stand between < and >.
std::string slack_escaped(std::string_view text) {
  return replaced(replaced(replaced(text, "&", "&amp;"), "<", "&lt;"), ">", "&gt;");
}

std::string slack_text(std::string_view text) {
  std::string fitted = within_bytes(slack_escaped(text), kSlackTextBytes);
  if (const std::size_t last = fitted.rfind('&');
      last != std::string::npos && fitted.find(';', last) == std::string::npos) {
    fitted.replace(last, std::string::npos, "...");  // The cut fell inside an escape.
  }
  return json_text(fitted);
}

std::string slack_section(std::string_view text) {
  return fmt::format(
      R"({{"type":"section","text":{{"type":"plain_text","emoji":false,"text":{}}}}})",
      slack_text(text));
}

// Unlike a TextBlock, a TextRun is not read as Markdown. It still knows {{DATE()}} and {{TIME()}}.
std::string teams_line(std::string_view text, std::string_view style = "") {
  const std::string plain = replaced(replaced(text, "{{", "{ {"), "{{", "{ {");
  return fmt::format(R"({{"type":"RichTextBlock","inlines":[{{"type":"TextRun","text":{}{}}}]}})",
                     json_text(within_characters(plain, kLongestTeamsLine)), style);
}

bool is_over(const v1::Alert& alert) {
  return alert.cleared() || (alert.final_estimate() && latest_verdict(alert) == v1::VERDICT_NORMAL);
}

const char* teams_colour(const v1::Alert& alert) {
  if (is_over(alert)) return "good";
  return alert.severity() == v1::SEVERITY_CRITICAL ? "attention" : "warning";
}

std::string_view pagerduty_action(const v1::Alert& alert) {
  if (alert.change() == v1::ALERT_CHANGE_UNACKNOWLEDGED) return "trigger";
  if (is_over(alert)) return "resolve";
  return alert.has_acknowledgement() ? "acknowledge" : "trigger";
}

std::string pagerduty_trigger(const v1::Alert& alert, const std::string& sender) {
  std::string members = fmt::format(
      R"(,"client":"Plumbline","payload":{{"summary":{},"severity":"{}","source":{},)"
      R"("timestamp":"{}","class":"{}","custom_details":{{"alert":{},"description":{}}}}})",
      json_text(within_bytes(headline(alert), kPagerDutySummaryBytes)), word_for(alert.severity()),
      json_text(alert.building().empty() ? sender : alert.building()),
      format_time(alert.time().seconds() * kSecondNs), word_for(alert.kind()),
      json_text(alert.id()), json_text(description(alert)));
  if (!alert.link().empty()) {
    members += fmt::format(R"(,"client_url":{0},"links":[{{"href":{0},"text":"{1}"}}])",
                           json_text(alert.link()), kLinkText);
  }
  return members;
}

}  // namespace

std::string to_slack(const v1::Alert& alert) {
  const std::string line = headline(alert);
  std::vector<std::string> blocks = {
      slack_section(line), slack_section(fmt::format("{}", fmt::join(particulars(alert), "\n")))};
  if (!alert.link().empty()) {
    const std::string address = slack_escaped(replaced(alert.link(), "|", "%7C"));
    blocks.push_back(
        fmt::format(R"({{"type":"section","text":{{"type":"mrkdwn","verbatim":true,"text":{}}}}})",
                    json_text(fmt::format("<{}|{}>", address, kLinkText))));
  }
  return fmt::format(
      R"({{"text":{},"mrkdwn":false,"unfurl_links":false,"unfurl_media":false,"blocks":[{}]}})",
      slack_text(line), fmt::join(blocks, ","));
}

std::string to_teams(const v1::Alert& alert) {
  std::vector<std::string> body = {teams_line(
      headline(alert), fmt::format(R"(,"weight":"bolder","color":"{}")", teams_colour(alert)))};
  for (const std::string& line : particulars(alert)) body.push_back(teams_line(line));
  const std::string actions =
      alert.link().empty()
          ? ""
          : fmt::format(R"(,"actions":[{{"type":"Action.OpenUrl","title":"{}","url":{}}}])",
                        kLinkText, json_text(alert.link()));
  return fmt::format(
      R"({{"type":"message","attachments":[{{)"
      R"("contentType":"application/vnd.microsoft.card.adaptive","contentUrl":null,"content":{{)"
      R"("$schema":"http://adaptivecards.io/schemas/adaptive-card.json","type":"AdaptiveCard",)"
      R"("version":"1.2","body":[{}]{}}}}}]}})",
      fmt::join(body, ","), actions);
}

// PagerDuty only logs a second trigger for an open incident, and pages nobody. So each severity has
// an incident of its own, and a critical alert wakes someone who has acknowledged its warning.
PagerDutyEvents to_pagerduty(const v1::Alert& alert, const Secret& routing_key,
                             const std::string& sender) {
  const auto event = [&](std::string_view action, v1::Severity severity) {
    return fmt::format(R"({{"routing_key":{},"event_action":"{}","dedup_key":"{}-{}"{}}})",
                       json_text(routing_key.reveal()), action,
                       sha256(sender + "\n" + alert.id()).substr(0, kIncidentKeyDigits),
                       word_for(severity),
                       action == "trigger" ? pagerduty_trigger(alert, sender) : "");
  };
  const bool has_risen = !alert.earlier().empty() && alarm_revision(alert) == alert.revision();
  return {.event = event(pagerduty_action(alert), alert.severity()),
          .follow_up = has_risen ? event("resolve", v1::SEVERITY_WARNING) : ""};
}

}  // namespace plumbline::server
