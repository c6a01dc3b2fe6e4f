#include "fs/maintenance/compactor.h"

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// Asking whether there is a need costs next to nothing, but a survey looks at every extent. Two
// surveys fit into the time after which an unused disk counts as resting.
constexpr Duration kNeedInterval = 1s;
constexpr Duration kSurveyInterval = 30s;

// The pause after a round that has failed doubles up to so many times, which is most of a day.
constexpr uint32_t kMostPauseDoublings = 11;

// A round that is held back asks again as often as the migration rate is granted. In the end it is
// broken off, so that its extents do not stay closed.
constexpr Duration kTurnInterval = 200ms;
constexpr Duration kLongestWaitForTurn = 10min;

constexpr Duration kLongestWaitForDeletions = 5s;

constexpr size_t kMostSourcesInRound = 16'384;

// A mirror is not worth scattering the runs of extents that are fuller than this allows.
constexpr uint32_t kFreeBlocksForPolicy = kBlocksPerExtent / 8;

uint64_t free_slots_of(const SlotMap& slots) {
  return uint64_t{slots.free(Tier::performance)} + slots.free(Tier::capacity);
}

Task<Status> find_slot_for_metadata(BlockAllocator& allocator) {
  const Relief relief = co_await allocator.find_slot();
  co_return relief == Relief::possible ? success() : Status(Errc::no_space);
}

}  // namespace

Compactor::Compactor(VolumeParts parts)
    : parts_(parts),
      tidiness_(parts),
      work_(parts.scheduler),
      answered_(parts.scheduler),
      background_(parts.scheduler) {}

void Compactor::start() {
  running_ = true;
  parts_.allocator.compact = [this] { return free_a_slot(); };
  parts_.store.find_slot = [this] { return find_slot_for_metadata(parts_.allocator); };
  background_.spawn(run());
}

Task<> Compactor::stop() {
  running_ = false;
  progress_.interrupted = true;
  work_.notify_all();
  return background_.wait_until_fewer_than(1);
}

Task<Relief> Compactor::free_a_slot() {
  if (!running_ || has_full_host()) co_return Relief::none;
  const uint64_t free_before = free_slots_of(parts_.store.slots());
  const Status released = co_await release_slots();
  if (!released.ok()) co_return Relief::none;
  if (free_slots_of(parts_.store.slots()) > free_before) co_return Relief::possible;
  if (!running_ || !may_try(Need::caller)) co_return Relief::none;

  has_callers_ = true;
  work_.notify_all();
  for (const uint64_t seen = answers_; answers_ == seen;) co_await answered_.wait();
  co_return answer_;
}

bool Compactor::is_working_for_pins() const {
  return running_ && pins_need_slots();
}

Task<> Compactor::run() {
  while (running_ && parts_.store.is_writable()) {
    if (const std::optional<Need> need = next_need()) {
      if (need == Need::pin || need == Need::policy) co_await catch_up_with_deletions();
      const Outlook before = outlook();
      const Outcome outcome = co_await serve(*need);
      note_outcome(*need, outcome, before);
    } else {
      co_await work_.wait_for(kNeedInterval);
    }
  }
  running_ = false;
  answer_callers(Relief::none);
}

std::optional<Compactor::Need> Compactor::next_need() {
  if (has_callers_) return Need::caller;
  Placement& placement = parts_.placement;
  if (misplaced_extents() == 0 || may_try(Need::pin)) misplaced_in_vain_ = 0;
  if (pins_need_slots()) return Need::pin;

  if (has_full_host() || !placement.mover().allows_optional_copy()) return std::nullopt;
  if (placement.policy_lacks_slots() && may_try(Need::policy)) return Need::policy;
  if (!placement.is_quiet() || !may_try(Need::tidiness)) return std::nullopt;
  if (is_tidying_ || tidiness_.has_settled()) return Need::tidiness;
  setbacks_[raw(Need::tidiness)].until = parts_.scheduler.now() + kSurveyInterval;
  return std::nullopt;
}

bool Compactor::may_try(Need need) const {
  const Setback& setback = setbacks_[raw(need)];
  return parts_.allocator.wasted_blocks() >= kBlocksPerExtent &&
         parts_.scheduler.now() >= setback.until && setback.hopeless != outlook();
}

