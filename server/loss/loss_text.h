#pragma once

#include <string>

namespace plumbline::v1 {
class LossEstimate;
}  // namespace plumbline::v1

namespace plumbline::server {

// For a terminal: whole lines, the last with its line end.
std::string format_loss(const v1::LossEstimate& loss);

}  // namespace plumbline::server
