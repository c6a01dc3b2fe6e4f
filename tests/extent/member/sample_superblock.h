#pragma once

#include "extent/member/superblock.h"

namespace mostfs::testing {

// The superblock is that of a volume with the smallest devices. Stamps are the generation's number,
// so that any two samples of one volume share a history.
inline Superblock sample_superblock(Tier tier, uint64_t generation = 5, uint8_t volume = 1) {
  constexpr uint32_t kSlots = format::kMinDeviceBytes / kExtentBytes;
  Superblock superblock{};
  superblock.magic = format::kSuperblockMagic;
  superblock.version = format::kVersion;
  superblock.tier = raw(tier);
  superblock.uuid.fill(volume);
  superblock.generation = generation;
  superblock.stamp = generation;
  superblock.previous_stamp = generation - 1;
  superblock.slot_counts = {kSlots, kSlots};
  superblock.journal_blocks = format::kMinJournalBytes / kBlockBytes;
  seal(superblock);
  return superblock;
}

}  // namespace mostfs::testing
