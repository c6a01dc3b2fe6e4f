#pragma once

#include <cstdint>

namespace mostfs {

// The device that a read or a write will wait for, as far as can be told before it begins.
enum class DeviceNeed : uint8_t {
  performance,  // It needs the performance device, or no device at all.
  undecided,    // The policy will choose, as for mirrored extents and for new data without a pin.
  capacity,     // At least a part of it needs the capacity device.
};

}  // namespace mostfs
