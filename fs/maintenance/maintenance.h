// Holds the parts that serve an administrator's requests, and the background tasks that look after
// a writable volume.
#pragma once

#include "extent/space/trimmer.h"
#include "extent/store/checkpoint_pacer.h"
#include "extent/store/witness.h"
#include "fs/maintenance/compactor.h"
#include "fs/maintenance/jobs.h"
#include "fs/maintenance/pins.h"

namespace mostfs {

struct Maintenance {
  Maintenance(VolumeParts parts, DeviceOpener* opener, uint64_t seed)
      : compactor(parts),
        relocator(parts),
        pins(parts, relocator),
        jobs(parts, opener, seed),
        trimmer(parts.scheduler, parts.store),
        pacer(parts.scheduler, parts.store),
        witness(parts.scheduler, parts.store) {}

  // Call this on a writable volume, once every layer below runs. Jobs::recover() comes earlier.
  Task<Status> start(bool discard) {
    trimmer.start(discard);
    compactor.start();
    pins.start();
    pacer.start();
    witness.start();
    return jobs.start();
  }

  Task<> stop() {
    co_await compactor.stop();
    co_await jobs.stop();
    co_await pins.stop();
    co_await trimmer.stop();
    co_await pacer.stop();
    co_await witness.stop();
  }

  Compactor compactor;
  Relocator relocator;
  Pins pins;
  Jobs jobs;
  Trimmer trimmer;
  CheckpointPacer pacer;
  Witness witness;
};

}  // namespace mostfs
