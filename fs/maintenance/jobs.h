// Runs the operations on whole devices: scrub, replace and grow. One runs at a time, and the long
// ones run in the background.
#pragma once

#include "fs/maintenance/replacer.h"
#include "fs/maintenance/scrub.h"
#include "fs/volume_status.h"

namespace mostfs {

class Jobs {
 public:
  Jobs(VolumeParts parts, DeviceOpener* opener, uint64_t seed);

  // Reads what earlier mounts have recorded. If that is damaged, it warns and goes on.
  Task<> load();

  // On a writable mount, call recover() before the store becomes writable, and start() after it
  // has. Together they resume a replacement that an earlier mount began.
  Task<Status> recover() { return replacer_.resume(); }
  Task<Status> start();

  // Interrupts the job under way. A scrub is abandoned, and a replacement goes on at the next
  // mount.
  Task<> stop();

  Status start_scrub();
  Task<Status> start_replace(ReplaceRequest request);

  // Interrupts the job of that name, and returns when it has ended.
  Task<Status> cancel(std::string_view name);

  // Uses what each device has gained in size. Returns those bytes.
  Task<Result<PerTier<uint64_t>>> grow();

  // Describes the job under way, or else the last one.
  JobStatus status() const;
  const ScrubFindings& findings() const { return findings_; }
  const std::optional<LastScrub>& last_scrub() const { return last_scrub_; }

 private:
  Status occupy();
  void launch(std::string name, Task<Status> work);
  Task<> run(Task<Status> work);
  Task<Status> scrub_and_record();
  Task<Status> replace();
  Task<Result<uint64_t>> grow(Tier tier);

  VolumeParts parts_;
  Replacer replacer_;
  bool occupied_ = false;
  bool stopping_ = false;
  JobStatus job_;
  Progress progress_;
  ScrubFindings findings_;
  std::optional<LastScrub> last_scrub_;
  TaskGroup background_;
};

}  // namespace mostfs
