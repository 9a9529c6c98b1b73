#pragma once

#include <cstddef>
#include <cstdint>

// Where things are in a miniSEED record, in bytes from its start.
namespace plumbline::ingest::miniseed {

enum Encoding : std::uint8_t {
  kText = 0,
  kInt16 = 1,
  kInt32 = 3,
  kFloat32 = 4,
  kFloat64 = 5,
  kSteim1 = 10,
  kSteim2 = 11,
  kOpaque = 100,
};

// The SEED manual, version 2.4, chapter 8.
namespace v2 {
inline constexpr std::size_t kNumberDigits = 6, kQuality = 6, kReserved = 7;
inline constexpr std::size_t kStation = 8, kLocation = 13, kChannel = 15, kNetwork = 18;
inline constexpr std::size_t kYear = 20, kDay = 22, kHour = 24, kTicks = 28;
inline constexpr std::size_t kSampleCount = 30, kRateFactor = 32, kRateMultiplier = 34;
inline constexpr std::size_t kActivityFlags = 36, kClockFlags = 37, kQualityFlags = 38;
inline constexpr std::size_t kBlocketteCount = 39, kTimeCorrection = 40;
inline constexpr std::size_t kDataOffset = 44, kFirstBlockette = 46, kHeaderBytes = 48;

inline constexpr std::int64_t kTickNs = 100'000;
inline constexpr std::uint8_t kCalibration = 0x01, kCorrectionApplied = 0x02;  // Activity.
inline constexpr std::uint8_t kClockLocked = 0x20;                             // Clock.
inline constexpr std::uint8_t kSaturated = 0x01, kClipped = 0x02, kDoubtfulTime = 0x80;  // Quality.

// A blockette starts with its type and the offset of the next.
inline constexpr std::uint16_t kRateBlockette = 100, kFormatBlockette = 1000, kTimeBlockette = 1001;
inline constexpr std::size_t kNextBlockette = 2, kBlocketteBytes = 8;
inline constexpr std::size_t kActualRate = 4;                                  // In 100.
inline constexpr std::size_t kEncoding = 4, kBigEndian = 5, kLengthPower = 6;  // In 1000.
inline constexpr std::size_t kFormatReserved = 7;                              // In 1000.
inline constexpr std::size_t kMicroseconds = 5;                                // In 1001.
}  // namespace v2

// FDSN miniSEED 3.
namespace v3 {
inline constexpr std::size_t kFlags = 3, kNanosecond = 4, kYear = 8, kDay = 10, kHour = 12;
inline constexpr std::size_t kEncoding = 15, kRate = 16, kSampleCount = 24, kCrc = 28;
inline constexpr std::size_t kIdentifierLength = 33, kExtraLength = 34, kPayloadLength = 36;
inline constexpr std::size_t kHeaderBytes = 40;

inline constexpr std::uint8_t kCalibration = 0x01, kDoubtfulTime = 0x02, kClockLocked = 0x04;
}  // namespace v3

}  // namespace plumbline::ingest::miniseed
