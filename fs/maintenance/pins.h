// Changes the pins of inodes. A file is then settled in the background, which means that its blocks
// are put into extents with the new pin. An `unsettled` record sees to that even after a crash.
#pragma once

#include "fs/maintenance/relocator.h"

namespace mostfs {

class Pins {
 public:
  Pins(VolumeParts parts, Relocator& relocator);

  void start();
  Task<> stop();

  // The pin of a directory is inherited by what is created there from now on.
  Task<Status> set(InodeId id, Pin pin);

  bool is_working() const { return working_; }

  // Returns how many files could not follow their pins when that was last tried.
  uint64_t stuck_files() const { return stuck_files_; }

 private:
  Task<> run();
  Task<Status> settle_all();
  Task<Status> settle(InodeId id);

  VolumeParts parts_;
  Relocator& relocator_;
  // The file that is being settled. It is reset if the file's pin changes meanwhile, so that the
  // file keeps its record and is settled again.
  std::optional<InodeId> settling_;
  bool has_new_work_ = true;
  bool working_ = false;
  bool stopping_ = false;
  uint64_t stuck_files_ = 0;
  Signal work_;
  TaskGroup background_;
};

}  // namespace mostfs
