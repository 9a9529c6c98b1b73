#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>

namespace plumbline::inline base {

template <typename T>
T swap_bytes(T value) {
  if constexpr (sizeof(T) == 2) {
    return std::bit_cast<T>(__builtin_bswap16(std::bit_cast<std::uint16_t>(value)));
  } else if constexpr (sizeof(T) == 4) {
    return std::bit_cast<T>(__builtin_bswap32(std::bit_cast<std::uint32_t>(value)));
  } else if constexpr (sizeof(T) == 8) {
    return std::bit_cast<T>(__builtin_bswap64(std::bit_cast<std::uint64_t>(value)));
  } else {
    return value;
  }
}

// A number stored at any alignment. The caller has checked that the bytes are there.
template <typename T>
T load_number(const char* bytes, std::endian order = std::endian::little) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return order == std::endian::native ? value : swap_bytes(value);
}

template <typename T>
void store_number(char* bytes, T value, std::endian order = std::endian::little) {
  if (order != std::endian::native) value = swap_bytes(value);
  std::memcpy(bytes, &value, sizeof value);
}

template <typename T>
void append_number(std::string& bytes, T value, std::endian order = std::endian::little) {
  if (order != std::endian::native) value = swap_bytes(value);
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace plumbline::inline base
