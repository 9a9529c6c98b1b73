#pragma once

#include "ingest/samples/sample_block.h"
#include "plumbline/v1/ingest_service.pb.h"

namespace plumbline::server {

inline constexpr int kMostSamplesInBlock = 65'536;

v1::SampleBlock to_message(const ingest::SampleBlock& block);

// Throws std::invalid_argument, naming the channel and the cause, for a block that is not valid.
ingest::SampleBlock from_message(const v1::SampleBlock& message);

}  // namespace plumbline::server
