// What fsck.mostfs does with its arguments: it opens, checks, reports, asks and repairs.
#pragma once

#include <string>

namespace mostfs {

// Which repairs may be made.
enum class Consent { never, ask, harmless, always };

struct FsckRequest {
  std::string device;
  std::string partner;  // If it is empty, the partner is searched for.
  Consent consent = Consent::ask;
  bool force = false;
};

// The exit codes are those of fsck(8).
enum class FsckExit {
  clean = 0,
  repaired = 1,
  problems_left = 4,
  failed = 8,
  repair_failed = 12,
  usage = 16
};

FsckExit run_fsck(FsckRequest request);

}  // namespace mostfs
