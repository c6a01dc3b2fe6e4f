#include "extent/table/copier.h"

#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

constexpr uint32_t kChunkBlocks = 128 * kKiB / kBlockBytes;
constexpr size_t kChunksInFlight = 16;

// Returns how many blocks the copy may have in flight. A device serves its queue in order, so this
// grows with the foreground's queue, or the copy's share of the device would dwindle.
uint64_t blocks_in_flight(const LoadMeter& source) {
  return std::max<uint64_t>(2 * kChunkBlocks,
                            source.foreground_bytes_in_flight() / kBlockBytes / 4);
}

}  // namespace

Copier::Copier(Scheduler& scheduler, DevicePair& devices, Store& store, ExtentTable& table,
               Interlock& interlock, const BlockLedger& ledger)
    : scheduler_(scheduler),
      devices_(devices),
      store_(store),
      table_(table),
      interlock_(interlock),
      ledger_(ledger) {}

Task<Status> Copier::add_slot(ExtentId extent, Tier tier) {
  CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::completion));
  co_return table_.add_slot(admission, extent, tier);
}

Task<Status> Copier::fill(ExtentId extent, Tier tier, BlockSet wanted) {
  interlock_.copy = {.extent = extent, .destination = tier, .source_is_leaving = false};
  const Status status = co_await copy_once(wanted);
  end_copy();
  co_return status;
}

Task<Status> Copier::drop_slot(ExtentId extent, Tier tier) {
  interlock_.copy = {.extent = extent, .destination = other(tier), .source_is_leaving = true};
  const Status status = co_await drain_and_drop();
  end_copy();
  co_return status;
}

Task<Status> Copier::drain_and_drop() {
  const ExtentId extent = interlock_.copy->extent;
  const Tier leaving = other(interlock_.copy->destination);
  // From here on nothing writes to the slot that is leaving, so each round leaves less to do.
  co_await wait_for_accesses();
  for (;;) {
    CO_TRY(co_await copy_once(BlockSet::all()));
    // What is still lacking was being written, and that write will make it valid.
    if (!lacking().empty()) co_await wait_for_accesses();
    CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::release));
    if (!lacking().empty()) continue;

    const Slot slot = table_.drop_slot(admission, extent, leaving);
    co_await wait_for_accesses();  // Reads may still be using the dropped slot.
    table_.release_slot(extent, leaving, slot);
    co_return success();
  }
}

Task<Status> Copier::copy_once(BlockSet wanted) {
  Interlock::Copy& copy = *interlock_.copy;
  if (lacking().empty()) co_return success();
  CO_TRY(co_await skip_free_blocks());

  TaskGroup chunks(scheduler_);
  copy.intact = {};
  for (uint32_t next = 0;;) {
    const BlockSet todo = (wanted & lacking()) - interlock_.being_written(copy.extent);
    const std::optional<BlockRange> chunk = todo.next_range(next, kChunkBlocks);
    if (!chunk) break;
    if (chunks.running() == kChunksInFlight ||
        copy.under_way.count() + chunk->count >
            blocks_in_flight(devices_.meter(other(copy.destination)))) {
      co_await chunks.wait_until_fewer_than(chunks.running());
      continue;
    }
    chunks.spawn(copy_chunk(*chunk));
    next = chunk->end();
  }
  CO_TRY(co_await chunks.join());
  if (copy.intact.empty()) co_return success();

  // The copy waits for its own flush, so that no commit has to.
  CO_TRY(co_await devices_.flush(devices_.mark(copy.destination)));
  CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::release));
  mark_valid(admission, copy.intact);
  co_return success();
}

// A free or unwritten block is as good in one slot as in the other. Which blocks those are is known
// only until the next wait, so if the store makes this wait, it has to ask again.
Task<Status> Copier::skip_free_blocks() {
  for (;;) {
    CO_TRY_ASSIGN(const BlockSet data, co_await ledger_.data_blocks(interlock_.copy->extent));
    if (const std::optional<Admission> admission = store_.try_admit(Intent::release)) {
      mark_valid(*admission, ~data);
      co_return success();
    }
    CO_TRY(co_await store_.admit(Intent::release));
  }
}

Task<Status> Copier::copy_chunk(BlockRange chunk) {
  Interlock::Copy& copy = *interlock_.copy;
  const auto offset_on = [&](Tier tier) {
    return start_of(table_.slot(copy.extent, tier)) + chunk.first * kBlockBytes;
  };
  const Tier source = other(copy.destination);
  CO_TRY_ASSIGN(const Buffer buffer, Buffer::allocate(chunk.bytes()));
  copy.under_way |= BlockSet(chunk);
  copy.intact |= BlockSet(chunk);

  Status status =
      co_await devices_.read(source, offset_on(source), buffer.bytes(), Traffic::background);
  if (status.ok()) {
    status = co_await devices_.write(copy.destination, offset_on(copy.destination), buffer.bytes(),
                                     Traffic::background);
    copied_bytes_ += chunk.bytes();
  }
  copy.under_way -= BlockSet(chunk);
  interlock_.changed().notify_all();
  co_return status;
}

// Waits for the reads and writes of the extent that have begun by now.
Task<> Copier::wait_for_accesses() {
  const uint64_t begun = interlock_.accesses_begun();
  while (interlock_.has_access_among_first(begun, interlock_.copy->extent)) {
    co_await interlock_.changed().wait();
  }
}

BlockSet Copier::lacking() const {
  return ~table_.valid_on(interlock_.copy->extent, interlock_.copy->destination);
}

void Copier::mark_valid(const Admission& admission, const BlockSet& subpages) {
  if (!subpages.intersects(lacking())) return;
  const Interlock::Copy& copy = *interlock_.copy;
  Validity validity = *table_.validity(copy.extent);
  validity[copy.destination] |= subpages;
  table_.set_validity(admission, copy.extent, validity);
}

void Copier::end_copy() {
  interlock_.copy.reset();
  interlock_.changed().notify_all();
}

}  // namespace mostfs
