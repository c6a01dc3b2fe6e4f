#pragma once

#include <string>

#include "fs/options/options.h"

namespace mostfs {

struct MountRequest {
  std::string device;     // Absolute, as is options.device.
  std::string directory;  // Canonical.
  Options options;

  // The mount's type is to be exactly `fuse`, as test suites expect of mount.fuse.mostfs.
  bool bare_type = false;
};

}  // namespace mostfs
