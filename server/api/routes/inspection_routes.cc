#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/digest.h"
#include "base/wall_clock.h"
#include "base/words.h"
#include "plumbline/v1/inspection_service.pb.h"
#include "proto/messages.h"
#include "server/api/routes/act_requests.h"
#include "server/api/routes/photograph.h"
#include "server/api/routes/routes.h"
#include "server/monitor/inspection_record.h"

namespace plumbline::server {
namespace {

// Every commit of the building's state holds its latest inspection.
constexpr int kMostFindings = 1000;
constexpr int kMostPhotographs = 1000;
constexpr std::size_t kLongestPlace = 200;

void require_id(std::string_view field, const std::string& id) {
  constexpr std::size_t kLongestId = 64;
  const auto is_plain = [](unsigned char letter) {
    return (letter < 0x80 && std::isalnum(letter) != 0) || letter == '-' || letter == '_';
  };
  if (id.size() <= kLongestId && std::ranges::all_of(id, is_plain)) return;
  throw std::invalid_argument(fmt::format(
      "{} may have up to {} letters, digits, hyphens and underscores", field, kLongestId));
}

// The act's id depends on the whole request, so that an id which a client uses again for something
// else can never make the server skip that.
template <typename Request>
v1::Act act_for(const Caller& caller, v1::ActKind kind, const Request& request) {
  constexpr std::size_t kDigits = 12;
  require_id("id", request.id());
  v1::Act act = signed_act(caller, kind, request.name());
  if (!request.id().empty()) {
    const std::string content = ActKind_Name(kind) + act.name() + request.SerializeAsString();
    act.set_id(fmt::format("{}/{}-{}", request.building(), request.id(),
                           sha256(content).substr(0, kDigits)));
  }
  return act;
}

// Findings and photographs need an id of their own, also where the client gives none.
std::string id_or_new(const std::string& id, const std::string& content) {
  constexpr std::size_t kDigits = 16;
  return id.empty() ? sha256(std::to_string(wall_clock_ns()) + content).substr(0, kDigits) : id;
}

std::string required_note(std::string_view field, const std::string& text) {
  std::string note = checked_note(field, text);
  if (note.empty()) throw std::invalid_argument(fmt::format("give {}", field));
  return note;
}

void require_basis(const std::string& basis) {
  if (!basis.empty()) return;
  throw std::invalid_argument(
      "give the basis from the building's state, to show which results you have seen");
}

v1::BuildingInspection latest_inspection(const BuildingOwner& owner) {
  return owner.read([](const BuildingState& state) { return state.saved.acts().inspection(); });
}

std::map<std::string, v1::BuildingInspection> stored_inspections(const db::Store& store,
                                                                 const std::string& building,
                                                                 std::vector<std::string> ids) {
  db::Query query = {.buildings = std::vector{building}, .page_size = 10'000};
  query.one_of = {{"inspection", std::move(ids)}};
  std::vector<v1::Act> acts;
  do {
    db::Page<v1::Act> page = reading([&] { return store.list<v1::Act>(query); });
    std::ranges::move(page.records, std::back_inserter(acts));
    query.page_token = page.next_page_token;
  } while (!query.page_token.empty());
  // The numbers start again if the building's state is lost, so the opening is put first.
  std::ranges::sort(acts, {}, [](const v1::Act& act) {
    return std::pair(act.kind() != v1::ACT_KIND_INSPECTION_OPENED, act.number());
  });
  std::map<std::string, v1::BuildingInspection> inspections;
  for (const v1::Act& act : acts) add_act(act, inspections[act.inspection()]);
  return inspections;
}

// One building's inspections and decisions, for a caller who may see it.
class BuildingActs {
 public:
  BuildingActs(const Caller& caller, const Portfolio& portfolio, db::Store& store,
               const std::string& building)
      : caller_(caller), store_(store), entry_(find_for(caller, portfolio, building, true)) {}

  // The latest needs no database.
  v1::BuildingInspection inspection(const std::string& id) const {
    const std::string& building = entry_->description.id();
    v1::BuildingInspection found = latest_inspection(*entry_->owner);
    if (id != "latest" && id != found.id()) found = stored_inspections(store_, building, {id})[id];
    if (!found.id().empty()) return found;
    throw ApiError(ErrorCode::kNotFound, fmt::format("{} has no inspection{}", building,
                                                     id == "latest" ? "" : " " + in_quotes(id)));
  }

  v1::BuildingInspection open(const v1::OpenInspectionRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_INSPECTION_OPENED, request);
    act.set_note(required_note("the reason", request.reason()));
    perform({.act = std::move(act)});
    return inspection("latest");
  }

  v1::BuildingInspection assign(const v1::AssignInspectionRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_INSPECTION_ASSIGNED, request);
    act.set_assignee(checked_line("the assignee", request.assignee(), kLongestName));
    act.set_note(checked_note("the note", request.note()));
    return add_to(inspection(request.inspection()), std::move(act));
  }

