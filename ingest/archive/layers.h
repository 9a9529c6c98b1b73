#pragma once

#include <span>
#include <string>
#include <vector>

#include "ingest/archive/archive.h"

// A clock that steps back gives new samples the times of old ones. Both are kept: the first to
// come in layer 0, and each that differs from all before it in the next layer up.
namespace plumbline::ingest {

// A clock that stands still would otherwise make a layer of every block.
inline constexpr int kMostLayers = 32;

struct LayeredBlock {
  SampleBlock block;
  int layer = 0;
};

// The archive's name for a layer of a building: "hotel", "hotel@1", ...
std::string layer_name(const std::string& building, int layer);

// False when the blocks can go straight to layer 0: neither the archive nor another of them has
// their times, but for the sample or two by which a slow clock overlaps. Reads no file.
bool needs_comparing(const Archive& archive, const std::string& building,
                     std::span<const SampleBlock> blocks);

// By layer, what the archive holds for the times of `blocks`.
using HeldSamples = std::vector<std::vector<SampleBlock>>;
HeldSamples read_held(const Archive& archive, const std::string& building,
                      std::span<const SampleBlock> blocks);

// For when the archive cannot be read: samples that differ from any, in each layer that has some of
// those times.
HeldSamples assume_held(const Archive& archive, const std::string& building,
                        std::span<const SampleBlock> blocks);

// The parts of `blocks` that repeat nothing, in order, each with the lowest layer that is free for
// it. That is kMostLayers where none is.
std::vector<LayeredBlock> assign_layers(std::span<const SampleBlock> blocks, HeldSamples held);

}  // namespace plumbline::ingest
