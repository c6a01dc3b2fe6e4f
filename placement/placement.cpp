#include "placement/placement.h"

#include "placement/heat/heat_records.h"
#include "placement/policies/copies.h"
#include "placement/policies/moves.h"
#include "placement/sharing/gate.h"

namespace mostfs {
namespace {

constexpr Duration kHeatSavingInterval = std::chrono::seconds(60);

// A requested promotion raises an extent to this level, about that of an extent in steady use.
constexpr uint8_t kPromotedLevel = 8;
constexpr uint8_t kPromotedUses = 4;
// The counts of uses are far larger than the heat, and change more slowly.
constexpr Duration kUseSavingInterval = std::chrono::hours(1);

}  // namespace

Placement::Placement(Scheduler& scheduler, DevicePair& devices, Store& store, uint64_t seed)
    : scheduler_(scheduler),
      devices_(devices),
      store_(store),
      table_(store),
      interlock_(scheduler),

      copier_(scheduler, devices, store, table_, interlock_, ledger_),
      state_{table_, store.slots(), index_.space(), heat_, uses_, devices, Random(seed)},
      mover_(scheduler, store, copier_, index_, packer_, heat_, state_, policy_),
      steered_(scheduler),
      destroying_(scheduler),
      background_(scheduler) {
  index_.space().may_grow = [this] {
    const uint32_t spoken_for = mover_.awaits_performance_slot() ? 1 : 0;
    return room_for_pack_slots(state_) > 0 &&
           state_.slots.free_for_data(Tier::performance) > spoken_for;
  };
}

void Placement::configure(const PlacementSettings& settings, PolicyFactory make_policy) {
  state_.settings = settings;
  if (std::exchange(make_policy_, make_policy) == make_policy) return;
  state_.guidance = {};
  policy_ = make_policy(state_);
}

Task<Status> Placement::load() {
  CO_TRY(co_await table_.load());
  CO_TRY(co_await index_.load());
  CO_TRY(co_await ledger_.load());
  set_scale_of_uses();
  CO_TRY(co_await load_uses(store_, table_, uses_));
  CO_TRY(co_await load_heat(store_, table_, heat_));
  CO_TRY(co_await mover_.budget().load());
  background_.spawn(run_probes());
  co_return success();
}

Task<Status> Placement::start() {
  CO_TRY(co_await table_.record_recovery());
  mover_.start();
  background_.spawn(run_heat_saving());
  co_return success();
}

Task<Status> Placement::stop() {
  stopping_ = true;
  steered_.notify_all();
  co_await mover_.stop();
  co_await destroying_.wait_until_fewer_than(1);
  co_return co_await background_.join();
}

Task<Status> Placement::read(ExtentRange range, Bytes into, Ticket* ticket) {
  if (!table_.exists(range.extent)) co_return missing_extent(range.extent);
  heat_.touch(range, Direction::read, scheduler_.now());
  const Tier preferred = policy_->route_read(range);
  const Packing packing = policy_->choose_packing(range, Request::read);
  if (ticket != nullptr) charge_read(*ticket, range, preferred);
  if (packing == Packing::wanted) mover_.wake();
  CO_TRY(co_await io_.read(range, into, preferred));
  if (packing == Packing::wanted) mover_.admit(range, into);
  co_return success();
}

Task<Result<Durability>> Placement::write(ExtentRange range, ConstBytes from, Contents before,
                                          Ticket* ticket) {
  if (!table_.exists(range.extent)) co_return missing_extent(range.extent);
  heat_.touch(range, Direction::write, scheduler_.now());
  const Copies preferred = policy_->route_write(range);
  const Request request = before == Contents::written ? Request::overwrite : Request::first_write;
  const Packing packing = policy_->choose_packing(range, request);
  if (ticket != nullptr) charge_write(*ticket, range, preferred, packing);
  if (packing == Packing::wanted) mover_.wake();
  co_return co_await io_.write(range, from, preferred, packing);
}

Task<Status> Placement::read_in_background(ExtentRange range, Bytes into) {
  if (!table_.exists(range.extent)) co_return missing_extent(range.extent);
  co_return co_await background_io_.read(range, into, Tier::performance);
}

Task<Result<Durability>> Placement::write_in_background(ExtentRange range, ConstBytes from) {
  if (!table_.exists(range.extent)) co_return missing_extent(range.extent);
  co_return co_await background_io_.write(range, from, Copies::both, Packing::unwanted);
}

void Placement::note_relocation(const ExtentRange& from, const ExtentRange& to) {
  const uint8_t level = heat_.level(from.extent);
  if (level > heat_.level(to.extent)) heat_.restore_level(to.extent, level);
  uses_.set(to, uses_.counts(from.extent)[from.blocks.first]);
}

std::optional<ExtentId> Placement::create_extent(const Admission& admission, Tier tier, Pin pin) {
  const Result<ExtentId> extent = table_.create(admission, tier, pin);
  mover_.wake();
  if (!extent.ok()) return std::nullopt;
  heat_.place(*extent, only_on(tier));
  heat_.set_pinned(*extent, pin != Pin::none);
  return *extent;
}

void Placement::set_pin(const Admission& admission, ExtentId extent, Pin pin) {
  table_.set_pin(admission, extent, pin);
  heat_.set_pinned(extent, pin != Pin::none);
  mover_.wake();
}

Task<Status> Placement::move_now(ExtentId extent, Tier tier) {
  CO_TRY(co_await mover_.move_now(extent, tier));
  if (!table_.exists(extent)) co_return success();
  const bool promoted = tier == Tier::performance;
  heat_.restore_level(extent, promoted ? std::max(heat_.level(extent), kPromotedLevel) : 0);
  promoted ? uses_.set({extent, {0, kBlocksPerExtent}}, kPromotedUses) : uses_.forget(extent);
  co_return success();
}

Task<Result<BlockSet>> Placement::data_blocks_in(Tier tier, Slot slot) {
  if (const BlockSet packed = index_.space().used_in(slot);
      tier == Tier::performance && !packed.empty()) {
    co_return packed;
  }
  for (uint32_t id = 0; id < table_.id_limit() && slot != Slot::none; ++id) {
    const ExtentId extent{id};
    if (table_.slot(extent, tier) != slot) continue;
    CO_TRY_ASSIGN(const BlockSet occupied, co_await ledger_.occupancy(extent));
    // What the mover has written becomes valid later, without being written again.
    if (mover_.is_moving(extent)) co_return occupied;
    co_return (table_.valid_on(extent, tier) | interlock_.going_home(extent)) & occupied;
  }
  co_return BlockSet();
}

void Placement::destroy_extent(ExtentId extent) {
  if (!stopping_) destroying_.spawn(destroy_when_idle(extent));
}

Task<Result<Relief>> Placement::find_free_slot() {
  co_await destroying_.wait_until_fewer_than(1);
  if (table_.slots_in_release() + index_.space().retired() > 0)
    CO_TRY(co_await store_.commit_now());
  if (store_.slots().free_for_data() > 0) co_return Relief::possible;
  co_return co_await mover_.finish_a_move();
}

uint64_t Placement::extent_capacity() const {
  uint64_t slots =
      table_.count() + table_.mirrored_count() + table_.slots_in_release() + index_.space().slots();
  uint64_t held_back = 0;
  for (const Tier tier : kTiers) {
    slots += store_.slots().free(tier);
    held_back += store_.slots().held_back(tier);
  }
  return slots - std::min(slots, held_back);
}

bool Placement::policy_lacks_slots() const {
  if (state_.obstacle == kNoRoomForCopies) return true;
  if (state_.obstacle == kCapacityIsFull && !is_quiet()) return true;
  const Migration migration = state_.guidance.migration;
  if (migration != Migration::enlarge_mirror && migration != Migration::improve_mirror)
    return false;

  const uint64_t allowed_bytes =
      state_.settings.mirror_max.of(state_.slots.usable() * kExtentBytes);
  return table_.mirrored_count() < allowed_bytes / kExtentBytes &&
         !has_room_for_copy(state_, Tier::capacity);
}

bool Placement::pins_lack_slots(Tier tier) const {
  return locator_.misplaced_count(tier) > 0 && state_.slots.free_for_data(tier) == 0 &&
         !mover_.is_meeting_pins();
}

void Placement::steer(const Guidance& guidance, Duration interval) {
  if (stopping_) return;
  state_.guidance = guidance;
  heat_.cool_if_stale(scheduler_.now());
  set_scale_of_uses();
  policy_->begin_interval();
  mover_.begin_interval(interval);
  steered_.notify_all();
}

void Placement::charge_read(Ticket& ticket, const ExtentRange& range, Tier preferred) const {
  const BlockSet wanted(range.blocks);
  const uint32_t there = (wanted & table_.valid_on(range.extent, preferred)).count();
  ticket.charge(preferred, Direction::read, there);
  ticket.charge(other(preferred), Direction::read, range.blocks.count - there);
}

void Placement::charge_write(Ticket& ticket, const ExtentRange& range, Copies preferred,
                             Packing packing) const {
  const Residence residence =
      packing == Packing::wanted ? Residence::performance : table_.residence(range.extent);
  for (const Tier tier : kTiers) {
    if (residence == Residence::mirrored ? includes(preferred, tier) : residence == only_on(tier)) {
      ticket.charge(tier, Direction::write, range.blocks.count);
    }
  }
}

// steer() runs on the tuner thread, which does no I/O. So it wakes this task and run_heat_saving(),
// which do the I/O on an event loop.
Task<> Placement::run_probes() {
  while (!stopping_) {
    co_await steered_.wait();
    const std::optional<uint64_t> bytes = state_.guidance.probe_bytes;
    const std::optional<ReadBurst> trial = state_.guidance.trial;
    if (bytes && !stopping_) co_await probe(*bytes);
    if (trial && !stopping_) co_await run_trial(*trial);
  }
}

// While the capacity device rests, heat is saved ever more seldom, so as not to fill the journal.
// The checkpoint that empties the journal would wake the device.
Task<Status> Placement::run_heat_saving() {
  Duration pause = kHeatSavingInterval;
  TimePoint uses_saved_at = scheduler_.now();
  for (TimePoint saved_at = scheduler_.now(); !stopping_;) {
    co_await steered_.wait();
    if (!devices_.is_resting(Tier::capacity)) pause = kHeatSavingInterval;
    if (scheduler_.now() < saved_at + pause || store_.should_rest()) continue;
    pause *= 2;
    saved_at = scheduler_.now();
    CO_TRY(co_await save_changed_heat());
    if (saved_at < uses_saved_at + kUseSavingInterval || !store_.is_writable() ||
        devices_.is_resting(Tier::capacity))
      continue;
    uses_saved_at = saved_at;
    CO_TRY(co_await save_uses(scheduler_, store_, uses_));
  }
  if (store_.is_writable()) CO_TRY(co_await save_uses(scheduler_, store_, uses_));
  co_return co_await save_changed_heat();
}

// The performance device can grow while the volume is mounted.
void Placement::set_scale_of_uses() {
  uses_.set_scale(uint64_t{store_.slots().usable(Tier::performance)} * kBlocksPerExtent);
}

// If the volume cannot be written, the extent stays until the next mount finds it empty.
Task<> Placement::destroy_when_idle(ExtentId extent) {
  const PackIndex::Closure closure(index_, extent);
  const Result<uint64_t> dissolved = co_await packer_.dissolve(extent);
  if (!dissolved.ok()) co_return;
  for (;;) {
    co_await mover_.wait_until_not_moving(extent);
    heat_.set_aside(extent);
    const Result<Admission> admission = co_await store_.admit(Intent::release);
    if (!admission.ok()) co_return;
    if (mover_.is_moving(extent)) continue;  // A move began during that wait.

    heat_.remove(extent);
    uses_.forget(extent);
    table_.destroy(*admission, extent);
    co_return;
  }
}

// Reads from a random slot of the capacity device, only so that the load meter times the read.
Task<> Placement::probe(uint64_t bytes) {
  const uint32_t slots = store_.slots().likely_written(Tier::capacity);
  const Slot slot{static_cast<uint32_t>(1 + state_.random.below(slots))};
  const Result<Buffer> buffer = Buffer::allocate(bytes);
  if (!buffer.ok()) co_return;
  [[maybe_unused]] const Status counted_and_logged =
      co_await devices_.read(Tier::capacity, start_of(slot), buffer->bytes(), Traffic::probe);
}

// The reads are spread over more than a disk's cache holds, even if that is more than was written.
// Nobody wants their data, so they share one buffer.
Task<> Placement::run_trial(ReadBurst burst) {
  constexpr uint32_t kLeastSlots = kGiB / kExtentBytes;
  const uint32_t slots = std::max(store_.slots().likely_written(Tier::capacity),
                                  std::min(kLeastSlots, store_.slots().usable(Tier::capacity)));
  const Result<Buffer> buffer = Buffer::allocate(burst.bytes);
  if (!buffer.ok()) co_return;
  TaskGroup reads(scheduler_);
  for (uint32_t i = 0; i < burst.reads; ++i) {
    const Slot slot{static_cast<uint32_t>(1 + state_.random.below(slots))};
    reads.spawn(devices_.read(Tier::capacity, start_of(slot), buffer->bytes(), Traffic::trial));
  }
  [[maybe_unused]] const Status counted_and_logged = co_await reads.join();
}

Task<Status> Placement::save_changed_heat() {
  if (!store_.is_writable()) co_return success();
  co_return co_await save_heat(scheduler_, store_, table_, heat_);
}

}  // namespace mostfs
