// The on-disk format, part two: the records in the metadata tree and the journal.
#pragma once

#include "extent/format/layout.h"

namespace mostfs::format {

// A key is (object, kind, offset), and sorts in that order. The object is an inode number, or
// kVolumeObject for what belongs to no file.
constexpr uint64_t kVolumeObject = 0;
constexpr uint64_t kRootInode = 1;

// clang-format off
enum class Kind : uint8_t {
  // Of kVolumeObject.  Offset                   Value
  counters = 1,      // 0                        Counters
  extent = 2,        // extent                   Extent, then Validity if it has two slots
  blocks = 3,        // extent                   Bitmap of the blocks in runs; empty if all are,
                     //                          and absent if none is
  heat = 4,          // extent / 256             One byte for each of those extents
  orphan = 5,        // inode                    Empty: finish deleting or truncating that inode
  unsettled = 6,     // inode                    Empty: its runs have yet to follow its pin. The
                     //                          inode may be gone
  budget = 7,        // 0                        Budget
  replacement = 8,   // 0                        Replacement, then the new device's path
  tenant = 9,        // its id, from 1           Tenant, then its name
  packed = 10,       // extent * 8 + group       Packed, then PackedRuns
  uses = 11,         // extent                   Uses, then one count or a count for each subpage
  unwritten = 12,    // extent                   Bitmap of blocks that are in unwritten runs; empty
                     //                          if all are. It may leave some out, or be absent
  last_scrub = 13,   // 0                        LastScrub

  // Of an inode.
  inode = 16,        // 0                        Inode
  entry = 17,        // name position                Entry, then the name
  run = 18,          // last file block          Run
  symlink = 19,      // 0                        The target
  xattr = 20,        // name position                Xattr, then the name
  xattr_part = 21,   // name position * 16 + part    Part of the value
};
// clang-format on

struct Counters {
  Le64 next_inode;  // Inode numbers are never used twice.
  Le64 inode_count;
};

// What migration has written in the day that began at `since_seconds`.
struct Budget {
  SignedLe64 since_seconds;
  Le64 spent_bytes;
};

// A device is being replaced, unless the superblock has counted that replacement already.
struct Replacement {
  uint8_t tier;
  Le32 number;  // What Superblock::replacements will be for that tier.
};

struct Tenant {
  Le64 root;  // A directory, which may be gone.
  Le32 weight;
  // This is a share of each device's time. Here and in the next field, 0 means no bound.
  Le32 limit_ppm;
  Le32 p99_microseconds;
};
constexpr size_t kMaxTenants = 255;

enum class ScrubEnd : uint8_t { finished, failed };

// The last scrub that was not cancelled.
struct LastScrub {
  SignedLe64 ended_seconds;
  Le64 checked_bytes;
  Le64 repaired;  // This and the next count faults.
  Le64 unrepaired;
  uint8_t end;  // A ScrubEnd.
};
static_assert(sizeof(LastScrub) == 33);

// A pin names the device on which data has to stay.
enum class Pin : uint8_t { none, performance, capacity };
constexpr uint32_t kPinMask = 3;

// Bit i of word w is block 64 w + i of an extent.
using Bitmap = std::array<Le64, kBlocksPerExtent / 64>;

struct Extent {
  std::array<Le32, 2> slots;  // By tier; 0 for none.
  Le32 flags;                 // A Pin.
};

// These are, by tier, the subpages that are valid there. Each is valid on at least one device.
using Validity = std::array<Bitmap, 2>;

// A packed copy has one record for each group of subpages of which it holds any.
constexpr uint32_t kSubpagesPerGroup = 64;
constexpr uint32_t kGroupsPerExtent = kBlocksPerExtent / kSubpagesPerGroup;

struct Packed {
  Le64 present;  // Bit i is subpage i of the group.
  Le64 dirty;    // Those that are not valid in the extent's slot.
};

// From subpage `first` of the group to the next run, present subpages keep their distances in one
// slot of the performance device. So taking a subpage away never makes the record longer.
struct PackedRun {
  uint8_t first;
  Le32 slot;
  Le16 place;  // The block of that slot which holds subpage `first`.
};
static_assert(sizeof(Packed) == 16 && sizeof(PackedRun) == 7);

// The counts take four bits each, that of the even subpage in the low half of a byte.
struct Uses {
  Le64 last_used;  // How many subpages the volume had used by then.
};
constexpr size_t kUseCountBytes = kBlocksPerExtent / 2;

// A heat byte is the bit width of the extent's lasting access count.
constexpr uint32_t kExtentsPerHeatRecord = 256;

struct Time {
  SignedLe64 seconds;
  Le32 nanoseconds;
};

// The flag is clear only if the inode has no extended attributes.
constexpr uint32_t kInodeHasXattrs = 1;
constexpr int kInodePinShift = 1;  // Two bits of the flags are a Pin.
constexpr uint32_t kInodeImmutable = 1 << 3;
constexpr uint32_t kInodeAppendOnly = 1 << 4;

struct Inode {
  Le32 mode;
  Le32 uid;
  Le32 gid;
  Le32 links;
  Le32 generation;
  Le32 flags;
  Le64 size_bytes;
  Le64 blocks;  // The number of blocks in its runs.
  Le64 detail;  // A directory's parent, or a special file's device number.
  Time accessed;
  Time modified;
  Time changed;
  Time created;
  Le16 tenant;  // 0 for none. Like the pin, it is inherited from the directory.
};
static_assert(sizeof(Inode) == 98);

// A name position is where a name's record is: the first free one of the kPositionsPerHash that
// start at the name's hash. It is below 2^kNamePositionBits, and doubles as the readdir cookie.
constexpr uint64_t kPositionsPerHash = 16;
constexpr int kNamePositionBits = 58;
constexpr size_t kMaxNameBytes = 255;

struct Entry {
  Le64 inode;
  uint8_t type;  // The inode's mode >> 12.
};

constexpr uint8_t kRunUnwritten = 1;  // Allocated, but reads as zeros.

// A run maps adjacent file blocks to adjacent blocks of one extent. It is keyed by its last file
// block, so the first run at or after a block's key is the one that may hold that block.
struct Run {
  Le32 extent;
  Le16 first;
  Le16 count;
  uint8_t flags;
};
static_assert(sizeof(Entry) == 9 && sizeof(Run) == 9);

// The value is in xattr_part records of kMaxValueBytes each, the last one shorter.
struct Xattr {
  Le32 value_bytes;
};
constexpr size_t kMaxXattrBytes = 64 * kKiB;
constexpr uint64_t kPartsPerXattr = kMaxXattrBytes / kMaxValueBytes;

}  // namespace mostfs::format
