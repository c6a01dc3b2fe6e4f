// The decoded form of a Kind::packed record, which is one group of a packed copy.
#pragma once

#include <optional>
#include <string>

#include "extent/store/key.h"
#include "extent/table/pieces.h"

namespace mostfs {

struct PackedRecord {
  ExtentId extent{};
  uint32_t group = 0;
  Pieces pieces;
  BlockSet dirty;

  // Returns nothing if the record is malformed. It does not check that the slots exist.
  static std::optional<PackedRecord> decode(const Record& record);
  // There must be at least one piece.
  std::string encode() const;

  Key key() const {
    return volume_key(Kind::packed, uint64_t{raw(extent)} * format::kGroupsPerExtent + group);
  }
  // Returns all subpages of the group, present or not.
  BlockSet subpages() const {
    return BlockSet(BlockRange{group * format::kSubpagesPerGroup, format::kSubpagesPerGroup});
  }

  // Takes those subpages out, and returns where they were.
  Pieces cut(const BlockSet& unwanted);
  // Adds the parts of `more` that belong to the group. None of them may be present.
  void add(const Pieces& more);
};

}  // namespace mostfs
