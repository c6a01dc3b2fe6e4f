#pragma once

#include <cstdint>

namespace mostfs {

// The device that a read or a write will wait for, as far as can be told before it begins.
enum class DeviceNeed : uint8_t {
  performance,  // That one, or none.
  undecided,    // The policy will choose, as for mirrored extents and for new data without a pin.
  capacity,     // That one, for at least a part.
};

}  // namespace mostfs
