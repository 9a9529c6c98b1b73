#include "server/alerts/alert_queries.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <utility>

#include "proto/messages.h"
#include "server/alerts/encoding.h"

namespace plumbline::server {
namespace {

constexpr std::size_t kDefaultPageSize = 20;
constexpr std::size_t kLargestPageSize = 100;
constexpr std::ptrdiff_t kLongestName = 100;
constexpr std::ptrdiff_t kLongestNote = 2000;

// An alert's place in the list, which later revisions leave alone.
using Place = std::pair<std::int64_t, std::string_view>;

Place place_of(const v1::Alert* alert) {
  return {to_time_ns(alert->raise_time()), alert->id()};
}

Place read_page_token(std::string_view token) {
  if (token.empty()) return {std::numeric_limits<std::int64_t>::max(), ""};
  std::int64_t time = 0;
  const auto [end, error] = std::from_chars(token.data(), token.data() + token.size(), time);
  token.remove_prefix(end - token.data());
  if (error != std::errc() || !token.starts_with('.')) {
    throw ApiError(ErrorCode::kInvalidArgument, "page_token is not one that ListAlerts gave");
  }
  return {time, token.substr(1)};
}

void check_length(const char* field, const std::string& text, std::ptrdiff_t limit) {
  const auto length = std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
  if (length <= limit) return;
  throw ApiError(ErrorCode::kInvalidArgument,
                 fmt::format("the {} has {} characters; shorten it to {}", field, length, limit));
}

}  // namespace

bool shown_to(const Caller& caller, const std::string& building_filter, const v1::Alert& alert) {
  return caller.may_see(alert.building()) &&
         (building_filter.empty() || building_filter == alert.building());
}

v1::ListAlertsResponse list_alerts(const Ledger& ledger, const Caller& caller,
                                   const v1::ListAlertsRequest& request) {
  if (!request.building().empty()) caller.require(request.building());
  if (request.page_size() < 0) throw ApiError(ErrorCode::kInvalidArgument, "page_size is negative");
  const Place after = read_page_token(request.page_token());
  std::vector<const v1::Alert*> found;
  for (const auto& [sequence, alert] : ledger.by_sequence()) {
    if (!shown_to(caller, request.building(), *alert) || place_of(alert.get()) >= after) continue;
    if (request.open_only() && (alert->cleared() || alert->has_acknowledgement())) continue;
    if (request.event().empty() || request.event() == alert->event()) found.push_back(alert.get());
  }
  const std::size_t wanted = request.page_size() == 0 ? kDefaultPageSize : request.page_size();
  const std::size_t count = std::min({wanted, kLargestPageSize, found.size()});
  std::ranges::partial_sort(found, found.begin() + static_cast<std::ptrdiff_t>(count),
                            std::greater(), place_of);

  v1::ListAlertsResponse response;
  for (std::size_t i = 0; i < count; ++i) *response.add_alerts() = *found[i];
  if (count < found.size()) {
    const Place last = place_of(found[count - 1]);
    response.set_next_page_token(fmt::format("{}.{}", last.first, last.second));
  }
  response.set_last_sequence(ledger.last_sequence());
  return response;
}

std::optional<v1::Alert> acknowledged(const Ledger& ledger, const Caller& caller,
                                      const v1::AcknowledgeAlertRequest& request,
                                      const google::protobuf::Timestamp& now) {
  const v1::Alert* current = ledger.find(request.id());
  if (current == nullptr) {
    throw ApiError(ErrorCode::kNotFound,
                   fmt::format("there is no alert \"{}\"", one_line(request.id())));
  }
  if (!caller.may_see(current->building())) {
    throw ApiError(ErrorCode::kPermissionDenied, "this token is not for that alert's building");
  }
  if (one_line(request.name()).find_first_not_of(' ') == std::string::npos) {
    throw ApiError(ErrorCode::kInvalidArgument, "give the name of whoever takes the alert on");
  }
  check_length("name", request.name(), kLongestName);
  check_length("note", request.note(), kLongestNote);
  if ((request.name() + request.note()).find('\0') != std::string::npos) {
    throw ApiError(ErrorCode::kInvalidArgument, "the name or note holds a NUL; remove it");
  }
  if (current->has_acknowledgement()) {
    const v1::Acknowledgement& earlier = current->acknowledgement();
    if (earlier.name() == request.name() && earlier.note() == request.note()) return std::nullopt;
    throw ApiError(ErrorCode::kFailedPrecondition,
                   fmt::format("{} has already acknowledged this alert", one_line(earlier.name())));
  }
  if (request.revision() != 0 && request.revision() != current->revision()) {
    throw ApiError(ErrorCode::kFailedPrecondition,
                   "the alert has changed since you saw it; it now says: " + current->summary());
  }
  v1::Alert next = *current;
  next.set_change(v1::ALERT_CHANGE_ACKNOWLEDGED);
  v1::Acknowledgement& taken = *next.mutable_acknowledgement();
  taken.set_name(request.name());
  taken.set_note(request.note());
  *taken.mutable_time() = now;
  taken.set_caller(caller.name);
  return next;
}

}  // namespace plumbline::server
