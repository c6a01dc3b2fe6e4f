#include "mkfs/format/format_volume.h"

#include <fmt/core.h>

#include "extent/format/codec.h"
#include "extent/space/backer.h"
#include "extent/store/superblock_pair.h"
#include "extent/store/tree.h"
#include "fs/inode/inode.h"

namespace mostfs {
namespace {

Result<uint32_t> slot_count(const Device& device) {
  if (device.size_bytes() < format::kMinDeviceBytes ||
      device.size_bytes() > format::kMaxDeviceBytes) {
    return Error(Errc::invalid,
                 fmt::format("{} has {} bytes; a device needs from {} MiB to {} GiB", device.path(),
                             device.size_bytes(), format::kMinDeviceBytes / kMiB,
                             format::kMaxDeviceBytes / kGiB));
  }
  return static_cast<uint32_t>(device.size_bytes() / kExtentBytes);
}

Result<Superblock> plan_superblock(const PerTier<Device*>& devices, const FormatRequest& request,
                                   uint64_t seed) {
  Superblock superblock{};
  superblock.magic = format::kSuperblockMagic;
  superblock.version = format::kVersion;
  if (request.label.size() > superblock.label.size()) {
    return Error(Errc::invalid,
                 fmt::format("a label has at most {} bytes", superblock.label.size()));
  }
  std::ranges::copy(request.label, superblock.label.begin());

  Random random(seed);
  for (uint8_t& byte : superblock.uuid) byte = static_cast<uint8_t>(random.next());
  superblock.uuid[6] = (superblock.uuid[6] & 0x0f) | 0x40;  // Version 4, as in RFC 9562.
  superblock.uuid[8] = (superblock.uuid[8] & 0x3f) | 0x80;
  superblock.salt = random.next();
  superblock.previous_stamp = superblock.stamp = random.next();

  for (const Tier tier : kTiers) {
    TRY_ASSIGN(superblock.slot_counts[raw(tier)], slot_count(*devices[tier]));
  }
  const uint64_t journal_bytes =
      request.journal_bytes != 0
          ? request.journal_bytes
          : std::clamp(devices.performance->size_bytes() / 32, kMiB, format::kMaxJournalBytes);
  if (journal_bytes < format::kMinJournalBytes || journal_bytes > format::kMaxJournalBytes ||
      journal_bytes > devices.performance->size_bytes() / 4) {
    return Error(Errc::invalid, "the journal's size is out of range");
  }
  superblock.journal_blocks = static_cast<uint32_t>(journal_bytes / kBlockBytes);
  superblock.journal_tail_sequence = 1;
  return superblock;
}

Changes first_records(const FormatRequest& request, Timestamp now) {
  Inode root{kRootInode, S_IFDIR | 0755, request.root_uid, request.root_gid, 2};
  root.size_bytes = kBlockBytes;
  root.detail = raw(kRootInode);
  root.created = root.accessed = root.modified = root.changed = now;

  Changes records;
  records[volume_key(Kind::counters)].value =
      format::encode(format::Counters{raw(kRootInode) + 1, 1});
  records[inode_key(kRootInode, Kind::inode)].value = root.encode();
  return records;
}

}  // namespace

// The journal needs no clearing: old records fail the new salt's checksums.
Task<Status> format_volume(Scheduler& scheduler, PerTier<Device*> devices, FormatRequest request,
                           uint64_t seed) {
  CO_TRY_ASSIGN(Superblock superblock, plan_superblock(devices, request, seed));
  DevicePair pair(scheduler, devices);
  SlotMap slots(superblock);
  NodeSpace node_space(slots);
  NodeCache cache(scheduler, pair, format::kNodeBytes);
  Tree tree(scheduler, cache, node_space, superblock.root);
  const Changes records = first_records(request, scheduler.calendar_time());
  CO_TRY_ASSIGN(const TreeUpdate update, co_await tree.merge(records));
  Backer backer(scheduler, pair, slots, node_space);
  CO_TRY(co_await backer.back_volume(superblock));
  CO_TRY(co_await pair.flush(pair.mark()));

  superblock.root = update.root;
  for (; superblock.generation < format::kSuperblockOffsets.size(); superblock.generation += 1) {
    for (const Tier tier : kTiers) CO_TRY(co_await write_superblock(pair, tier, superblock));
  }
  co_return co_await pair.flush(pair.mark());
}

}  // namespace mostfs
