#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "ingest/miniseed/decode.h"

namespace plumbline::ingest {

inline constexpr std::size_t kLongestSeedLinkLine = 1024;
inline constexpr std::size_t kLargestSeedLinkInfoBytes = 16 << 20;

struct SeedLinkFrame {
  enum class Kind {
    kNeedMore,
    kData,     // `record` may be damaged, or of a format that is not miniSEED.
    kInfo,     // A whole answer to INFO, in `text`.
    kRefusal,  // An ERROR line, in `text`.
    kEnd,
    kGarbage,
  };

  Kind kind = Kind::kNeedMore;
  std::uint64_t sequence = 0;
  MiniseedRecord record;
  std::string text;
  std::string packed;  // Unless empty, the record's bytes: its samples have not been unpacked.

  void unpack();
};

// Later leaves the samples of each record in SeedLinkFrame::packed.
enum class Unpacking { kAtOnce, kLater };

// Cuts what a SeedLink server sends into lines, and then into packets of either version.
class SeedLinkReader {
 public:
  explicit SeedLinkReader(Unpacking unpacking = Unpacking::kAtOnce) : unpacking_(unpacking) {}

  void feed(std::string_view bytes);
  // Without its CR LF, and with only printable ASCII. One that is too long is cut.
  std::optional<std::string> next_line();
  SeedLinkFrame next_frame();
  // Whether a packet comes next, and not a line.
  bool is_at_packet() const { return rest().starts_with('S') || searching_ || bytes_to_skip_ > 0; }

 private:
  std::string_view rest() const { return std::string_view(buffer_).substr(read_); }
  // These give nothing when they have stepped over something.
  std::optional<SeedLinkFrame> read_version_3();
  std::optional<SeedLinkFrame> read_version_4();
  bool find_version_3_packet();
  SeedLinkFrame data_frame(std::uint64_t sequence, std::string_view bytes) const;

  Unpacking unpacking_;
  std::string buffer_;
  std::string info_;  // The parts of an answer so far.
  std::size_t read_ = 0;
  std::size_t bytes_to_skip_ = 0;
  bool searching_ = false;
};

}  // namespace plumbline::ingest
