#include "mkfs/fsck/foundation.h"

#include "extent/store/node_cache.h"
#include "extent/store/superblock_pair.h"

namespace mostfs {
namespace {

using SuperblockCopies = std::array<Result<Superblock>, 2>;

const Superblock* newest_of(const SuperblockCopies& copies) {
  const Superblock* newest = nullptr;
  for (const Result<Superblock>& copy : copies) {
    if (copy.ok() && (newest == nullptr || copy->generation > newest->generation)) newest = &*copy;
  }
  return newest;
}

// Whether a sound copy of `root` can be read from the device `only`, or else from either device.
Task<bool> has_root(DevicePair& devices, NodePointer root, std::optional<Tier> only) {
  for (size_t copy = 0; copy < root.copies.size(); ++copy) {
    if (only && root.copies[copy].tier != raw(*only)) continue;
    const Result<Node> node = co_await read_node_copy(devices, root, copy);
    if (node.ok()) co_return true;
  }
  co_return false;
}

Task<Status> check_membership(DevicePair& devices, const Foundation& foundation, Tier tier) {
  const Device& device = devices.device(tier);
  const Superblock* own = newest_of(foundation.copies[tier]);
  if (own == nullptr) {
    const bool is_member = co_await has_root(devices, foundation.newest.root, tier);
    if (!is_member) co_return foundation.copies[tier][0].error().within(device.path());
  } else {
    CO_TRY(check_role(*own, tier, device.path()));
  }
  co_return check_size(foundation.newest, tier, device.path(), device.size_bytes());
}

// The records after a gap count too. They are newer than anything else, and without them files
// would point at space that has since gone to others.
Task<> salvage_journal(DevicePair& devices, const Superblock& from, Foundation& foundation,
                       Problems& problems) {
  JournalPosition& head = foundation.head;
  const auto report_gap = [&](uint64_t end) {
    if (end <= head.sequence) return;
    problems.add(Fault::journal_gap, "journal records {} to {} are damaged", head.sequence,
                 end - 1);
  };
  Journal journal(devices, from);
  const std::vector<Journal::Survivor> survivors = co_await journal.survivors();
  for (const auto& [position, body] : survivors) {
    const bool is_sound = decode_changes(body, foundation.journal).ok();
    report_gap(is_sound ? position.sequence : position.sequence + 1);
    head = {position.block + Journal::record_bytes(body.size()) / kBlockBytes,
            position.sequence + 1};
  }
  report_gap(foundation.newest.journal_tail_sequence);
  head.sequence = std::max<uint64_t>(head.sequence, foundation.newest.journal_tail_sequence);
}

// When the newest root is lost, an earlier checkpoint plus the journal since then gives the same
// metadata.
Task<Status> fall_back(DevicePair& devices, Foundation& foundation, Problems& problems) {
  for (const Tier tier : kTiers) {
    for (const Result<Superblock>& older : foundation.copies[tier]) {
      if (!older.ok() || older->salt != foundation.newest.salt ||
          older->journal_blocks != foundation.newest.journal_blocks) {
        continue;
      }
      const bool is_usable = co_await has_root(devices, older->root, std::nullopt);
      if (!is_usable) continue;
      problems.add(Fault::root_lost, "the root of the tree is damaged on both devices");
      foundation.root = older->root;
      foundation.head = {older->journal_tail_block, older->journal_tail_sequence};
      co_await salvage_journal(devices, *older, foundation, problems);
      co_return success();
    }
  }
  co_return Error(Errc::corrupt,
                  "the root of the tree is damaged on both devices, and no earlier one is left");
}

}  // namespace

Task<Result<Foundation>> read_superblocks(DevicePair& devices, Problems& problems) {
  Foundation foundation;
  for (const Tier tier : kTiers) {
    const std::string& path = devices.device(tier).path();
    for (size_t i = 0; i < format::kSuperblockOffsets.size(); ++i) {
      const DeviceOffset offset = format::kSuperblockOffsets[i];
      Result<Superblock>& copy = foundation.copies[tier][i];
      copy = co_await read_superblock(devices, tier, offset);
      if (copy.ok()) continue;
      if (copy.error().code() == Errc::unsupported) co_return copy.error().within(path);
      problems.add(Fault::superblock_copy, "{}: the superblock at byte {} is damaged", path,
                   raw(offset));
    }
  }
  const Superblock* one = newest_of(foundation.copies.performance);
  const Superblock* another = newest_of(foundation.copies.capacity);
  const std::string& one_path = devices.device(Tier::performance).path();
  if (one != nullptr && another != nullptr) {
    CO_TRY(check_partners(*one, one_path, *another, devices.device(Tier::capacity).path()));
  }
  if (one == nullptr || (another != nullptr && another->generation > one->generation))
    one = another;
  if (one == nullptr) co_return foundation.copies.performance[0].error().within(one_path);
  foundation.newest = *one;
  for (const Tier tier : kTiers) CO_TRY(co_await check_membership(devices, foundation, tier));

  if ((foundation.newest.state & format::kStateDamaged) != 0) {
    problems.add(Fault::marked_damaged, "a mount has met damage in this volume");
  }
  co_return foundation;
}

Task<Status> read_checkpoint(DevicePair& devices, Foundation& foundation, Problems& problems) {
  const Superblock& newest = foundation.newest;
  const bool is_usable = co_await has_root(devices, newest.root, std::nullopt);
  if (!is_usable) co_return co_await fall_back(devices, foundation, problems);
  foundation.root = newest.root;
  foundation.head = {newest.journal_tail_block, newest.journal_tail_sequence};
  if ((newest.state & format::kStateInUse) != 0) {
    co_await salvage_journal(devices, newest, foundation, problems);
  }
  co_return success();
}

// A volume that was in use stays marked so: the next mount has to settle its mirrors' validity.
Task<Status> publish_repair(Scheduler& scheduler, DevicePair& devices, const Foundation& foundation,
                            NodePointer root, uint64_t seed) {
  for (const Tier tier : kTiers) {
    if (newest_of(foundation.copies[tier]) != nullptr) continue;
    CO_TRY(co_await write_first_superblocks(devices, tier, foundation.newest));
  }
  CO_TRY(co_await devices.flush(devices.mark()));

  Superblock next = foundation.newest;
  next.root = root;
  next.journal_tail_block = static_cast<uint32_t>(foundation.head.block % next.journal_blocks);
  next.journal_tail_sequence = foundation.head.sequence;
  next.state &= ~format::kStateDamaged;
  CO_TRY_ASSIGN(SuperblockPair pair, co_await SuperblockPair::read(scheduler, devices, seed));
  CO_TRY(co_await pair.publish(next));
  co_return co_await pair.publish(next);
}

}  // namespace mostfs
