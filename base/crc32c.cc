#include "base/crc32c.h"

#include <array>
#include <cstring>

namespace plumbline::inline base {
namespace {

constexpr std::uint32_t kReflectedPolynomial = 0x82F63B78;

constexpr auto kTable = [] {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    std::uint32_t crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * kReflectedPolynomial);
    table[byte] = crc;
  }
  return table;
}();

#ifdef __x86_64__
// Takes the whole words off the front of `bytes`. Every archived byte passes through here, and the
// instruction is twenty times faster than the table.
[[gnu::target("sse4.2")]] std::uint32_t consume_words(std::string_view& bytes, std::uint64_t crc) {
  for (std::uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    crc = __builtin_ia32_crc32di(crc, word);
  }
  return static_cast<std::uint32_t>(crc);
}
#endif

}  // namespace

std::uint32_t crc32c(std::string_view bytes, std::uint32_t before) {
  std::uint32_t crc = ~before;
#ifdef __x86_64__
  if (__builtin_cpu_supports("sse4.2")) crc = consume_words(bytes, crc);
#endif
  for (const char byte : bytes) crc = (crc >> 8) ^ kTable[static_cast<std::uint8_t>(crc ^ byte)];
  return ~crc;
}

}  // namespace plumbline::inline base
