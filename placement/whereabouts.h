// How some data is spread over the devices.
#pragma once

#include <cstdint>

namespace mostfs {

struct Whereabouts {
  // Each byte counts in exactly one of these three.
  uint64_t performance_bytes = 0;
  uint64_t capacity_bytes = 0;
  uint64_t mirrored_bytes = 0;
  uint64_t missing_bytes = 0;  // How much of the three above is only on a missing device.

  Whereabouts& operator+=(const Whereabouts& more) {
    performance_bytes += more.performance_bytes;
    capacity_bytes += more.capacity_bytes;
    mirrored_bytes += more.mirrored_bytes;
    missing_bytes += more.missing_bytes;
    return *this;
  }
};

}  // namespace mostfs
