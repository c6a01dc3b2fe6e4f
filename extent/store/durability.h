// A Durability says what has to reach the devices for some work to survive a power cut.
#pragma once

#include "extent/device/device_pair.h"

namespace mostfs {

// Batches of deferred changes are numbered in rising order; see deferred_changes.h.
enum class Batch : uint64_t { none = 0 };

struct Durability {
  FlushMark writes;
  uint64_t sequence = 0;      // The journal, up to this record.
  Batch batch = Batch::none;  // The deferred changes, up to this batch.

  void include(const Durability& more) {
    writes.include(more.writes);
    sequence = std::max(sequence, more.sequence);
    batch = std::max(batch, more.batch);
  }
};

}  // namespace mostfs
