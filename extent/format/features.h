// The on-disk format, part three: what has been added since version 1.
//
// Each addition is a kind of record, and has a bit in the superblock. A writable mount sets them
// all. An unmount clears those whose kind has no record, so that a volume which makes no use of an
// addition stays open to builds that do not know it.
#pragma once

#include <array>

#include "extent/format/layout.h"
#include "extent/format/records.h"

namespace mostfs::format {

// A build ignores compatible features that it does not know, refuses to write a volume with unknown
// read-only features, and refuses to open one with unknown incompatible features.
using FeatureClass = Le64 Superblock::*;

struct Feature {
  Kind kind;
  FeatureClass field;
  uint64_t bit;
};

inline constexpr std::array kFeatures = {
    Feature{Kind::packed, &Superblock::incompatible_features, 1},
    Feature{Kind::uses, &Superblock::compatible_features, 1},
Feature{Kind::unwritten, &Superblock::read_only_features, 1},
};

inline uint64_t unknown_features(const Superblock& superblock, FeatureClass field) {
  uint64_t unknown = superblock.*field;
  for (const Feature& feature : kFeatures) {
    if (feature.field == field) unknown &= ~feature.bit;
  }
  return unknown;
}

}  // namespace mostfs::format
