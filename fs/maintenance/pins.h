// Changes the pins of inodes. A file's blocks follow in the background, and an `unsettled` record
// sees to it that they do so even after a crash.
#pragma once

#include "fs/maintenance/relocator.h"

namespace mostfs {

class Pins {
 public:
  Pins(VolumeParts parts, Relocator& relocator);

  void start();
  Task<> stop();

  // For a directory, it is the pin of what is created there from now on.
  Task<Status> set(InodeId id, Pin pin);

  bool is_working() const { return working_; }

  // Files that could not follow their pins when that was last tried.
  uint64_t stuck_files() const { return stuck_files_; }

 private:
  Task<> run();
  Task<Status> settle_all();
  Task<Status> settle(InodeId id);

  VolumeParts parts_;
  Relocator& relocator_;
  std::optional<InodeId> settling_;  // Reset if its pin changes meanwhile.
  bool has_news_ = true;
  bool working_ = false;
  bool stopping_ = false;
  uint64_t stuck_files_ = 0;
  Signal work_;
  TaskGroup background_;
};

}  // namespace mostfs
