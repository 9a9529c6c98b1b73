#pragma once

#include "tests/bench/server/load/figures.h"

// The least that any server must do: receive the packets, decode them into blocks, and on gRPC
// answer each. It runs on one thread of this program, and the city's names choose the protocol.
namespace plumbline::bench {

struct BareCost {
  double cores = 0;
  Delays delays;  // From when each packet was due until it was decoded.
};

// For a few seconds of the city's packets, in real time.
BareCost measure_bare_cost(const City& city);

// From the receiver's start until it has answered a packet of each building, over gRPC.
double measure_bare_start_s(const City& city);

}  // namespace plumbline::bench