  v1::BuildingInspection record_finding(const v1::RecordFindingRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_FINDING, request);
    const v1::BuildingInspection known = inspection(request.inspection());
    v1::InspectionFinding& finding = *act.mutable_finding();
    finding.set_id(id_or_new(request.id(), request.note()));
    finding.set_name(act.name());
    finding.set_item(checked_line("the item", request.item(), kLongestNote));
    finding.set_note(checked_note("the note", request.note()));
    finding.set_damage(request.damage());
    if (!v1::Damage_IsValid(finding.damage()) ||
        (finding.damage() == v1::DAMAGE_UNSPECIFIED && finding.note().empty())) {
      throw std::invalid_argument("a finding needs a grade of damage or a note");
    }
    const auto item = std::ranges::find(known.checklist(), request.item(), &v1::ChecklistItem::id);
    finding.set_place(item != known.checklist().end()
                          ? item->place()
                          : checked_line("the place", request.place(), kLongestPlace));
    if (!finding.item().empty() && finding.place().empty()) {
      throw std::invalid_argument(
          fmt::format("the checklist has no item {}; choose one, or give the place",
                      in_quotes(finding.item())));
    }
    finding.set_round(request.round() > 0 ? std::min(request.round(), known.round())
                                          : known.round());
    *finding.mutable_observe_time() = to_timestamp(
        request.has_observe_time() ? to_time_ns(request.observe_time()) : wall_clock_ns());
    const bool is_known = is_repeat(
        "finding", known.findings(), finding, kMostFindings,
        [](const auto& each) { return std::tuple(each.item(), each.damage(), each.note()); });
    return is_known && is_past(known) ? known : add_to(known, std::move(act));
  }

  v1::BuildingInspection add_photograph(const v1::AddPhotographRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_PHOTOGRAPH, request);
    require_id("finding", request.finding());
    v1::Photograph& photograph = *act.mutable_photograph() = examine_photograph(request.data());
    photograph.set_id(id_or_new(request.id(), photograph.sha256()));
    photograph.set_name(act.name());
    photograph.set_finding(request.finding());
    photograph.set_file_name(checked_line(
        "the file's name", first_characters(request.file_name(), kLongestPlace), kLongestPlace));
    v1::BuildingInspection known = inspection(request.inspection());
    const bool is_known = is_repeat("photograph", known.photographs(), photograph, kMostPhotographs,
                                    [](const auto& each) { return each.sha256(); });
    if (is_known && is_past(known)) return known;
    v1::PhotographFile file;
    file.set_building(request.building());
    file.set_sha256(photograph.sha256());
    file.set_content_type(photograph.content_type());
    *file.mutable_time() = to_timestamp(wall_clock_ns());
    file.set_data(request.data());
    store_.put(file);
    // The file comes first, so that no act ever names one that a crash has taken.
    if (!store_.sync()) {
      throw ApiError(ErrorCode::kUnavailable,
                     "the photograph could not be written to disk; send it again later");
    }
    return add_to(known, std::move(act));
  }

  v1::BuildingState post_placard(const v1::PostPlacardRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_PLACARD, request);
    if (request.kind() == v1::PLACARD_KIND_UNSPECIFIED ||
        !v1::PlacardKind_IsValid(request.kind())) {
      throw std::invalid_argument("give the placard's kind: inspected, restricted use or unsafe");
    }
    act.set_placard(request.kind());
    act.set_note(required_note("the reason", request.reason()));
    if (request.kind() == v1::PLACARD_KIND_RESTRICTED_USE) {
      act.set_restrictions(required_note("the restrictions", request.restrictions()));
    } else if (!trimmed(request.restrictions()).empty()) {
      throw std::invalid_argument("only a placard for restricted use has restrictions");
    }
    if (request.reset() && request.kind() == v1::PLACARD_KIND_UNSAFE) {
      throw std::invalid_argument("an unsafe building is not reopened; post the placard alone");
    }
    require_basis(request.basis());
    perform({.act = std::move(act), .basis = request.basis(), .then_reset = request.reset()});
    return entry_->owner->describe();
  }

  v1::BuildingState record_repair(const v1::RecordRepairRequest& request) const {
    v1::Act act = act_for(caller_, v1::ACT_KIND_REPAIR, request);
    act.set_note(required_note("a note on what was repaired", request.note()));
    const int count = entry_->description.stories_size();
    for (const int story : std::set(request.stories().begin(), request.stories().end())) {
      if (story < 1 || story > count) {
        throw std::invalid_argument(
            fmt::format("there is no story {}; the building has stories 1 to {}", story, count));
      }
      act.add_stories(story);
    }
    require_basis(request.basis());
    perform({.act = std::move(act), .basis = request.basis()});
    return entry_->owner->describe();
  }

 private:
  // Whether the inspection has it already. Throws if its id is another's, or there is no room.
  template <typename List, typename Thing, typename Content>
  static bool is_repeat(std::string_view noun, const List& list, const Thing& thing, int most,
                        const Content& content) {
    const auto same = std::ranges::find(list, thing.id(), &Thing::id);
    if (same != list.end() && content(*same) != content(thing)) {
      throw std::invalid_argument(
          fmt::format("another {} has the id {}; choose a new one", noun, in_quotes(thing.id())));
    }
    if (same == list.end() && list.size() >= most) {
      throw ApiError(ErrorCode::kFailedPrecondition,
                     fmt::format("an inspection holds at most {} {}s", most, noun));
    }
    return same != list.end();
  }

  // A repeat for the latest goes to the building all the same, to be answered once it is on disk.
  bool is_past(const v1::BuildingInspection& known) const {
    return known.id() != latest_inspection(*entry_->owner).id();
  }

  void perform(Perform request) const {
    entry_->owner->ask([&](Ticket ticket) {
      request.ticket = ticket;
      return request;
    });
  }

  v1::BuildingInspection add_to(const v1::BuildingInspection& known, v1::Act act) const {
    act.set_inspection(known.id());
    perform({.act = std::move(act)});
    return inspection(known.id());
  }

  const Caller& caller_;
  db::Store& store_;
  Portfolio::EntryPointer entry_;
};

