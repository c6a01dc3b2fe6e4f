#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "extent/runtime/result.h"

namespace mostfs::testing {

// Each field has the name of its key. kDiskSettingsHelp describes them.
struct DiskSettings {
  std::string name = "disk";
  uint64_t size_mib = 0;
  std::string file;

  std::string profile = "instant";
  bool realistic = false;
  uint64_t seed = 1;
  bool cache = false;

  double slowdown = 1;
  uint64_t delay_us = 0;
  uint64_t flush_us = 0;
  bool stall = false;

  std::string fail = "none";
  uint64_t fail_after = 0;
  uint64_t fail_count = std::numeric_limits<uint64_t>::max();
  uint64_t fail_from_byte = 0;
  uint64_t fail_to_byte = std::numeric_limits<uint64_t>::max();
};

inline constexpr std::string_view kDiskSettingsHelp =
    R"(Fixed at the start:
  name=NAME size_mib=N   the disk's file name and size
  file=PATH              keep the data there instead of in memory
At any time:
  profile=NAME           instant (default), optane, nvme, sata, hdd,
                         real-ssd, real-hdd or real-flash
  realistic=on|off       channels, random service times, stalls
  seed=N                 for the random service times
  cache=on|off           whether a power cut can lose unflushed writes
  slowdown=X delay_us=N  congestion; 1 and 0 end it
  flush_us=N             what a flush takes on top of that
  stall=on|off           while it is on, no request is answered
  fail=WHAT              answer EIO to read, write, flush, all or none; resets the keys below
  fail_after=N           ...once N more such requests have succeeded
  fail_count=N           ...N times only
  fail_from_byte=N fail_to_byte=N   ...if they touch this range (a flush always does)
)";

// Applies KEY=VALUE pairs, separated by commas or white space, from left to right.
Result<DiskSettings> changed(DiskSettings settings, std::string_view pairs);

}  // namespace mostfs::testing
