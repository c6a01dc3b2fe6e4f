#include "placement/mover/mover.h"

#include <fmt/core.h>

#include "placement/policies/moves.h"

namespace mostfs {
namespace {

constexpr Duration kRetryInterval = std::chrono::minutes(10);

// As long as the tuner's interval. It is timed here, since an unmount stops the tuner first.
constexpr Duration kRestAfterFailedMove = std::chrono::milliseconds(200);

// The bytes in hand that may wait to be packed.
constexpr uint64_t kMostAdmittingBytes = 4 * kMiB;
// Vacating searches the whole index, so each time it frees the slots divided by this.
constexpr uint64_t kVacatingDivisor = 32;
constexpr uint64_t kMostSlotsToVacate = 256;
// Evictions are worth a commit of their own once they have retired the performance device divided
// by this.
constexpr uint64_t kHastenedDivisor = 256;

// Returns the misplaced extent for whose sake next_move_for_pins() chose `step`. The step either
// moves that extent or makes room for it.
ExtentId served_by(const Move& step, const PinTable& pins, const std::set<ExtentId>& passed_over) {
  if (step.is_of_whole_copy() && pins.of(step.extent) != Pin::none) return step.extent;
  const Tier short_of_room = step.is_of_whole_copy() ? other(step.to) : Tier::performance;
  const std::optional<ExtentId> misplaced = first_misplaced(pins, short_of_room, passed_over);
  INVARIANT(misplaced.has_value());
  return *misplaced;
}

}  // namespace

Mover::Mover(Scheduler& scheduler, Store& store, Copier& copier, PackIndex& index, Packer& packer,
             HeatMap& heat, PlacementState& state, const std::unique_ptr<Policy>& policy)
    : store_(store),
      copier_(copier),
      index_(index),
      packer_(packer),
      heat_(heat),
      state_(state),
      policy_(policy),
      budget_(scheduler, store, state.settings),
      write_back_(scheduler, packer, state),
      work_(scheduler),
      finished_(scheduler),
      background_(scheduler) {}

void Mover::start() {
  running_ = true;
  background_.spawn(run());
  write_back_.start();
}

Task<> Mover::stop() {
  running_ = false;
  wake();
  co_await write_back_.stop();
  co_await background_.wait_until_fewer_than(1);
}

void Mover::begin_interval(Duration length) {
  const bool has_failures = !set_aside_.empty() || index_.space().has_stuck_slots();
  since_retry_ = has_failures ? since_retry_ + length : Duration::zero();
  if (since_retry_ >= kRetryInterval) forget_failures();

  const double rate = static_cast<double>(state_.settings.migrate_bytes_per_second);
  const double grant = rate * std::min(std::chrono::duration<double>(length).count(), 1.0);
  credit_bytes_ = std::min<int64_t>(credit_bytes_, 0) + static_cast<int64_t>(std::min(grant, 1e15));
  wake();
  write_back_.tick();
}

void Mover::admit(const ExtentRange& range, ConstBytes bytes) {
  if (!running_ || !may_copy() || admitting_bytes_ + bytes.size() > kMostAdmittingBytes) return;
  Result<Buffer> copy = Buffer::allocate(bytes.size());
  if (!copy.ok()) return;
  std::ranges::copy(bytes, copy->data());
  credit_bytes_ -= static_cast<int64_t>(bytes.size());
  background_.spawn(run_admission(range, std::move(*copy)));
}

// If it fails, the data is simply not packed.
Task<> Mover::run_admission(ExtentRange range, Buffer bytes) {
  admitting_bytes_ += range.blocks.bytes();
  const Result<uint64_t> packed = co_await packer_.admit(range, std::move(bytes));
  admitting_bytes_ -= range.blocks.bytes();
  if (!packed.ok()) co_return;
  copied_bytes_[raw(Move::Purpose::pack)] += *packed;
  [[maybe_unused]] const Status only_a_read_only_volume_fails = co_await budget_.spend(*packed);
}

Task<Relief> Mover::finish_a_move() {
  if (!running_ || (!moving_ && !next_required_move(state_))) co_return Relief::none;
  wake();
  co_await finished_.wait();
  co_return Relief::possible;
}

Task<> Mover::wait_until_not_moving(ExtentId extent) {
  while (is_moving(extent)) co_await finished_.wait();
}

Task<Status> Mover::move_now(ExtentId extent, Tier tier) {
  ++requested_moves_;
  const Status status = co_await run_requested_move(extent, tier);
  --requested_moves_;
  wake();
  co_return status;
}

bool Mover::awaits_performance_slot() const {
  return requested_moves_ > 0 || !state_.table.pins().misplaced(Tier::performance).empty() ||
         (moving_ && moving_->purpose == Move::Purpose::promote);
}

bool Mover::is_meeting_pins() const {
  const ExtentTable& table = state_.table;
  const auto has_misplaced = [&](Tier tier) { return !table.pins().misplaced(tier).empty(); };
  if (!running_ || std::ranges::none_of(kTiers, has_misplaced)) return false;
  return in_mandatory_move_ || table.slots_in_release() > 0 ||
         next_move_for_pins(state_, failed_pins_);
}

// Even work that copies nothing is charged, which bounds how much of it an interval can have.
void Mover::charge_to_rate(uint64_t bytes) {
  credit_bytes_ -= static_cast<int64_t>(std::max(bytes, kExtentBytes / 32));
}

Task<> Mover::run() {
  while (running_ && store_.is_writable()) {
    if (moving_) {
      co_await finished_.wait();
    } else if (const std::optional<Move> required = next_required_move(state_)) {
      co_await run_mandatory_move(*required, std::nullopt);
    } else if (const std::optional<Move> step = next_pin_move()) {
      const ExtentId pinned = served_by(*step, state_.table.pins(), failed_pins_);
      co_await run_mandatory_move(*step, pinned);
    } else if (const std::optional<Move> optional = next_optional_move()) {
      co_await run_optional_move(*optional);
    } else {
      finished_.notify_all();
      co_await work_.wait();
    }
  }
  running_ = false;
  finished_.notify_all();
}

// Makes a required move, or a move for the sake of the extent `pinned`. Neither is limited by the
// migration rate, so the mover rests after a failure instead of trying again at once.
Task<> Mover::run_mandatory_move(Move move, std::optional<ExtentId> pinned) {
  in_mandatory_move_ = true;
  const Status status = co_await carry_out(move);
  in_mandatory_move_ = false;
  if (status.ok()) co_return;
  if (pinned) failed_pins_.insert(*pinned);
  co_await finished_.wait_for(kRestAfterFailedMove);
}

// Makes one of the policy's moves, and charges it to this interval's credit. A failure forfeits the
// rest of that credit.
Task<> Mover::run_optional_move(Move move) {
  const uint64_t before = moved_bytes();
  const Status status = co_await carry_out(move);
  // Even a move that copies nothing is charged, which bounds the number of moves in an interval.
  const uint64_t least = move.is_of_whole_copy() ? kExtentBytes / 32 : kBlockBytes;
  credit_bytes_ -= static_cast<int64_t>(std::max(moved_bytes() - before, least));
  if (!status.ok()) credit_bytes_ = std::min<int64_t>(credit_bytes_, 0);
}

std::optional<Move> Mover::next_pin_move() const {
  return requested_moves_ > 0 ? std::nullopt : next_move_for_pins(state_, failed_pins_);
}

bool Mover::may_copy() {
  if (requested_moves_ > 0 || credit_bytes_ <= 0 || state_.guidance.pause_copying) return false;
  if (budget_.allows_a_move()) return true;
  state_.obstacle = "nothing more is migrated today: migrate_daily is used up";
  return false;
}

std::optional<Move> Mover::next_optional_move() {
  if (!may_copy()) return std::nullopt;
  state_.obstacle = {};
  state_.budget_is_half_spent = budget_.spent_bytes() > budget_.daily_bytes() / 2;
  if (!policy_->keeps_packed_copies()) {
    for (const auto& [extent, copy] : state_.table.packed().copies()) {
      if (!set_aside_.contains(extent)) return migration_to(Tier::capacity, extent);
    }
  }

  // A policy that finds its extents by other means than heat can come upon a pinned one.
  std::optional<Move> move = policy_->next_move();
  if (move && move->purpose != Move::Purpose::vacate &&
      state_.table.pins().of(move->extent) != Pin::none)
    move.reset();
  return move;
}

// Each turn makes one step: it evicts another extent, waits for a slot that was freed, or moves the
// extent itself. Every step waits, so each turn looks at the table afresh.
Task<Status> Mover::run_requested_move(ExtentId extent, Tier tier) {
  const ExtentTable& table = state_.table;
  for (;;) {
    while (moving_) co_await finished_.wait();
    if (!running_) co_return Errc::read_only;
    if (!table.exists(extent) ||
        (table.residence(extent) == only_on(tier) && !table.packed().has(extent)))
      co_return success();
    if (const Pin pin = table.pins().of(extent); pin != Pin::none && tier_of(pin) != tier) {
      co_return Error(Errc::not_permitted,
                      fmt::format("it is pinned to the {} device", name(other(tier))));
    }
    if (const std::optional<Move> step = step_toward(state_, extent, tier)) {
      CO_TRY(co_await carry_out(*step));
    } else if (table.slots_in_release(tier) > 0) {
      CO_TRY(co_await store_.commit_now());
    } else {
      co_return Error(Errc::no_space,
                      fmt::format("no room can be made on the {} device", name(tier)));
    }
  }
}

Task<Status> Mover::carry_out(Move move) {
  moving_ = move;
  const uint64_t before = moved_bytes();
  const Status status = co_await perform(move);
  const uint64_t copied = moved_bytes() - before;
  copied_bytes_[raw(move.purpose)] += copied;
  const Status recorded = co_await budget_.spend(copied);

  if (move.purpose != Move::Purpose::vacate) note_outcome(move.extent, status);
  moving_.reset();
  finished_.notify_all();
  co_return status.ok() ? recorded : status;
}

Task<Status> Mover::perform(Move move) {
  const Subpages subpages{move.extent, move.subpages};
  switch (move.purpose) {
    case Move::Purpose::pack: co_return co_await count_packing(packer_.fetch(subpages));
    case Move::Purpose::evict: co_return co_await count_packing(evict(subpages));
    case Move::Purpose::vacate: {
      const uint64_t slots =
          std::clamp<uint64_t>(index_.space().slots() / kVacatingDivisor, 1, kMostSlotsToVacate);
      co_return co_await count_packing(packer_.vacate(slots));
    }
    default: break;
  }

  const PackIndex::Closure closure(index_, move.extent);
  CO_TRY(co_await count_packing(packer_.dissolve(move.extent)));
  const bool had_slot = state_.table.slot(move.extent, move.to) != Slot::none;
  const Status status = co_await move_whole_copy(move);
  if (!status.ok() && move.drop_other && !had_slot &&
      state_.table.residence(move.extent) == Residence::mirrored) {
    // Give the new slot back, since otherwise every migration that fails would cost a slot.
    [[maybe_unused]] const Status stays_mirrored_if_it_failed =
        co_await copier_.drop_slot(move.extent, move.to);
    hasten_release(move.extent);
  }
  co_return status;
}

Task<Status> Mover::move_whole_copy(Move move) {
  if (state_.table.slot(move.extent, move.to) == Slot::none) {
    CO_TRY(co_await copier_.add_slot(move.extent, move.to));
  }
  if (state_.table.residence(move.extent) != Residence::mirrored) co_return success();
  if (!move.subpages.empty()) CO_TRY(co_await copier_.fill(move.extent, move.to, move.subpages));
  if (move.drop_other) {
    CO_TRY(co_await copier_.drop_slot(move.extent, other(move.to)));
    hasten_release(move.extent);
  }
  co_return success();
}

// A dirty victim takes its neighbours on the capacity device home with it, since they are the
// likely next victims. Its places are free only after a commit.
Task<Result<uint64_t>> Mover::evict(Subpages unwanted) {
  const ExtentTable& table = state_.table;
  if (table.packed().of(unwanted.extent).dirty.intersects(unwanted.set)) {
    co_await write_back_.write_batch(table.slot(unwanted.extent, Tier::capacity));
  }
  const Result<uint64_t> bytes = co_await packer_.evict(unwanted);
  const PackSpace& space = index_.space();
  if (space.retired() >= state_.uses.scale() / kHastenedDivisor) store_.commit_soon();
  co_return bytes;
}

Task<Status> Mover::count_packing(Task<Result<uint64_t>> step) {
  CO_TRY_ASSIGN(const uint64_t bytes, co_await step);
  packed_bytes_ += bytes;
  co_return success();
}

void Mover::note_outcome(ExtentId extent, const Status& status) {
  heat_.place(extent, state_.table.residence(extent));
  if (status.ok()) return;
  heat_.set_aside(extent);
  set_aside_.insert(extent);
  if (state_.table.pins().of(extent) != Pin::none) failed_pins_.insert(extent);
}

void Mover::forget_failures() {
  const ExtentTable& table = state_.table;
  for (const ExtentId extent : std::exchange(set_aside_, {})) {
    if (table.exists(extent)) heat_.place(extent, table.residence(extent));
  }
  failed_pins_.clear();
  index_.space().retry();
}

// A dropped slot is free only after a commit, and the next move may be waiting for it.
void Mover::hasten_release(ExtentId extent) {
  store_.commit_soon();
  store_.when_durable(ExtentTable::key_of(extent), [this] { wake(); });
}

}  // namespace mostfs
