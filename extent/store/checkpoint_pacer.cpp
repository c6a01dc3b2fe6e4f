#include "extent/store/checkpoint_pacer.h"

namespace mostfs {
namespace {

constexpr Duration kCheckpointPace = std::chrono::minutes(1);

}  // namespace

Task<> CheckpointPacer::stop() {
  stopping_ = true;
  stopped_.notify_all();
  return background_.wait_until_fewer_than(1);
}

// A checkpoint that fails turns the volume read-only, so none is asked for while the device's
// requests are failing.
Task<Status> CheckpointPacer::run() {
  const DeviceCounters& counters = store_.devices().counters(Tier::capacity);
  for (DeviceCounters seen;; seen = counters) {
    co_await stopped_.wait_for(kCheckpointPace);
    const bool was_used =
        counters.read_bytes != seen.read_bytes || counters.content_writes != seen.content_writes;
    if (!stopping_ && was_used && counters.errors == seen.errors) {
      CO_TRY(co_await store_.checkpoint_now());
    }
    if (stopping_) co_return success();
  }
}

}  // namespace mostfs