v1::ListInspectionsResponse list_open(const Caller& caller, const Portfolio& portfolio) {
  v1::ListInspectionsResponse response;
  for (const auto& entry : portfolio.listed()) {
    if (!caller.may_see(entry->description.id())) continue;
    const v1::BuildingInspection inspection = entry->owner->duty() == Duty::kAway
                                                  ? portfolio.describe(*entry).inspection()
                                                  : latest_inspection(*entry->owner);
    if (is_open(inspection)) *response.add_inspections() = summary_of(inspection);
  }
  std::ranges::stable_sort(*response.mutable_inspections(), std::greater(),
                           [](const auto& each) { return each.open_time().seconds(); });
  return response;
}

v1::ListInspectionsResponse list_past(const Caller& caller, const db::Store& store,
                                      const v1::ListInspectionsRequest& request) {
  db::Query query = page_query(caller, request);
  query.equal = {{"kind", "inspection_opened"}};
  const db::Page<v1::Act> openings = reading([&] { return store.list<v1::Act>(query); });
  std::vector<std::string> ids;
  ids.reserve(openings.records.size());
  for (const v1::Act& act : openings.records) ids.push_back(act.inspection());
  auto inspections = stored_inspections(store, request.building(), ids);
  v1::ListInspectionsResponse response;
  response.set_next_page_token(openings.next_page_token);
  for (const std::string& id : ids) *response.add_inspections() = summary_of(inspections[id]);
  return response;
}

void send_photograph(const db::Store& store, const v1::GetPhotographRequest& request,
                     Outlet& outlet) {
  constexpr std::size_t kNameDigits = 12;
  v1::PhotographFile file;
  if (!reading([&] { return store.get(request.building() + "/" + request.sha256(), file); })) {
    throw ApiError(ErrorCode::kNotFound, "the building has no such photograph");
  }
  // Under a name of ours, so that the sender cannot choose how it is opened.
  send_file(
      file.sha256().substr(0, kNameDigits) + (file.content_type() == "image/png" ? ".png" : ".jpg"),
      file.content_type(), file.data(), outlet);
}

}  // namespace

void add_inspection_routes(const Portfolio& portfolio, db::Store& store, Api& api) {
  const std::string service = "plumbline.v1.InspectionService.";
  const auto add = [&]<typename Request, typename Response>(
                       const char* rpc, Role role, const std::string& path,
                       Response (BuildingActs::*act)(const Request&) const) {
    api.add_unary<Request>(
        {service + rpc, role, "POST /buildings/{building}/" + path},
        [&portfolio, &store, act](const Caller& caller, const Request& request) {
          return (BuildingActs(caller, portfolio, store, request.building()).*act)(request);
        });
  };
  const std::string one = "inspections/{inspection}";
  add("OpenInspection", Role::kOperate, "inspections", &BuildingActs::open);
  add("AssignInspection", Role::kOperate, one + "/assign", &BuildingActs::assign);
  add("RecordFinding", Role::kInspect, one + "/findings", &BuildingActs::record_finding);
  add("AddPhotograph", Role::kInspect, one + "/photographs", &BuildingActs::add_photograph);
  add("PostPlacard", Role::kOperate, "placard", &BuildingActs::post_placard);
  add("RecordRepair", Role::kOperate, "repairs", &BuildingActs::record_repair);
  api.add_unary<v1::ListInspectionsRequest>(
      {service + "ListInspections", Role::kRead, "GET /inspections"},
      [&](const Caller& caller, const auto& request) {
        if (request.building().empty()) return list_open(caller, portfolio);
        find_for(caller, portfolio, request.building(), true);
        return list_past(caller, store, request);
      });
  api.add_unary<v1::GetInspectionRequest>(
      {service + "GetInspection", Role::kRead, "GET /buildings/{building}/" + one},
      [&](const Caller& caller, const auto& request) {
        return BuildingActs(caller, portfolio, store, request.building())
            .inspection(request.inspection());
      });
  api.add_stream<v1::GetPhotographRequest>(
      {service + "GetPhotograph", Role::kRead, "GET /buildings/{building}/photographs/{sha256}"},
      [&](const Caller& caller, const auto& request, const auto& outlet) {
        find_for(caller, portfolio, request.building(), true);
        send_photograph(store, request, *outlet);
      });
}

}  // namespace plumbline::server
