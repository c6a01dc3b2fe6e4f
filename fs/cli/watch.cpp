#include "fs/cli/watch.h"

#include <thread>

#include "fs/cli/progress_line.h"
#include "fs/cli/views/status_text.h"

namespace mostfs {

// It keeps nothing open, so as not to stand in the way of umount.
Result<VolumeStatus> watch_status(const std::string& path,
                                  const std::function<std::string(const VolumeStatus&)>& describe) {
  constexpr Duration kLongestPause = std::chrono::milliseconds(200);
  ProgressLine line;
  for (Duration pause = std::chrono::milliseconds(2);; pause = std::min(2 * pause, kLongestPause)) {
    TRY_ASSIGN(const StatusReport report, ask_for_status(path));
    const std::string text = describe(report.volume);
    if (text.empty()) return report.volume;
    line.show(text);
    std::this_thread::sleep_for(pause);
  }
}

Result<JobStatus> follow_job(const std::string& path, uint64_t number) {
  TRY_ASSIGN(const VolumeStatus volume, watch_status(path, [&](const VolumeStatus& now) {
               return now.job.number == number && now.job.state == kJobRunning ? job_text(now.job)
                                                                               : "";
             }));
  if (volume.job.number != number)
    return Error(Errc::stale, "the job has ended, and the daemon's log says how");
  if (volume.job.state != kJobFinished) return Error(Errc::io, job_text(volume.job));
  return volume.job;
}

}  // namespace mostfs
