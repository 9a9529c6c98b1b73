#include "ingest/miniseed/steim.h"

#include <algorithm>
#include <array>

#include "base/byte_order.h"

namespace plumbline::ingest {
namespace {

// A frame is sixteen words. The first holds a two-bit code for each. In a record's first frame the
// next two are its first and last samples.
constexpr int kFrameWords = 16;
constexpr int kWordBytes = 4;
constexpr int kFirstDataWordOfFirstFrame = 3;
constexpr int kMostInWord = 7;

// How one word holds its differences.
struct Packing {
  int count = 0;  // Negative where the format defines no packing.
  int bits = 0;
};

// By the word's code, then by its own top two bits.
using PackingTable = std::array<std::array<Packing, 4>, 4>;
constexpr std::array<Packing, 4> always(Packing packing) {
  return {packing, packing, packing, packing};
}
constexpr PackingTable kSteim1 = {always({}), always({4, 8}), always({2, 16}), always({1, 32})};
constexpr PackingTable kSteim2 = {always({}),
                                  always({4, 8}),
                                  {{{-1, 0}, {1, 30}, {2, 15}, {3, 10}}},
                                  {{{5, 6}, {6, 5}, {7, 4}, {-1, 0}}}};

// kSteim2 the other way round, by the count of differences.
struct Steim2Word {
  int bits;
  std::uint32_t code;
  std::uint32_t top;
};
constexpr std::array<Steim2Word, kMostInWord + 1> kSteim2Words = {
    {{}, {30, 2, 1}, {15, 2, 2}, {10, 2, 3}, {8, 1, 0}, {6, 3, 0}, {5, 3, 1}, {4, 3, 2}}};

// Little-endian writers swap each difference that fills whole bytes, and not the word.
std::uint32_t in_big_endian_order(std::uint32_t word, int bits) {
  if (bits == 8) return swap_bytes(word);
  return bits == 16 ? std::rotl(word, 16) : word;
}

}  // namespace

std::string_view decode_steim(SteimLevel level, std::string_view frames, std::endian order,
                              std::span<double> samples) {
  if (samples.empty()) return {};
  if (frames.size() < kSteimFrameBytes) return "it has no whole Steim frame";
  const PackingTable& table = level == SteimLevel::kOne ? kSteim1 : kSteim2;
  // Unsigned, since a sum of Steim 1 differences may wrap.
  auto sample = load_number<std::uint32_t>(frames.data() + kWordBytes, order);
  const auto last = load_number<std::uint32_t>(frames.data() + 2 * kWordBytes, order);
  std::size_t done = 0;
  for (int first = kFirstDataWordOfFirstFrame; frames.size() >= kSteimFrameBytes; first = 1) {
    const auto codes = load_number<std::uint32_t>(&frames[0], order);
    for (int place = first; place < kFrameWords; ++place) {
      auto word = load_number<std::uint32_t>(frames.data() + place * kWordBytes, order);
      const auto [count, bits] = table[(codes >> (30 - 2 * place)) & 3][word >> 30];
      if (count < 0) return "a Steim word has an undefined packing";
      if (order == std::endian::little) word = in_big_endian_order(word, bits);
      for (int left = count; left > 0; --left) {
        // The first difference reaches back to the previous record, and is not needed.
        if (done > 0)
          sample += static_cast<std::int32_t>(word << (32 - left * bits)) >> (32 - bits);
        samples[done] = static_cast<std::int32_t>(sample);
        if (++done == samples.size()) {
          return sample == last ? "" : "its Steim differences do not add up to its last sample";
        }
      }
    }
    frames.remove_prefix(kSteimFrameBytes);
  }
  return "its Steim frames hold fewer samples than its header says";
}

std::size_t encode_steim2(std::span<const double> samples, double previous,
                          std::span<char> frames) {
  if (samples.empty() || frames.size() < kSteimFrameBytes) return 0;
  constexpr std::endian kOrder = std::endian::big;
  std::size_t done = 0;
  for (std::size_t at = 0; at + kWordBytes < frames.size(); at += kSteimFrameBytes) {
    const auto words =
        static_cast<int>(std::min(kSteimFrameBytes, frames.size() - at) / kWordBytes);
    std::uint32_t codes = 0;
    for (int place = at == 0 ? kFirstDataWordOfFirstFrame : 1;
         place < words && done < samples.size(); ++place) {
      const auto most = static_cast<int>(std::min<std::size_t>(kMostInWord, samples.size() - done));
      std::array<std::int32_t, kMostInWord> differences;
      std::uint32_t magnitudes = 0;
      int count = 0;
      for (; count < most; ++count) {
        const auto difference = static_cast<std::int32_t>(samples[done + count] - previous);
        magnitudes |= difference ^ (difference >> 31);
        if (magnitudes >> (kSteim2Words[count + 1].bits - 1) != 0) break;
        differences[count] = difference;
        previous = samples[done + count];
      }
      const auto [bits, code, top] = kSteim2Words[count];
      std::uint32_t word = 0;
      for (int i = 0; i < count; ++i) word = word << bits | (differences[i] & ((1U << bits) - 1));
      store_number(&frames[at + place * kWordBytes], word | top << 30, kOrder);
      codes |= code << (30 - 2 * place);
      done += count;
    }
    store_number(&frames[at], codes, kOrder);
  }
  store_number(&frames[kWordBytes], static_cast<std::int32_t>(samples.front()), kOrder);
  store_number(&frames[2 * kWordBytes], static_cast<std::int32_t>(previous), kOrder);
  return done;
}

}  // namespace plumbline::ingest