// A pool that cannot be compacted must not stand in the way of the others.
Task<Compactor::Outcome> Compactor::serve(Need need) {
  const std::vector<CompactionTarget> targets = co_await targets_for(need);
  Outcome outcome = Outcome::nothing_to_gain;
  for (const CompactionTarget& target : targets) {
    outcome = co_await compact_pool(need, target);
    if (outcome != Outcome::failed) break;
  }
  co_return outcome;
}

// Urgent rounds are held back by nothing, so they are small. If one fails, the emptiest extents may
// be locked by the very caller who is waiting, and larger batches are tried.
Task<Compactor::Outcome> Compactor::compact_pool(Need need, CompactionTarget target) {
  const uint64_t slots = parts_.store.slots().usable();
  size_t wanted = std::max<uint64_t>(4, slots / (need == Need::policy ? 64 : 2048));
  if (need == Need::tidiness) wanted = kMostSourcesInRound;

  for (;; wanted *= 8) {
    const size_t most = std::min(wanted, kMostSourcesInRound);
    CompactionBatch batch = co_await choose_batch(parts_, target.scope, target.pool, most);
    if (batch.sources.empty()) co_return Outcome::failed;
    const bool could_be_larger = batch.sources.size() == wanted && wanted < kMostSourcesInRound;
    const Outcome outcome = co_await run_round(need, std::move(batch));
    if (outcome != Outcome::failed || !could_be_larger) co_return outcome;
  }
}

// A caller is never made to sit out a pause, since that would be a refusal.
void Compactor::note_outcome(Need need, Outcome outcome, const Outlook& before) {
  Setback& setback = setbacks_[raw(need)];
  const uint32_t failures = outcome == Outcome::failed ? setback.failures + 1 : 0;
  setback = {.failures = failures};
  if (need == Need::tidiness) is_tidying_ = outcome == Outcome::gained;
  if (outcome == Outcome::gained) return;

  if (outcome == Outcome::nothing_to_gain) setback.hopeless = before;
  if (need == Need::pin) misplaced_in_vain_ = misplaced_extents();
  if (need == Need::caller) return answer_callers(Relief::none);
  setback.until =
      parts_.scheduler.now() + kSurveyInterval * (1 << std::min(failures, kMostPauseDoublings));
}

Task<std::vector<CompactionTarget>> Compactor::targets_for(Need need) {
  if (need == Need::tidiness) co_return co_await tidiness_.targets();
  CompactionScope scope;
  if (need == Need::policy) scope.least_free_blocks = kFreeBlocksForPolicy;
  const std::vector<PoolWaste> pools = co_await measure_waste(parts_, scope);

  std::vector<CompactionTarget> targets;
  for (const PoolWaste& waste : pools) {
    if (waste.blocks < kBlocksPerExtent || (need == Need::pin && !helps_pins(waste.pool))) continue;
    // Claims are respected for as long as other extents have at least as much to give.
    const uint64_t unclaimed = waste.blocks - waste.claimed_blocks;
    scope.with_claimed = unclaimed < std::max<uint64_t>(waste.claimed_blocks, kBlocksPerExtent);
    targets.push_back({waste.pool, scope});
  }
  co_return targets;
}

Task<Compactor::Outcome> Compactor::run_round(Need need, CompactionBatch batch) {
  ++rounds_;
  const PoolId pool = batch.pool;
  const NewExtents new_extents =
      need == Need::tidiness ? NewExtents::allowed : NewExtents::forbidden;
  Evacuation evacuation(parts_, std::move(batch), new_extents, progress_);
  Status status;
  while (status.ok() && !evacuation.is_over()) {
    const Status turn = co_await wait_for_turn(need, pool);
    if (!turn.ok()) co_return Outcome::broken_off;
    status = co_await take_step(need, evacuation);
  }
  if (!running_) co_return Outcome::broken_off;
  if (!status.ok() && status.error().code() != Errc::no_space) {
    log(Severity::warning, "cannot compact the volume: " + status.error().message());
  }
  const Status released = co_await release_slots();
  if (!released.ok() || evacuation.slots_gained() == 0) co_return Outcome::failed;
  answer_callers(Relief::possible);
  co_return Outcome::gained;
}

