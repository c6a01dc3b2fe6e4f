// The on-disk format, part one: where things are, and the containers that hold records. Part two is
// records.h. docs/internals/format.md explains both.
//
// Every integer is little-endian and no structure has padding, so a structure is its own encoding.
#pragma once

#include <array>
#include <boost/endian/arithmetic.hpp>
#include <cstdint>

#include "extent/units.h"

namespace mostfs::format {

using Le16 = boost::endian::little_uint16_t;
using Le32 = boost::endian::little_uint32_t;
using Le64 = boost::endian::little_uint64_t;
using SignedLe64 = boost::endian::little_int64_t;

constexpr uint32_t kVersion = 1;

constexpr uint64_t kMinDeviceBytes = 16 * kMiB;
constexpr uint64_t kMaxDeviceBytes = 256 * kKiB * kGiB;

// ---- The metadata tree ----

constexpr size_t kNodeBytes = 16 * kKiB;
constexpr uint32_t kCellsPerSlot = kExtentBytes / kNodeBytes;
constexpr size_t kMaxValueBytes = 4 * kKiB;
constexpr uint8_t kMaxTreeLevel = 8;

struct Key {
  Le64 object;
  uint8_t kind;
  Le64 offset;
};
static_assert(sizeof(Key) == 17);

// A cell is the place of one copy of a node. A slot that holds nodes is cut into kCellsPerSlot
// cells.
struct Cell {
  uint8_t tier;
  Le32 slot;
  uint8_t index;
};

// The pointer to an empty tree is all zeros.
struct NodePointer {
  std::array<Cell, 2> copies;
  uint8_t level;  // 0 for a leaf.
  Le64 checksum;  // Of all kNodeBytes.
};
static_assert(sizeof(NodePointer) == 21);

// A node is this header, `count` NodeItems in key order, and then their values. In an inner node
// each value is a NodePointer, and each key is the first key below it.
struct NodeHeader {
  std::array<char, 4> magic;
  uint8_t level;
  uint8_t reserved;
  Le16 count;
};
constexpr std::array<char, 4> kNodeMagic = {'M', 'N', 'O', 'D'};

struct NodeItem {
  Key key;
  Le16 value_start;  // From the start of the node.
  Le16 value_bytes;
};
static_assert(sizeof(NodeHeader) == 8 && sizeof(NodeItem) == 21);

// ---- The journal: a ring of blocks on the performance device ----

constexpr DeviceOffset kJournalStart{1 * kMiB};
constexpr uint64_t kMinJournalBytes = 256 * kKiB;
constexpr uint64_t kMaxJournalBytes = 64 * kMiB;

// A journal record is this header and its changes, padded with zeros to whole blocks.
struct JournalHeader {
  Le64 checksum;  // Of the rest of the header and the changes, seeded with the volume's salt.
  std::array<char, 4> magic;
  Le32 change_bytes;
  Le64 sequence;
};
constexpr std::array<char, 4> kJournalMagic = {'M', 'J', 'N', 'L'};

// A change in a journal record is this header, followed by the key's new value.
struct JournalChange {
  Key key;
  Le16 value_bytes;
};
constexpr uint16_t kErased = 0xffff;  // As value_bytes: the key is gone, and no value follows.
static_assert(sizeof(JournalHeader) == 24 && sizeof(JournalChange) == 19);

// ---- Superblocks ----

// Generation g is written at kSuperblockOffsets[g % 2], on both devices.
inline constexpr std::array kSuperblockOffsets = {DeviceOffset{0}, DeviceOffset{512 * kKiB}};
constexpr std::array<char, 8> kSuperblockMagic = {'M', 'O', 'S', 'T', 'F', 'S', '\r', '\n'};

constexpr uint8_t kStateInUse = 1;    // Opened for writing, and not closed since.
constexpr uint8_t kStateDamaged = 2;  // Damage was met that only fsck can mend.

struct Superblock {
  std::array<char, 8> magic;
  Le64 checksum;  // Of everything after it. It and the version keep their place in every version.
  Le32 version;
  uint8_t tier;  // The role of the device that holds this copy.
  uint8_t state;
  Le64 compatible_features;
  Le64 read_only_features;
  Le64 incompatible_features;
  std::array<uint8_t, 16> uuid;
  std::array<char, 64> label;  // Padded with zeros.
  Le64 salt;                   // Seeds journal checksums and name hashes.

  // A stamp is random, so two copies of a volume that were each written to no longer match.
  Le64 generation;
  Le64 stamp;
  Le64 previous_stamp;

  std::array<Le32, 2> slot_counts;  // By tier.
  Le32 journal_blocks;

  // The checkpoint: a tree, and the first journal record that is not in it.
  NodePointer root;
  Le32 journal_tail_block;
  Le64 journal_tail_sequence;
  SignedLe64 checkpoint_seconds;  // Calendar time; 0 for the tree that mkfs wrote.

  // These count, by tier, how often that device was replaced. The two members agree on both.
  std::array<Le32, 2> replacements;

  std::array<uint8_t, 293> reserved;
};
static_assert(sizeof(Superblock) == 512, "one sector, so that it is written whole or not at all");

// ---- A device that is being filled to replace a member ----

// The new device has no superblock until it is complete. A map on the member that stays says how
// much of it is usable after a crash, and an empty map with the same token marks the new device
// itself.
constexpr DeviceOffset kCopyMapOffset{256 * kKiB};
constexpr std::array<char, 8> kCopyMapMagic = {'M', 'O', 'S', 'T', 'N', 'E', 'W', '\n'};
// The map divides a device into this many regions, each with the same number of slots.
constexpr uint32_t kCopyRegions = 3776;

struct CopyMap {
  std::array<char, 8> magic;
  Le64 checksum;               // Of everything after it, seeded with the volume's salt.
  Le64 token;                  // It is random, and ties the map to the new device.
  std::array<Le64, 2> stamps;  // The map holds while the volume's stamp is one of these.
  std::array<uint8_t, kCopyRegions / 8> identical;  // A bit for each region.
};
static_assert(sizeof(CopyMap) == 512);

}  // namespace mostfs::format
