#include "server/cluster/peers.h"

#include <algorithm>

#include "server/api/routes/block_message.h"

namespace plumbline::server {
namespace {

using Receipt = BuildingOwner::Receipt;

// One packet on its way to several nodes.
class Spreading final : public PacketListener {
 public:
  Spreading(std::size_t nodes, std::function<void(const Receipt&)> acknowledge)
      : unanswered_(nodes), acknowledge_(std::move(acknowledge)) {}

  void on_overdue() override {
    const std::scoped_lock lock(mutex_);
    ++overdue_;
    acknowledge_if_due();
  }

  void on_answer(const v1::StreamSamplesResponse& answer, bool was_overdue) override {
    Receipt receipt = {answer.repeated_samples(), answer.late_samples()};
    if (!answer.stored()) receipt.failure = answer.storage_error();
    // The nodes' files differ.
    if (!answer.rejections().empty()) receipt.failure = answer.rejections(0).reason();
    take(receipt, was_overdue);
  }

  void take(const Receipt& receipt, bool was_overdue = false) {
    const std::scoped_lock lock(mutex_);
    --unanswered_;
    overdue_ -= was_overdue ? 1 : 0;
    if (!best_ || best_->failure) best_ = receipt;
    acknowledge_if_due();
  }

 private:
  void acknowledge_if_due() {
    const bool is_due = unanswered_ == 0 || (unanswered_ == overdue_ && best_ && !best_->failure);
    if (is_due && acknowledge_) std::exchange(acknowledge_, nullptr)(*best_);
  }

  std::mutex mutex_;
  std::size_t unanswered_;
  std::size_t overdue_ = 0;
  std::optional<Receipt> best_;
  std::function<void(const Receipt&)> acknowledge_;
};

std::shared_ptr<const v1::StreamSamplesRequest> to_request(const std::string& building,
                                                           const BuildingOwner::Packet& packet) {
  auto request = std::make_shared<v1::StreamSamplesRequest>();
  request->set_building(building);
  request->set_end_of_record(packet.end_of_record);
  request->set_replayed(packet.replayed);
  for (const ingest::SampleBlock& block : packet.blocks) *request->add_blocks() = to_message(block);
  return request;
}

}  // namespace

void Peers::connect(const std::vector<Member>& members, const std::string& secret) {
  std::map<std::string, std::shared_ptr<Peer>> peers;
  for (const Member& member : members) {
    if (member.name == node_ || member.report->address.empty()) continue;
    const ClientTarget target = {.address = member.report->address,
                                 .pinned_certificate = member.report->certificate,
                                 .headers = {{kNodeHeader, secret}},
                                 .is_node = true};
    const std::shared_ptr<Peer> known = find(member.name);
    peers[member.name] =
        known && known->target() == target ? known : std::make_shared<Peer>(member.name, target);
  }
  std::unique_lock lock(mutex_);
  peers_.swap(peers);
  lock.unlock();
  for (const auto& [name, old] : peers) {
    if (find(name) != old) old->stop();
  }
}

std::shared_ptr<Peer> Peers::find(const std::string& node) const {
  const std::scoped_lock lock(mutex_);
  const auto found = peers_.find(node);
  return found != peers_.end() ? found->second : nullptr;
}

bool Peers::can_reach(const std::string& node) const {
  const std::shared_ptr<Peer> peer = find(node);
  return peer && peer->is_reachable();
}

void Peers::spread(const BuildingPlan& plan, BuildingOwner& own,
                   BuildingOwner::Packet packet) const {
  std::vector<std::shared_ptr<Peer>> others;
  for (const std::string& node : plan.takers) {
    if (std::shared_ptr<Peer> peer = find(node)) others.push_back(std::move(peer));
  }
  if (others.empty()) return own.ingest(std::move(packet));
  const bool is_taken_here = plan.claim.runs || std::ranges::none_of(others, &Peer::is_reachable);
  const auto spreading = std::make_shared<Spreading>(others.size() + (is_taken_here ? 1 : 0),
                                                     std::move(packet.acknowledge));
  const auto request = to_request(own.id(), packet);
  if (is_taken_here) {
    packet.acknowledge = [spreading](const Receipt& receipt) { spreading->take(receipt); };
    own.ingest(std::move(packet));
  }
  for (const std::shared_ptr<Peer>& peer : others) peer->pass_on(request, spreading);
}

}  // namespace plumbline::server
