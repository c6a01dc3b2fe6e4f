#include "extent/store/witness.h"

namespace mostfs {
namespace {

// Under steady writing, each interval costs both devices one small write and a flush.
constexpr Duration kWitnessInterval = std::chrono::milliseconds(2500);

}  // namespace

void Witness::start() {
  running_ = true;
  background_.spawn(run());
}

Task<> Witness::stop() {
  running_ = false;
  stopped_.notify_all();
  return background_.wait_until_fewer_than(1);
}

Task<Status> Witness::catch_up() {
  for (int generation = 0; generation < 2 && is_due(); ++generation) CO_TRY(co_await advance());
  co_return success();
}

uint64_t Witness::capacity_writes() const {
  return store_.devices().counters(Tier::capacity).content_writes;
}

bool Witness::is_due() const {
  if (!running_ || !store_.is_writable()) return false;
  return store_.superblock().generation < wanted_generation_ || capacity_writes() != seen_writes_;
}

// A superblock that cannot be written turns the volume read-only, so none is written while the
// device's requests are failing.
Task<Status> Witness::run() {
  const DeviceCounters& counters = store_.devices().counters(Tier::capacity);
  while (running_) {
    const uint64_t errors = counters.errors;
    co_await stopped_.wait_for(kWitnessInterval);
    if (is_due() && counters.errors == errors) CO_TRY(co_await advance());
  }
  co_return success();
}

Task<Status> Witness::advance() {
  return store_.between_checkpoints([this] { return publish_if_due(); });
}

// No other superblock is being written now, so no copy can have a later generation than this one.
Task<Status> Witness::publish_if_due() {
  if (!is_due()) co_return success();
  if (seen_writes_ != capacity_writes()) {
    seen_writes_ = capacity_writes();
    wanted_generation_ = store_.superblock().generation + 2;
  }
  co_return co_await store_.publish(store_.superblock());
}

}  // namespace mostfs
