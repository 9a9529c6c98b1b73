#pragma once

#include <string>
#include <string_view>

#include "estimators/survey/factor_graph.h"

// The text format of g2o, the graph optimiser of Kümmerle and others.

namespace plumbline::server {

// Whether a line of it starts as g2o's do.
bool is_g2o(std::string_view text);

// The nodes come in the order of their ids. Throws std::invalid_argument with the file and line.
estimators::survey::FactorGraph read_g2o(std::string_view text, const std::string& name);

}  // namespace plumbline::server
