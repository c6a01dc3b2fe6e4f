// What a request costs a device, in time. Bytes would be unfair: a write can cost several times
// what a read does, and a small request far more than its size.
#pragma once

#include "extent/device/device_pair.h"
#include "extent/space/slot_map.h"

namespace mostfs {

// A kind of request costs the inverse of the rate at which the device serves it when it is full.
struct DeviceTime {
  // The cost of a request grows linearly with its size.
  struct Line {
    double block_seconds = 0;       // The cost of a request of one block.
    double more_block_seconds = 0;  // The cost of each further block.
  };

  double seconds(Direction direction, uint64_t blocks) const {
    const Line& line = direction == Direction::read ? read : write;
    return line.block_seconds + static_cast<double>(blocks - 1) * line.more_block_seconds;
  }

  Line read;
  Line write;
  double idle_seconds = 0;  // The latency of a small read that is alone.
};

// Keeps the device full with each kind of request for a tenth of a second. It writes only to a slot
// that it borrows from `slots`. If it has none, writes are taken to cost what reads do.
Task<Result<DeviceTime>> measure_device_time(Scheduler& scheduler, DevicePair& devices, Tier tier,
                                             SlotMap& slots, bool may_write);

}  // namespace mostfs
