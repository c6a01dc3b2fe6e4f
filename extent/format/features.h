// The on-disk format, part three: what has been added since version 1.
//
// Each addition has a bit in the superblock, which is durable before anything makes use of it.
// Most are a kind of record. A writable mount sets the bits of all these, and an unmount clears
// those whose kind has no record, so that a volume which makes no use of an addition stays open to
// builds that do not know it. Any other bit is set by Store::add_feature(), and is never cleared.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "extent/format/layout.h"
#include "extent/format/records.h"

namespace mostfs::format {

// A build ignores compatible features that it does not know, refuses to write a volume with unknown
// read-only features, and refuses to open one with unknown incompatible features. Its fsck refuses
// an unknown feature of any class.
using FeatureClass = Le64 Superblock::*;

struct Feature {
  std::string_view name;
  FeatureClass field;
  uint64_t bit;
  std::optional<Kind> kind;  // It is empty if the addition is not a kind of record.

  bool is_in(const Superblock& superblock) const { return (superblock.*field & bit) != 0; }
  void add_to(Superblock& superblock) const { superblock.*field |= bit; }
  void remove_from(Superblock& superblock) const { superblock.*field &= ~bit; }
};

// An older build would read the home of a dirty subpage, and give out the slots of packed copies.
inline constexpr Feature kPackedFeature{"packed", &Superblock::incompatible_features, 1,
                                        Kind::packed};
// An older build would write such a block and leave it noted, and a later move would skip it.
inline constexpr Feature kUnwrittenFeature{"unwritten", &Superblock::read_only_features, 1,
                                           Kind::unwritten};
// An older build would change and delete files that are immutable or append-only.
inline constexpr Feature kInodeFlagsFeature{"inode-flags", &Superblock::read_only_features, 2,
                                            std::nullopt};
// An older build only lets these two get out of date, but its fsck would take them for damage.
inline constexpr Feature kUsesFeature{"uses", &Superblock::compatible_features, 1, Kind::uses};
inline constexpr Feature kLastScrubFeature{"last-scrub", &Superblock::compatible_features, 2,
                                           Kind::last_scrub};

inline constexpr std::array kFeatures = {kPackedFeature, kUnwrittenFeature, kInodeFlagsFeature,
                                         kUsesFeature, kLastScrubFeature};

inline uint64_t unknown_features(const Superblock& superblock, FeatureClass field) {
  uint64_t unknown = superblock.*field;
  for (const Feature& feature : kFeatures) {
    if (feature.field == field) unknown &= ~feature.bit;
  }
  return unknown;
}

}  // namespace mostfs::format
