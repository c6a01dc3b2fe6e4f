#include "placement/mover/mover.h"

#include <fmt/core.h>

#include "placement/mover/moves.h"

namespace mostfs {
namespace {

constexpr Duration kRetryInterval = std::chrono::minutes(10);

// As long as the tuner's interval. It is timed here, since an unmount stops the tuner first.
constexpr Duration kRestAfterFailedDuty = std::chrono::milliseconds(200);

// The pinned extent that a step of next_move_for_pins() brings home, or makes room for.
ExtentId served_by(const Move& step, const PinTable& pins, const std::set<ExtentId>& passed_over) {
  if (pins.of(step.extent) != Pin::none) return step.extent;
  const std::set<ExtentId>& strays = pins.misplaced(other(step.to));
  const auto stray =
      std::ranges::find_if(strays, [&](ExtentId each) { return !passed_over.contains(each); });
  INVARIANT(stray != strays.end());
  return *stray;
}

}  // namespace

Mover::Mover(Scheduler& scheduler, Store& store, Copier& copier, HeatMap& heat,
             PlacementState& state, const std::unique_ptr<Policy>& policy)
    : store_(store),
      copier_(copier),
      heat_(heat),
      state_(state),
      policy_(policy),
      budget_(scheduler, store, state.settings),
      work_(scheduler),
      finished_(scheduler),
      background_(scheduler) {}

void Mover::start() {
  running_ = true;
  background_.spawn(run());
}

Task<> Mover::stop() {
  running_ = false;
  wake();
  co_await background_.wait_until_fewer_than(1);
}

void Mover::begin_interval(Duration length) {
  since_retry_ = set_aside_.empty() ? Duration::zero() : since_retry_ + length;
  if (since_retry_ >= kRetryInterval) forget_failures();

  const double rate = static_cast<double>(state_.settings.migrate_bytes_per_second);
  const double grant = rate * std::min(std::chrono::duration<double>(length).count(), 1.0);
  credit_bytes_ = std::min<int64_t>(credit_bytes_, 0) + static_cast<int64_t>(std::min(grant, 1e15));
  wake();
}

Task<Relief> Mover::finish_a_move() {
  if (!running_ || (!moving_ && !next_required_move(state_))) co_return Relief::none;
  wake();
  co_await finished_.wait();
  co_return Relief::possible;
}

Task<> Mover::wait_until_not_moving(ExtentId extent) {
  while (moving_ == extent) co_await finished_.wait();
}

Task<Status> Mover::move_now(ExtentId extent, Tier tier) {
  ++errands_;
  const Status status = co_await run_errand(extent, tier);
  --errands_;
  wake();
  co_return status;
}

bool Mover::is_meeting_pins() const {
  const ExtentTable& table = state_.table;
  const auto has_strays = [&](Tier tier) { return !table.pins().misplaced(tier).empty(); };
  if (!running_ || std::ranges::none_of(kTiers, has_strays)) return false;
  return on_duty_ || table.slots_in_release() > 0 || next_move_for_pins(state_, failed_);
}

Task<> Mover::run() {
  while (running_ && store_.is_writable()) {
    if (moving_) {
      co_await finished_.wait();
    } else if (const std::optional<Move> duty = next_duty()) {
      std::optional<ExtentId> pinned;
      if (!next_required_move(state_)) {
        pinned = served_by(*duty, state_.table.pins(), failed_);
      }
      on_duty_ = true;
      const Status status = co_await carry_out(*duty);
      on_duty_ = false;
      if (status.ok()) continue;
      if (pinned) failed_.insert(*pinned);
      co_await finished_.wait_for(kRestAfterFailedDuty);
    } else if (const std::optional<Move> move = next_optional_move()) {
      const uint64_t before = copier_.copied_bytes();
      const Status status = co_await carry_out(*move);
      // A move that copies nothing is not free either, so every interval has only so many.
      credit_bytes_ -=
          static_cast<int64_t>(std::max(copier_.copied_bytes() - before, kExtentBytes / 32));
      if (!status.ok()) credit_bytes_ = std::min<int64_t>(credit_bytes_, 0);
    } else {
      finished_.notify_all();
      co_await work_.wait();
    }
  }
  running_ = false;
  finished_.notify_all();
}

std::optional<Move> Mover::next_duty() const {
  if (const std::optional<Move> required = next_required_move(state_)) return required;
  return errands_ > 0 ? std::nullopt : next_move_for_pins(state_, failed_);
}

std::optional<Move> Mover::next_optional_move() {
  if (errands_ > 0 || credit_bytes_ <= 0 || state_.guidance.pause_copying) return std::nullopt;
  if (!budget_.allows_a_move()) {
    state_.obstacle = "nothing more is migrated today: migrate_daily is used up";
    return std::nullopt;
  }
  state_.obstacle = {};
  // A policy that finds its extents by other means than heat can come upon a pinned one.
  std::optional<Move> move = policy_->next_move();
  if (move && state_.table.pins().of(move->extent) != Pin::none) move.reset();
  return move;
}

Task<Status> Mover::run_errand(ExtentId extent, Tier tier) {
  const ExtentTable& table = state_.table;
  for (;;) {
    while (moving_) co_await finished_.wait();
    if (!running_) co_return Errc::read_only;
    if (!table.exists(extent) || table.residence(extent) == only_on(tier)) co_return success();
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
  moving_ = move.extent;
  const uint64_t before = copier_.copied_bytes();
  const bool had_slot = state_.table.slot(move.extent, move.to) != Slot::none;
  const Status status = co_await perform(move);
  if (!status.ok() && move.drop_other && !had_slot &&
      state_.table.residence(move.extent) == Residence::mirrored) {
    // Or every migration that fails would cost a slot.
    [[maybe_unused]] const Status stays_mirrored_if_it_failed =
        co_await copier_.drop_slot(move.extent, move.to);
    hasten_release(move.extent);
  }
  const uint64_t copied = copier_.copied_bytes() - before;
  copied_bytes_[raw(move.purpose)] += copied;
  const Status recorded = co_await budget_.spend(copied);

  heat_.place(move.extent, state_.table.residence(move.extent));
  if (!status.ok()) {
    heat_.set_aside(move.extent);
    set_aside_.insert(move.extent);
    if (state_.table.pins().of(move.extent) != Pin::none) failed_.insert(move.extent);
  }
  moving_.reset();
  finished_.notify_all();
  co_return status.ok() ? recorded : status;
}

Task<Status> Mover::perform(Move move) {
  if (state_.table.slot(move.extent, move.to) == Slot::none) {
    CO_TRY(co_await copier_.add_slot(move.extent, move.to));
  }
  if (!move.subpages.empty()) CO_TRY(co_await copier_.fill(move.extent, move.to, move.subpages));
  if (move.drop_other && state_.table.residence(move.extent) == Residence::mirrored) {
    CO_TRY(co_await copier_.drop_slot(move.extent, other(move.to)));
    hasten_release(move.extent);
  }
  co_return success();
}

void Mover::forget_failures() {
  const ExtentTable& table = state_.table;
  for (const ExtentId extent : std::exchange(set_aside_, {})) {
    if (table.exists(extent)) heat_.place(extent, table.residence(extent));
  }
  failed_.clear();
}

// A dropped slot is free only after a commit, and the next move may be waiting for it.
void Mover::hasten_release(ExtentId extent) {
  store_.commit_soon();
  store_.when_durable(ExtentTable::key_of(extent), [this] { wake(); });
}

}  // namespace mostfs
