#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ingest/samples/sample_block.h"

// A parcel is some blocks of one building, packed: the form in which samples wait in memory and in
// the journal. Unlike miniSEED it stays small when a block has only a few samples.
namespace plumbline::ingest {

std::string pack_parcel(std::string_view building, std::span<const SampleBlock> blocks);

// These throw std::runtime_error for bytes that pack_parcel cannot have written.

// Takes the first off a run of parcels.
std::string_view next_parcel(std::string_view& parcels);
std::string_view building_of_parcel(std::string_view parcel);
void unpack_parcel(std::string_view parcel, std::vector<SampleBlock>& blocks);

}  // namespace plumbline::ingest
