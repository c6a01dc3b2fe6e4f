#include "fs/blocks/block_allocator.h"

namespace mostfs {
namespace {

constexpr uint64_t kLargeFileBytes = 1 * kMiB;

// An extent with less room than this is used again only when there is nothing else.
constexpr uint32_t kWorthwhileBlocks = kBlocksPerExtent / 4;

// Returns the first free range that is long enough, or else the longest.
BlockRange best_fit(const BlockSet& free, uint32_t wanted) {
  BlockRange best;
  for (auto range = free.next_range(0, wanted); range && best.count < wanted;
       range = free.next_range(range->end(), wanted)) {
    if (range->count > best.count) best = *range;
  }
  return best;
}

uint32_t at_most_an_extent(uint64_t blocks) {
  return static_cast<uint32_t>(std::min<uint64_t>(blocks, kBlocksPerExtent));
}

}  // namespace

Reservation::Reservation(BlockLedger& ledger, const Run& run) : ledger_(&ledger), run_(run) {
  ledger.hold(run.where);
}

Reservation::~Reservation() {
  if (ledger_ != nullptr) ledger_->release(run_.where);
}

Status Reservation::use(Transaction& transaction, Inode& inode, Contents contents) {
  const bool unwritten = contents == Contents::unwritten;
  TRY(ledger_->use(transaction, run_.where, contents));
  TRY(RunMap(transaction, inode.id).insert({run_.file_block, run_.where, unwritten}));
  inode.blocks += run_.where.blocks.count;
  transaction.then([this] { ledger_ = nullptr; });
  return success();
}

BlockAllocator::BlockAllocator(Store& store, Placement& placement,
                               std::function<Task<Relief>()> finish_deletions)
    : store_(store),
      placement_(placement),
      finish_deletions_(std::move(finish_deletions)),
      locator_(placement.locator()),
      ledger_(placement.ledger()) {
  ledger_.on_release = [this](ExtentId extent) { reconsider(extent); };
}

void BlockAllocator::start() {
  for (uint32_t id = 0; id < locator_.id_limit(); ++id) {
    if (locator_.exists(ExtentId{id})) reconsider(ExtentId{id});
  }
}

// A large file tries for a claim only once, and is then pooled like a small one. find_space() drops
// all claims, so a second claim could take back the very room that it has just found.
Task<Result<Reservation>> BlockAllocator::reserve(InodeId inode, FileBlocks hole,
                                                  uint64_t file_bytes, Destination destination) {
  if (file_bytes >= kLargeFileBytes) {
    CO_TRY_ASSIGN(const std::optional<Run> run, co_await choose_claimed(inode, hole, destination));
    if (run) co_return Reservation(ledger_, *run);
  }
  for (;;) {
    CO_TRY_ASSIGN(const std::optional<Run> run, co_await choose_pooled(hole, destination));
    if (run) co_return Reservation(ledger_, *run);

    const Status found = co_await find_space(destination.pin);
    if (found.ok()) continue;
    if (found.error().code() != Errc::no_space) co_return found.error();

    // As a last resort, the data goes into an extent that has another pin.
    const auto* const with_room =
        std::ranges::find_if(kPins, [this](Pin pin) { return has_room(pin); });
    if (with_room == kPins.end()) co_return found.error();
    destination.pin = *with_room;
  }
}

Status BlockAllocator::set_pin(const Admission& admission, ExtentId extent, Pin pin) {
  stop_pooling_in(extent);
  if (taken_.contains(extent)) return Errc::busy;
  closed_.erase(extent);
  placement_.set_pin(admission, extent, pin);
  reconsider(extent);
  return success();
}

void BlockAllocator::drop_claims(InodeId inode) {
  auto claim = claims_.lower_bound({inode, 0});
  for (; claim != claims_.end() && claim->first.first == inode; claim = claims_.erase(claim)) {
    give_back(claim->second);
  }
}

// A deletion that is under way costs nothing, so it comes before compaction.
Task<Relief> BlockAllocator::find_slot() {
  const Relief from_deletions = co_await finish_deletions_();
  if (from_deletions == Relief::possible || !compact) co_return from_deletions;
  co_return co_await compact();
}

bool BlockAllocator::is_claimed(ExtentId extent) const {
  const PerTier<std::optional<ExtentId>>& open = pools_[raw(pin_of(extent))].open;
  return taken_.contains(extent) && open.performance != extent && open.capacity != extent;
}

void BlockAllocator::close(std::span<const ExtentId> extents) {
  for (const ExtentId extent : extents) {
    if (!holds_data(extent)) continue;
    stop_pooling_in(extent);
    taken_.erase(extent);
    closed_.insert(extent);
  }
  std::erase_if(claims_, [this](const auto& claim) { return is_closed(claim.second); });
}

void BlockAllocator::reopen(ExtentId extent) {
  if (closed_.erase(extent) > 0) reconsider(extent);
}

// An extent without data may be on its way to being destroyed.
Task<Result<Reservation>> BlockAllocator::reserve_in(ExtentId extent, PoolId pool,
                                                     FileBlocks hole) {
  CO_TRY_ASSIGN(const BlockSet occupied, co_await ledger_.occupancy(extent));
  if (!holds_data(extent) || pool_of(extent) != pool || is_closed(extent)) co_return Errc::no_space;
  const BlockRange blocks = best_fit(~occupied, at_most_an_extent(hole.count()));
  if (blocks.count == 0) co_return Errc::no_space;
  co_return hold({hole.first, {extent, blocks}});
}

Result<Reservation> BlockAllocator::reserve_in_new_extent(PoolId pool, FileBlocks hole) {
  const std::optional<Admission> admission = store_.try_admit(Intent::ordinary);
  if (!admission || store_.slots().free_for_data(pool.tier) <= 1) return Errc::no_space;
  const std::optional<ExtentId> extent = placement_.create_extent(*admission, pool.tier, pool.pin);
  if (!extent) return Errc::no_space;
  return hold({hole.first, {*extent, {0, at_most_an_extent(hole.count())}}});
}

uint64_t BlockAllocator::free_blocks() const {
  return capacity_blocks() - std::min(capacity_blocks(), ledger_.used_blocks());
}

// Chooses the blocks' own places in the extent that their window has claimed. It returns nothing if
// the window cannot get a claim, or if the place of the first block is in use.
Task<BlockAllocator::Choice> BlockAllocator::choose_claimed(InodeId inode, FileBlocks hole,
                                                            Destination destination) {
  const Window window{inode, hole.first / kBlocksPerExtent};
  std::optional<Run> neighbour;
  if (!claim_of(window, destination.pin)) {
    CO_TRY_ASSIGN(neighbour, co_await first_run_in(window));
  }
  CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::ordinary));
  const std::optional<ExtentId> extent = claim(admission, window, neighbour, destination);
  if (!extent) co_return std::optional<Run>();

  CO_TRY_ASSIGN(const BlockSet occupied, co_await ledger_.occupancy(*extent));
  // A writer who was out of space may have taken the claim away during that wait.
  if (claim_of(window, destination.pin) != extent) co_return std::optional<Run>();
  const auto place = static_cast<uint32_t>(hole.first % kBlocksPerExtent);
  const auto blocks = (~occupied).next_range(place, at_most_an_extent(hole.count()));
  if (!blocks || blocks->first != place) co_return std::optional<Run>();

  if (blocks->count == ledger_.free_in(*extent)) {  // There is nothing left to claim.
    claims_.erase(window);
    taken_.erase(*extent);
  }
  co_return std::optional(Run{hole.first, {*extent, *blocks}});
}

