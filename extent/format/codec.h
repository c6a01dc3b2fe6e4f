// These functions convert between the structures of the on-disk format and plain bytes.
#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>
#include <type_traits>

namespace mostfs::format {

template <class T>
concept Encoded = std::is_trivially_copyable_v<T> && alignof(T) == 1;

template <Encoded T>
std::string_view encode(const T& structure) {
  return {reinterpret_cast<const char*>(&structure), sizeof(T)};
}

// Removes a T from the front of `bytes`, if there are enough.
template <Encoded T>
std::optional<T> take(std::string_view& bytes) {
  if (bytes.size() < sizeof(T)) return std::nullopt;
  T structure;
  bytes.copy(reinterpret_cast<char*>(&structure), sizeof(T));
  bytes.remove_prefix(sizeof(T));
  return structure;
}

// Returns nothing unless `bytes` is exactly one T.
template <Encoded T>
std::optional<T> decode(std::string_view bytes) {
  return bytes.size() == sizeof(T) ? take<T>(bytes) : std::nullopt;
}

inline std::string_view as_text(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// The checksum is the 64-bit XXH3.
uint64_t checksum(std::string_view bytes, uint64_t seed = 0);

}  // namespace mostfs::format
