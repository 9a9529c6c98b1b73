#pragma once

#include <algorithm>
#include <string_view>

#include "estimators/loss/loss_model.h"
#include "server/loss/loss_settings.h"
#include "server/loss/posterior_demands.h"

namespace plumbline::v1 {
class LossEstimate;
class RepairCost;
}  // namespace plumbline::v1

namespace plumbline::server {

void set_repair_cost(const estimators::CostEstimate& cost, v1::RepairCost& message);

// Of an assessment or a loss.
template <typename Message>
bool has_notice(const Message& message, std::string_view code) {
  return std::ranges::any_of(message.notices(),
                             [&](const auto& notice) { return notice.code() == code; });
}

// Says that the true cost may lie above the band, and why. A reason is given once.
void mark_lower_bound(const estimators::Notice& reason, v1::LossEstimate& message);

// What is known before any shaking: the basis, the note and the money. `settings` may be null.
v1::LossEstimate describe_basis(const LossSettings* settings);

v1::LossEstimate describe_loss(const LossSettings& settings, const estimators::Loss& loss,
                               const DemandGaps& gaps = {});

}  // namespace plumbline::server
