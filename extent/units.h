// These are the sizes and the types of number that every layer shares. The types do not convert
// into each other; raw() gives the plain number.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string_view>
#include <type_traits>

namespace mostfs {

constexpr uint64_t kKiB = 1024;
constexpr uint64_t kMiB = 1024 * kKiB;
constexpr uint64_t kGiB = 1024 * kMiB;

// A block is what a file is made of. Inside a mirrored extent, the same 4 KiB are a subpage.
constexpr uint64_t kBlockBytes = 4 * kKiB;
constexpr uint64_t kExtentBytes = 2 * kMiB;
constexpr uint32_t kBlocksPerExtent = kExtentBytes / kBlockBytes;

constexpr uint64_t divide_up(uint64_t value, uint64_t unit) {
  return value / unit + (value % unit == 0 ? 0 : 1);
}
constexpr uint64_t round_up(uint64_t value, uint64_t unit) {
  return divide_up(value, unit) * unit;
}

template <class Enum>
  requires std::is_enum_v<Enum>
constexpr auto raw(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

// A tier is one of the two devices.
enum class Tier : uint8_t { performance, capacity };
inline constexpr std::array kTiers = {Tier::performance, Tier::capacity};

constexpr Tier other(Tier tier) {
  return tier == Tier::performance ? Tier::capacity : Tier::performance;
}
constexpr std::string_view name(Tier tier) {
  return tier == Tier::performance ? "performance" : "capacity";
}

template <class T>
struct PerTier {
  T performance{};
  T capacity{};

  constexpr T& operator[](Tier tier) { return tier == Tier::performance ? performance : capacity; }
  constexpr const T& operator[](Tier tier) const {
    return tier == Tier::performance ? performance : capacity;
  }
};

enum class InodeId : uint64_t {};

// An extent is 2 MiB of logical space, whichever device holds it.
enum class ExtentId : uint32_t {};

// A slot is 2 MiB of one device. Slot 0 holds the superblocks, so it can stand for "no slot".
enum class Slot : uint32_t { none = 0 };

// A byte position on one device.
enum class DeviceOffset : uint64_t {};

constexpr DeviceOffset operator+(DeviceOffset offset, uint64_t bytes) {
  return DeviceOffset{raw(offset) + bytes};
}
constexpr DeviceOffset start_of(Slot slot) {
  return DeviceOffset{raw(slot) * kExtentBytes};
}

// Adjacent blocks inside one extent.
struct BlockRange {
  uint32_t first = 0;
  uint32_t count = 0;

  constexpr uint32_t end() const { return first + count; }
  constexpr uint64_t bytes() const { return count * kBlockBytes; }
  bool operator==(const BlockRange&) const = default;
};

// This says where some data lives, without saying which device holds it.
struct ExtentRange {
  ExtentId extent{};
  BlockRange blocks;

  bool operator==(const ExtentRange&) const = default;
};

}  // namespace mostfs
