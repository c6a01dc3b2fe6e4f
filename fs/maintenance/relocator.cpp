#include "fs/maintenance/relocator.h"

#include <fmt/core.h>

#include <map>
#include <set>

#include "fs/maintenance/relocation.h"

namespace mostfs {
namespace {

// Fewer blocks are rewritten even if they have an extent to themselves: it would be mostly empty.
constexpr uint32_t kBlocksWorthAnExtent = kBlocksPerExtent / 4;

struct PinnedMapping {
  Pin pin;
  Mapping mapping;
};

Result<PinnedMapping> map_with_pin(Transaction& transaction, InodeId id, const FileBlocks& blocks) {
  TRY_ASSIGN(const Inode inode, load_inode(transaction, id));
  TRY_ASSIGN(Mapping mapping, RunMap(transaction, id).map(blocks));
  return PinnedMapping{inode.pin(), std::move(mapping)};
}

}  // namespace

Task<Result<std::optional<uint64_t>>> Relocator::step(InodeId id, uint64_t block,
                                                      std::optional<Tier> tier) {
  const auto find = [=](Transaction& transaction) {
    return RunMap(transaction, id).first_in({.first = block});
  };
  CO_TRY_ASSIGN(const std::optional<Run> run, co_await parts_.store.transact(Intent::read, find));
  if (!run) co_return std::optional<uint64_t>();

  const uint64_t first = std::max(block, run->file_block) / kBlocksPerExtent * kBlocksPerExtent;
  const FileBlocks window{first, first + kBlocksPerExtent};
  if (tier) {
    CO_TRY(co_await bring_to(*tier, id, window));
  } else {
    CO_TRY(co_await separate(id, window, std::nullopt));
  }
  co_return std::optional(window.end);
}

// The window is not locked while its extents move, so compaction may take the data out of them.
// That is why it is looked at again afterwards.
Task<Status> Relocator::bring_to(Tier tier, InodeId id, FileBlocks window) {
  constexpr int kMostAttempts = 4;
  std::vector<ExtentId> moved;
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    CO_TRY_ASSIGN(std::vector<ExtentId> extents, co_await separate(id, window, tier));
    if (extents == moved) break;
    for (const ExtentId extent : extents) CO_TRY(co_await move_extent(extent, tier));
    moved = std::move(extents);
  }
  co_return success();
}

Task<Status> Relocator::move_extent(ExtentId extent, Tier tier) {
  for (;;) {
    const Status moved = co_await parts_.placement.move_now(extent, tier);
    if (moved.ok() || moved.error().code() != Errc::no_space) co_return moved;
    // With a free slot on the other device, what is in the way is pinned data.
    if (parts_.store.slots().free_for_data(other(tier)) > 0) co_return moved;
    const Relief relief = co_await parts_.allocator.find_slot();
    if (relief == Relief::none) co_return moved;
  }
}

// Rewrites those runs of the window whose extents cannot be pinned or moved without affecting other
// files. Returns the extents that hold the window afterwards.
Task<Result<std::vector<ExtentId>>> Relocator::separate(InodeId id, FileBlocks window,
                                                        std::optional<Tier> tier) {
  RangeLock lock(parts_.live, id, window, RangeLock::Mode::exclusive);
  co_await lock.acquire();
  const auto map = [=](Transaction& transaction) { return map_with_pin(transaction, id, window); };
  CO_TRY_ASSIGN(const PinnedMapping file, co_await parts_.store.transact(Intent::read, map));
  const Destination destination{file.pin, tier};
  if (tier && destination.pin != Pin::none && tier_of(destination.pin) != *tier) {
    co_return Error(Errc::not_permitted,
                    fmt::format("it is pinned to the {} device", name(other(*tier))));
  }
  CO_TRY_ASSIGN(const std::set<ExtentId> kept,
                co_await keep_extents(id, file.mapping, destination));

  std::set<ExtentId> extents = kept;
  for (const Run& run : file.mapping.runs) {
    if (kept.contains(run.where.extent)) continue;
    for (FileBlocks rest = run.blocks(); !rest.empty();) {
      CO_TRY_ASSIGN(const ExtentRange written,
                    co_await rewrite_some(id, run.clipped_to(rest), destination));
      extents.insert(written.extent);
      rest.first += written.blocks.count;
    }
  }
  co_return std::vector(extents.begin(), extents.end());
}

// Returns the extents of `mapping` in which the file's blocks can stay. These are the ones that
// suit the destination already, and the ones that the file has to itself, which get its pin here.
Task<Result<std::set<ExtentId>>> Relocator::keep_extents(InodeId id, const Mapping& mapping,
                                                         Destination destination) {
  std::map<ExtentId, uint32_t> own_blocks;
  for (const Run& run : mapping.runs) own_blocks[run.where.extent] += run.where.blocks.count;

  const Locator& locator = parts_.placement.locator();
  std::set<ExtentId> kept;
  for (const auto& [extent, blocks] : own_blocks) {
    CO_TRY_ASSIGN(const Admission admission, co_await parts_.store.admit(Intent::release));
    if (!locator.exists(extent)) co_return missing_extent(extent);
    if (locator.pin_of(extent) == destination.pin &&
        (!destination.tier || locator.is_only_on(extent, *destination.tier))) {
      kept.insert(extent);
    } else if (blocks >= kBlocksWorthAnExtent &&
               blocks + parts_.allocator.ledger().free_in(extent) == kBlocksPerExtent) {
      parts_.allocator.drop_claims(id);
      if (parts_.allocator.set_pin(admission, extent, destination.pin).ok()) kept.insert(extent);
    }
  }
  co_return kept;
}

// Rewrites as many of the first blocks of `run` as fit in one piece, and returns their new place.
Task<Result<ExtentRange>> Relocator::rewrite_some(InodeId id, Run run, Destination destination) {
  constexpr uint64_t kAsForASmallFile = 0;
  CO_TRY_ASSIGN(Reservation reservation,
                co_await parts_.allocator.reserve(id, run.blocks(), kAsForASmallFile, destination));
  const ExtentRange place = reservation.run().where;
  if (parts_.placement.locator().pin_of(place.extent) != destination.pin) co_return Errc::no_space;

  const Run old = run.clipped_to(reservation.run().blocks());
  Relocation relocation{id, old, std::move(reservation)};
  CO_TRY(co_await relocate(parts_, std::span(&relocation, 1), Intent::completion));
  co_return place;
}

}  // namespace mostfs
