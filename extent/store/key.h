// These are the keys of the metadata tree, in the form that the program handles. records.h says
// what they mean.
#pragma once

#include <compare>
#include <limits>
#include <string_view>

#include "extent/format/records.h"

namespace mostfs {

using format::Kind;
using format::Pin;

constexpr uint64_t kLastOffset = std::numeric_limits<uint64_t>::max();

// This kind sorts before that of every real record.
constexpr auto kFirstKind = static_cast<Kind>(0);

struct Key {
  uint64_t object = 0;
  Kind kind = kFirstKind;
  uint64_t offset = 0;

  static Key decode(const format::Key& key) { return {key.object, Kind{key.kind}, key.offset}; }
  format::Key encode() const { return {object, raw(kind), offset}; }

  // Returns the smallest key that is larger than this one. Do not call it on kLastKey.
  Key next() const {
    if (offset != kLastOffset) return {object, kind, offset + 1};
    if (raw(kind) != 0xff) return {object, static_cast<Kind>(raw(kind) + 1), 0};
    return {object + 1, kFirstKind, 0};
  }

  // The largest key of the same object and kind.
  Key last_of_kind() const { return {object, kind, kLastOffset}; }

  auto operator<=>(const Key&) const = default;
};

constexpr Key kLastKey{kLastOffset, Kind{0xff}, kLastOffset};

inline Key volume_key(Kind kind, uint64_t offset = 0) {
  return {format::kVolumeObject, kind, offset};
}
inline Key inode_key(InodeId inode, Kind kind, uint64_t offset = 0) {
  return {raw(inode), kind, offset};
}

// The value is borrowed: it lasts until the next change or wait.
struct Record {
  Key key;
  std::string_view value;
};

}  // namespace mostfs
