#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ingest/samples/sample_block.h"

// A batch is some blocks of one building, packed: the form in which samples wait in memory and in
// the journal. Unlike miniSEED it stays small when a block has only a few samples.
namespace plumbline::ingest {

std::string pack_batch(std::string_view building, std::span<const SampleBlock> blocks);

// These throw std::runtime_error for bytes that pack_batch cannot have written.

// Takes the first off a run of batches.
std::string_view next_batch(std::string_view& batches);
std::string_view building_of_batch(std::string_view batch);
void unpack_batch(std::string_view batch, std::vector<SampleBlock>& blocks);

// Where a block lies. Its channel points into the batch.
struct BlockPlace {
  std::string_view channel;
  TimeWindow window;
  double sample_rate_hz = 0;
};
// Many times quicker than unpacking, since it steps over the values.
std::vector<BlockPlace> skim_batch(std::string_view batch);

}  // namespace plumbline::ingest
