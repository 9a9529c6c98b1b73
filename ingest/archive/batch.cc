#include "ingest/archive/batch.h"

#include <stdexcept>

#include "base/byte_order.h"
#include "ingest/miniseed/encode.h"

// Little-endian. A batch is its length in 32 bits, the building's name, and blocks. A block is the
// channel's name, the start, the rate, a byte of flags, a byte for the ValueType, the count, and
// the values. Counts and the lengths of names are varints, and whole values are the zigzag varints
// of their differences.
namespace plumbline::ingest {
namespace {

using Length = std::uint32_t;
constexpr std::size_t kLongestVarint = 10;
constexpr std::uint8_t kClipped = 1, kCalibration = 2, kDoubtfulTime = 4;

class Packer {
 public:
  explicit Packer(char* at) : at_(at) {}

  template <typename T>
  void number(T value) {
    store_number(at_, value);
    at_ += sizeof value;
  }
  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) *at_++ = static_cast<char>(value | 0x80);
    *at_++ = static_cast<char>(value);
  }
  void text(std::string_view value) {
    varint(value.size());
    at_ += value.copy(at_, value.size());
  }
  char* end() const { return at_; }

 private:
  char* at_;
};

[[noreturn]] void refuse() {
  throw std::runtime_error("the archive's journal holds an entry that this version cannot read");
}

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  std::string_view bytes(std::uint64_t count) {
    if (count > rest_.size()) refuse();
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }
  template <typename T>
  T number() {
    return load_number<T>(&bytes(sizeof(T)).front());
  }
  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = number<std::uint8_t>();
      value |= std::uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return value;
    }
    refuse();
  }
  // Each varint has one byte whose top bit is clear, and those are counted eight at a time.
  void skip_varints(std::uint64_t count) {
    constexpr std::uint64_t kOnes = 0x0101'0101'0101'0101;
    while (count >= sizeof kOnes) count -= (~number<std::uint64_t>() >> 7 & kOnes) * kOnes >> 56;
    for (; count > 0; --count) varint();
  }
  std::string_view text() { return bytes(varint()); }
  std::size_t left() const { return rest_.size(); }

 private:
  std::string_view rest_;
};

// By value, so that the compiler knows that the bytes written cannot be the packer itself.
Packer pack_values(Packer out, std::span<const double> values) {
  const ValueType type = narrowest_type(values);
  out.number(static_cast<std::uint8_t>(type));
  out.varint(values.size());
  if (type == ValueType::kInt32) {
    std::int64_t previous = 0;
    for (const double value : values) {
      const std::int64_t step = static_cast<std::int64_t>(value) - previous;
      out.varint(static_cast<std::uint64_t>(step) << 1 ^ static_cast<std::uint64_t>(step >> 63));
      previous += step;
    }
  } else if (type == ValueType::kFloat32) {
    for (const double value : values) out.number(static_cast<float>(value));
  } else {
    for (const double value : values) out.number(value);
  }
  return out;
}

std::vector<double> unpack_values(Unpacker& in) {
  const auto type = static_cast<ValueType>(in.number<std::uint8_t>());
  const std::uint64_t count = in.varint();
  if (count > in.left()) refuse();
  std::vector<double> values(count);
  if (type == ValueType::kInt32) {
    std::uint64_t sum = 0;
    for (double& value : values) {
      const std::uint64_t zigzag = in.varint();
      sum += zigzag >> 1 ^ -(zigzag & 1);
      value = static_cast<std::int32_t>(sum);
    }
  } else if (type == ValueType::kFloat32) {
    for (double& value : values) value = in.number<float>();
  } else if (type == ValueType::kFloat64) {
    for (double& value : values) value = in.number<double>();
  } else {
    refuse();
  }
  return values;
}

// Returns their count.
std::uint64_t skip_values(Unpacker& in) {
  const auto type = static_cast<ValueType>(in.number<std::uint8_t>());
  const std::uint64_t count = in.varint();
  if (count > in.left() || type > ValueType::kFloat64) refuse();
  if (type == ValueType::kInt32) {
    in.skip_varints(count);
  } else {
    in.bytes(count * (type == ValueType::kFloat32 ? sizeof(float) : sizeof(double)));
  }
  return count;
}

}  // namespace

std::string pack_batch(std::string_view building, std::span<const SampleBlock> blocks) {
  constexpr std::size_t kMostBlockOverhead = 2 * kLongestVarint + 18;
  std::size_t most = sizeof(Length) + kLongestVarint + building.size();
  for (const SampleBlock& block : blocks) {
    most += kMostBlockOverhead + block.channel.size() + block.values.size() * sizeof(double);
  }
  std::string room(most, '\0');
  Packer out(room.data() + sizeof(Length));
  out.text(building);
  for (const SampleBlock& block : blocks) {
    out.text(block.channel);
    out.number(block.start_ns);
    out.number(block.sample_rate_hz);
    out.number<std::uint8_t>((block.flags.clipped ? kClipped : 0) |
                             (block.flags.calibration ? kCalibration : 0) |
                             (block.flags.doubtful_time ? kDoubtfulTime : 0));
    out = pack_values(out, block.values);
  }
  const std::size_t size = out.end() - room.data();
  store_number(room.data(), static_cast<Length>(size - sizeof(Length)));
  return room.substr(0, size);
}

std::string_view next_batch(std::string_view& batches) {
  Unpacker in(batches);
  const std::size_t size = sizeof(Length) + in.bytes(in.number<Length>()).size();
  const std::string_view batch = batches.substr(0, size);
  batches.remove_prefix(size);
  return batch;
}

std::string_view building_of_batch(std::string_view batch) {
  Unpacker in(batch);
  in.number<Length>();
  return in.text();
}

void unpack_batch(std::string_view batch, std::vector<SampleBlock>& blocks) {
  Unpacker in(batch);
  in.number<Length>();
  in.text();
  while (in.left() > 0) {
    SampleBlock& block = blocks.emplace_back();
    block.channel = in.text();
    block.start_ns = in.number<TimeNs>();
    block.sample_rate_hz = in.number<double>();
    const auto flags = in.number<std::uint8_t>();
    block.flags = {.clipped = (flags & kClipped) != 0,
                   .calibration = (flags & kCalibration) != 0,
                   .doubtful_time = (flags & kDoubtfulTime) != 0};
    block.values = unpack_values(in);
  }
}

std::vector<BlockPlace> skim_batch(std::string_view batch) {
  std::vector<BlockPlace> places;
  Unpacker in(batch);
  in.number<Length>();
  in.text();
  while (in.left() > 0) {
    const std::string_view channel = in.text();
    const SampleBlock timing = {.start_ns = in.number<TimeNs>(),
                                .sample_rate_hz = in.number<double>()};
    in.number<std::uint8_t>();
    places.push_back(
        {channel, {timing.start_ns, timing.time_of(skip_values(in))}, timing.sample_rate_hz});
  }
  return places;
}

}  // namespace plumbline::ingest