// Returns when the round may take its next step, and fails if it is to be broken off instead. Any
// round is quicker for an urgent need than a new one, which would have to walk the tree again.
Task<Status> Compactor::wait_for_turn(Need need, PoolId pool) {
  co_await parts_.scheduler.yield();
  Placement& placement = parts_.placement;
  const TimePoint deadline = parts_.scheduler.now() + kLongestWaitForTurn;
  while (running_ && parts_.store.is_writable() && parts_.scheduler.now() < deadline) {
    if (need == Need::caller || need == Need::pin || has_callers_) co_return success();
    if (pins_need_slots()) co_return helps_pins(pool) ? success() : Status(Errc::busy);

    const bool is_welcome = placement.policy_lacks_slots() ||
                            (placement.is_quiet() && !tidiness_.should_rest(pool.tier));
    if (is_welcome && placement.mover().allows_optional_copy()) co_return success();
    co_await work_.wait_for(kTurnInterval);
  }
  co_return Errc::busy;
}

// Like a required move, an urgent step counts against the budget but not against the rate.
Task<Status> Compactor::take_step(Need need, Evacuation& evacuation) {
  const bool is_awaited = has_callers_ || pins_need_slots();
  const uint64_t gained_before = is_awaited ? evacuation.slots_gained() : 0;
  CO_TRY_ASSIGN(const uint64_t bytes, co_await evacuation.step());
  copied_bytes_ += bytes;
  Mover& mover = parts_.placement.mover();
  if (!is_awaited && (need == Need::policy || need == Need::tidiness)) mover.charge_to_rate(bytes);
  CO_TRY(co_await mover.budget().spend(bytes));
  if (!is_awaited) co_return success();

  CO_TRY(co_await release_slots());
  if (evacuation.slots_gained() > gained_before) answer_callers(Relief::possible);
  co_return success();
}

// Blocks that were freed a moment ago do not show in a survey yet. For a caller, the allocator and
// free_a_slot() have seen to this.
Task<> Compactor::catch_up_with_deletions() {
  const TimePoint deadline = parts_.scheduler.now() + kLongestWaitForDeletions;
  for (Relief relief = Relief::possible; relief == Relief::possible && running_ && !has_callers_ &&
                                         parts_.scheduler.now() < deadline;) {
    relief = co_await parts_.allocator.finish_deletions();
  }
  [[maybe_unused]] const Status fails_only_if_read_only = co_await release_slots();
}

// Returns when the slots of all extents that have lost their last run are free. That takes one
// commit for the blocks, and another for the extents.
Task<Status> Compactor::release_slots() {
  if (parts_.allocator.ledger().has_frees_pending()) CO_TRY(co_await parts_.store.commit_now());
  CO_TRY(co_await parts_.placement.find_free_slot());
  co_return success();
}

void Compactor::answer_callers(Relief relief) {
  has_callers_ = false;
  answer_ = relief;
  ++answers_;
  answered_.notify_all();
}

bool Compactor::pins_need_slots() const {
  const auto lacks = [this](Tier tier) { return parts_.placement.pins_lack_slots(tier); };
  return misplaced_extents() != misplaced_in_vain_ && std::ranges::any_of(kTiers, lacks) &&
         parts_.allocator.wasted_blocks() >= kBlocksPerExtent && !has_full_host();
}

// A slot on the other device helps only if that has none, by letting an extent be evicted.
bool Compactor::helps_pins(PoolId pool) const {
  return std::ranges::any_of(kTiers, [&](Tier tier) {
    const bool is_pinned_there = pool.pin != Pin::none && tier_of(pool.pin) == tier;
    return parts_.placement.pins_lack_slots(tier) &&
           (pool.tier == tier || is_pinned_there ||
            parts_.store.slots().free_for_data(other(tier)) == 0);
  });
}

uint64_t Compactor::misplaced_extents() const {
  const Locator& locator = parts_.placement.locator();
  return locator.misplaced_count(Tier::performance) + locator.misplaced_count(Tier::capacity);
}

// Moving data within a sparse image takes more of the host's disk before it gives any back.
bool Compactor::has_full_host() const {
  const NodeSpace& nodes = parts_.store.node_space();
  return nodes.host_is_full(Tier::performance) || nodes.host_is_full(Tier::capacity);
}

Compactor::Outlook Compactor::outlook() const {
  const BlockLedger& ledger = parts_.allocator.ledger();
  return {.used_blocks = ledger.used_blocks(),
          .extents = parts_.placement.locator().count(),
          .claims = parts_.allocator.claim_count(),
          .free_performance_slots = parts_.store.slots().free(Tier::performance),
          .has_frees_pending = ledger.has_frees_pending(),
          .capacity_is_resting = parts_.store.devices().is_resting(Tier::capacity)};
}

}  // namespace mostfs