// Chooses blocks in an open extent. It returns nothing if no extent with that pin can be opened.
Task<BlockAllocator::Choice> BlockAllocator::choose_pooled(FileBlocks hole,
                                                           Destination destination) {
  const Tier tier = tier_for(destination, Allocation::blocks);
  const PerTier<std::optional<ExtentId>>& open = pools_[raw(destination.pin)].open;
  for (;;) {
    CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::ordinary));
    const std::optional<ExtentId> extent = open_extent(admission, tier, destination.pin);
    if (!extent) co_return std::optional<Run>();

    // Other writers may fill the extent, or close it, during this wait. Then the search starts
    // again.
    CO_TRY_ASSIGN(const BlockSet occupied, co_await ledger_.occupancy(*extent));
    const BlockRange blocks = best_fit(~occupied, at_most_an_extent(hole.count()));
    const bool is_open = open.performance == extent || open.capacity == extent;
    if (is_open && blocks.count > 0) co_return std::optional(Run{hole.first, {*extent, blocks}});
  }
}

std::optional<ExtentId> BlockAllocator::claim_of(const Window& window, Pin pin) const {
  const auto found = claims_.find(window);
  if (found == claims_.end() || pin_of(found->second) != pin) return std::nullopt;
  return found->second;
}

Task<BlockAllocator::Choice> BlockAllocator::first_run_in(Window window) {
  return store_.transact(Intent::read, [window](Transaction& transaction) {
    const uint64_t first = window.second * kBlocksPerExtent;
    return RunMap(transaction, window.first).first_in({first, first + kBlocksPerExtent});
  });
}

// Returns the extent that the window has claimed. If it has none, it claims the extent where its
// other blocks already have their own places, or a new one if it has no blocks yet.
std::optional<ExtentId> BlockAllocator::claim(const Admission& admission, const Window& window,
                                              const std::optional<Run>& neighbour,
                                              const Destination& destination) {
  std::optional<ExtentId> extent = claim_of(window, destination.pin);
  if (extent) return extent;
  if (const auto with_old_pin = claims_.extract(window)) give_back(with_old_pin.mapped());

  if (neighbour) {
    const ExtentId candidate = neighbour->where.extent;
    const bool in_own_place =
        neighbour->file_block == window.second * kBlocksPerExtent + neighbour->where.blocks.first;
    if (in_own_place && pin_of(candidate) == destination.pin && !taken_.contains(candidate) &&
        !is_closed(candidate) && holds_data(candidate)) {
      extent = candidate;
    }
  } else {
    extent = create_extent_to_claim(admission, destination);
  }
  if (extent) take(claims_[window] = *extent);
  return extent;
}

