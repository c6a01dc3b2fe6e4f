#pragma once

#include <cstdint>

#include "extent/runtime/result.h"

namespace mostfs {

// Long work keeps this up to date, and whoever started the work reads it and may interrupt it.
struct Progress {
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;
  bool interrupted = false;  // The work is to end soon, with the error from check().

  Status check() const { return interrupted ? Status(Errc{ECANCELED}) : success(); }
};

}  // namespace mostfs
