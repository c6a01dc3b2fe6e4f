// These functions interpret superblocks, and tell whether two belong together. They do no I/O.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "extent/format/layout.h"
#include "extent/runtime/result.h"

namespace mostfs {

using format::Superblock;

// Sets the checksum.
void seal(Superblock& superblock);

// Returns the newest sound superblock among the blocks at format::kSuperblockOffsets. It fails with
// `not_found` if the device is not ours, with `unsupported` for an unknown version or feature, and
// otherwise with `corrupt`.
Result<Superblock> newest_superblock(std::span<const std::string_view> blocks);

// Succeeds if the two devices are the two halves of one volume at one time. The error names them.
Status check_partners(const Superblock& one, std::string_view one_path, const Superblock& another,
                      std::string_view another_path);

// These succeed if the device at `path` can serve as `tier` of the volume.
Status check_role(const Superblock& own, Tier tier, std::string_view path);
Status check_size(const Superblock& superblock, Tier tier, std::string_view path,
                  uint64_t size_bytes);

inline Tier tier_of(const Superblock& superblock) {
  return Tier{superblock.tier};
}
std::string label_of(const Superblock& superblock);
std::string uuid_of(const Superblock& superblock);

// How much of that device the volume uses.
inline uint64_t member_bytes(const Superblock& superblock, Tier tier) {
  return superblock.slot_counts[raw(tier)] * kExtentBytes;
}

// Slots before this one hold the superblocks and the journal.
Slot first_usable_slot(const Superblock& superblock, Tier tier);

}  // namespace mostfs