// A sparse file could claim every extent, so the last sixteenth is kept for pooling.
std::optional<ExtentId> BlockAllocator::create_extent_to_claim(const Admission& admission,
                                                               const Destination& destination) {
  const uint64_t capacity = placement_.extent_capacity();
  if (locator_.count() + capacity / 16 >= capacity) return std::nullopt;
  const Tier tier = tier_for(destination, Allocation::extent);
  const std::optional<ExtentId> extent = placement_.create_extent(admission, tier, destination.pin);
  return extent ? extent : placement_.create_extent(admission, other(tier), destination.pin);
}

// Returns an open extent with a free block. It is on the wanted device if that has any room worth
// using.
std::optional<ExtentId> BlockAllocator::open_extent(const Admission& admission, Tier wanted,
                                                    Pin pin) {
  for (const uint32_t least_blocks : {kWorthwhileBlocks, 1U}) {
    for (const Tier tier : {wanted, other(wanted)}) {
      std::optional<ExtentId>& open = pools_[raw(pin)].open[tier];
      if (open && ledger_.free_in(*open) > 0 && locator_.home_of(*open) == tier) return open;
      if (open) give_back(*std::exchange(open, std::nullopt));

      open = roomiest_on(tier, pin, least_blocks);
      if (!open) open = placement_.create_extent(admission, tier, pin);
      if (!open) continue;
      take(*open);
      return open;
    }
  }
  return std::nullopt;
}

std::optional<ExtentId> BlockAllocator::roomiest_on(Tier tier, Pin pin, uint32_t least_blocks) {
  const RoomIndex& rooms = pools_[raw(pin)].rooms[tier];
  while (rooms.most_free_blocks() >= least_blocks) {
    const ExtentId extent = rooms.roomiest();
    if (locator_.home_of(extent) == tier) return extent;
    reconsider(extent);
  }
  return std::nullopt;
}

// Tries to free some space, by the cheapest remedy that applies. It succeeds if it is worth trying
// to allocate again.
Task<Status> BlockAllocator::find_space(Pin pin) {
  if (has_room(pin)) co_return success();
  if (!claims_.empty()) {
    while (!claims_.empty()) drop_claims(claims_.begin()->first.first);
    co_return success();
  }
  if (ledger_.has_frees_pending()) co_return co_await store_.commit_now();
  CO_TRY_ASSIGN(const Relief from_slots, co_await placement_.find_free_slot());
  if (from_slots == Relief::possible) co_return success();

  const auto closed = std::ranges::find(closed_, pin, [this](ExtentId id) { return pin_of(id); });
  if (closed != closed_.end()) {
    reopen(*closed);
    co_return success();
  }
  const Relief relief = co_await find_slot();
  if (relief == Relief::possible || has_room(pin)) co_return success();
  // The last resort needs to see the room of the other pins.
  while (!closed_.empty()) reopen(*closed_.begin());
  co_return Errc::no_space;
}

bool BlockAllocator::has_room(Pin pin) const {
  const Pool& pool = pools_[raw(pin)];
  return std::ranges::any_of(kTiers, [&](Tier tier) {
    return pool.rooms[tier].most_free_blocks() > 0 ||
           (pool.open[tier] && ledger_.free_in(*pool.open[tier]) > 0);
  });
}

Tier BlockAllocator::tier_for(const Destination& destination, Allocation allocation) {
  if (destination.pin != Pin::none) return tier_of(destination.pin);
  return destination.tier ? *destination.tier : placement_.tier_for_new_data(allocation);
}

// Holds blocks of an extent that need not be taken, and keeps its entry in the index true.
Reservation BlockAllocator::hold(const Run& run) {
  Reservation reservation(ledger_, run);
  reconsider(run.where.extent);
  return reservation;
}

void BlockAllocator::stop_pooling_in(ExtentId extent) {
  Pool& pool = pools_[raw(pin_of(extent))];
  for (const Tier tier : kTiers) {
    if (pool.open[tier] == extent) taken_.erase(*std::exchange(pool.open[tier], std::nullopt));
    pool.rooms[tier].set(extent, 0);
  }
}

void BlockAllocator::take(ExtentId extent) {
  taken_.insert(extent);
  reconsider(extent);
}

void BlockAllocator::give_back(ExtentId extent) {
  taken_.erase(extent);
  reconsider(extent);
}

// Brings the extent's entry in the room indexes up to date, or destroys the extent if it is empty
// and not taken.
void BlockAllocator::reconsider(ExtentId extent) {
  PerTier<RoomIndex>& rooms = pools_[raw(pin_of(extent))].rooms;
  for (const Tier tier : kTiers) rooms[tier].set(extent, 0);
  if (taken_.contains(extent)) return;
  const uint32_t free = ledger_.free_in(extent);
  if (free == kBlocksPerExtent) {
    closed_.erase(extent);
    placement_.destroy_extent(extent);
  } else if (!is_closed(extent)) {
    rooms[locator_.home_of(extent)].set(extent, free);
  }
}

}  // namespace mostfs
