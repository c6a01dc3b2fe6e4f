// Reads all metadata and all file data, from every device that has a valid copy.
#pragma once

#include "extent/scrub/metadata_scrub.h"
#include "fs/maintenance/volume_parts.h"

namespace mostfs {

// In blocks.
struct FileFaults {
  uint64_t lost = 0;
  uint64_t differing = 0;
  uint64_t bad_copies = 0;
};

struct ScrubFindings {
  static constexpr size_t kMostFiles = 100'000;

  Faults faults;  // These count on when the list is full.
  std::map<InodeId, FileFaults> files;
};

// Faults are findings. It fails if it cannot get to the end, or if the volume has failed by then.
Task<Status> scrub(VolumeParts parts, Progress& progress, ScrubFindings& findings);

}  // namespace mostfs
