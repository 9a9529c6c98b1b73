#include "server/cluster/forwarding.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include <algorithm>
#include <array>
#include <thread>

#include "base/digest.h"
#include "plumbline/cluster/node.pb.h"
#include "server/api/routes/routes.h"

namespace plumbline::server {
namespace {

namespace pb = google::protobuf;

constexpr std::array kForwarded = {
    "AddPhotograph", "AssignInspection", "ExportReport",    "ExportWaveforms", "ExportYearlyReport",
    "GetInspection", "GetState",         "GetYearlyReport", "ImportEvents",    "ImportSamples",
    "ListModes",     "OpenInspection",   "PostPlacard",     "ReanalyzeEvent",  "RecordFinding",
    "RecordRepair",  "RepriceEvent",     "ResetBuilding",   "RunDrill",        "SubmitEpoch",
    "SubmitSurvey",  "WatchLive"};

std::string text_field(const pb::Message& request, const char* name) {
  const pb::FieldDescriptor* field = request.GetDescriptor()->FindFieldByName(name);
  return field != nullptr ? request.GetReflection()->GetString(request, field) : "";
}

ClientHeaders on_behalf_of(const Caller& caller) {
  cluster::OnBehalf who;
  who.set_name(caller.name);
  who.set_peer(caller.peer);
  who.set_token_sha256(caller.token_sha256);
  who.set_is_person(caller.is_person);
  who.set_account(caller.account);
  return {{kOnBehalfHeader, who.SerializeAsString()}};
}

// `response` is the first.
void relay(Peer::Call& call, pb::Message& response, Outlet& outlet) {
  try {
    while (outlet.send_paced(response) && call.read(response)) {
    }
    outlet.close();
  } catch (const ApiError& error) {
    outlet.close(error);
  } catch (const ServerUnreachable& error) {
    outlet.close(ApiError(ErrorCode::kUnavailable, error.what()));
  }
}

class Forwarder {
 public:
  Forwarder(std::string node, const CurrentPlan& plan, const Peers& peers, const db::Store& store,
            const pb::MethodDescriptor& method, Role role)
      : node_(std::move(node)),
        plan_(plan),
        peers_(peers),
        store_(store),
        method_(method),
        role_(role) {}

  // Returns false if the call is to be answered here.
  bool forward(const Caller& caller, const pb::Message& request,
               const std::shared_ptr<Outlet>& outlet) const {
    if (caller.from_node) return false;
    // The dispatcher has checked the caller against a building, and event_for() does for an event.
    const bool names_building = request.GetDescriptor()->FindFieldByName("building") != nullptr;
    const std::string id = names_building
                               ? text_field(request, "building")
                               : event_for(caller, store_, text_field(request, "event")).building();
    const std::shared_ptr<const Plan> plan = plan_.get();
    const BuildingPlan* building = plan->find(id);
    if (building == nullptr || (is_watch() && building->claim.runs)) return false;
    for (const std::string& node : building->runners) {
      if (node == node_) return false;
      const std::shared_ptr<Peer> peer = peers_.find(node);
      if (peer && pass_to(*peer, caller, request, outlet)) return true;
    }
    // This node can at least say that it does not know the state.
    if (building->claim.runs || is_watch() || method_.name() == "GetState") return false;
    throw ApiError(ErrorCode::kUnavailable, "the nodes that run " + id + " are out of reach");
  }

 private:
  bool is_watch() const { return method_.name() == "WatchLive"; }

  bool pass_to(Peer& peer, const Caller& caller, const pb::Message& request,
               const std::shared_ptr<Outlet>& outlet) const {
    const std::shared_ptr<pb::Message> response(
        pb::MessageFactory::generated_factory()->GetPrototype(method_.output_type())->New());
    std::shared_ptr<Peer::Call> call;
    try {
      call = peer.call(std::string(method_.full_name()), request, on_behalf_of(caller));
      if (!call->read(*response)) {
        outlet->close();
        return true;
      }
    } catch (const ServerUnreachable&) {
      if (!call || role_ == Role::kRead) return false;
      throw ApiError(ErrorCode::kUnavailable,
                     "the building's node stopped answering, so this may or may not have been "
                     "done; look, then send it again");
    }
    if (!is_watch()) {
      relay(*call, *response, *outlet);
    } else {
      // A watch would keep one of the route's few threads for hours. The limit on watchers bounds
      // these, and each ends with its client or its link.
      std::thread([call, response, outlet] { relay(*call, *response, *outlet); }).detach();
    }
    return true;
  }

  const std::string node_;
  const CurrentPlan& plan_;
  const Peers& peers_;
  const db::Store& store_;
  const pb::MethodDescriptor& method_;
  const Role role_;
};

}  // namespace

void forward_to_leaders(const std::string& node, const CurrentPlan& plan, const Peers& peers,
                        const db::Store& store, Api& api) {
  std::size_t found = 0;
  for (Route& route : api.routes()) {
    const pb::MethodDescriptor& method =
        *pb::DescriptorPool::generated_pool()->FindMethodByName(route.endpoint.rpc);
    if (std::ranges::count(kForwarded, method.name()) == 0) continue;
    const auto forwarder =
        std::make_shared<const Forwarder>(node, plan, peers, store, method, route.endpoint.role);
    ++found;
    route.open = [forwarder, open = std::move(route.open)](const Caller& caller,
                                                           const std::shared_ptr<Outlet>& outlet) {
      return Receiver(
          [forwarder, caller, outlet, here = open(caller, outlet)](const pb::Message* request) {
            if (request == nullptr || !forwarder->forward(caller, *request, outlet)) here(request);
          });
    };
  }
  if (found != kForwarded.size()) throw std::logic_error("a route to be forwarded is not served");
}

std::optional<Caller> identify_node(const Credentials& credentials, const std::string& secret) {
  const std::string shown = credentials.header(kNodeHeader);
  if (shown.empty()) return std::nullopt;
  // Digests are compared, so that the time taken tells nothing of the secret.
  if (secret.empty() || sha256(shown) != sha256(secret)) {
    throw ApiError(ErrorCode::kUnauthenticated, "that is not this cluster's secret");
  }
  cluster::OnBehalf who;
  who.ParseFromString(credentials.header(kOnBehalfHeader));
  return Caller{.name = who.name(),
                .peer = who.peer(),
                .roles = {Role::kRead, Role::kIngest, Role::kInspect, Role::kOperate},
                .token_sha256 = who.token_sha256(),
                .is_person = who.is_person(),
                .account = who.account(),
                .from_node = true};
}

}  // namespace plumbline::server
