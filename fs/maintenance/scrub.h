// Reads all metadata and all file data, from every device that has a valid copy.
#pragma once

#include "extent/scrub/metadata_scrub.h"
#include "fs/maintenance/volume_parts.h"

namespace mostfs {

// Counts the faulty blocks of one file.
struct FileFaults {
  uint64_t lost = 0;
  uint64_t differing = 0;
  uint64_t bad_copies = 0;
};

struct ScrubFindings {
  static constexpr size_t kMostFiles = 100'000;

  Faults faults;  // These go on counting when `files` is full.
  std::map<InodeId, FileFaults> files;
};

// A fault goes into `findings`, and is not an error. The scrub fails if it cannot get to the end,
// or if the volume has failed by then.
Task<Status> scrub(VolumeParts parts, Progress& progress, ScrubFindings& findings);

}  // namespace mostfs
