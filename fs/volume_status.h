// What a mounted volume says about itself.
#pragma once

#include <optional>
#include <string>

#include "extent/runtime/clock.h"
#include "extent/units.h"
#include "placement/whereabouts.h"

namespace mostfs {

// A device's foreground requests: those for file data that somebody was waiting for.
struct ForegroundStatus {
  // These are totals since the mount.
  uint64_t reads = 0;
  uint64_t writes = 0;
  double seconds = 0;  // The sum of their latencies.

  // These describe about the last ten seconds.
  uint64_t recent_reads = 0;
  uint64_t recent_writes = 0;
  double requests_per_second = 0;
  double queue_depth = 0;  // The mean number in flight. A request counts once it has finished.

  uint64_t in_flight = 0;  // At this moment.
};

struct DeviceStatus {
  std::string path;
  uint64_t size_bytes = 0;
  uint64_t used_bytes = 0;  // It counts whole slots that hold data or metadata.

  // These count all traffic since the mount, background copying included.
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
  uint64_t errors = 0;

  Duration latency{};  // It is smoothed, and zero before any request.

  uint64_t pinned_bytes = 0;  // The size of the extents that are pinned to it, wherever they are.

  ForegroundStatus foreground;
};

constexpr const char* kJobRunning = "running";
constexpr const char* kJobFinished = "finished";
constexpr const char* kJobCancelled = "cancelled";
constexpr const char* kJobFailed = "failed";

// The scrub or replace under way, or else the last one of this mount.
struct JobStatus {
  uint64_t number = 0;  // Jobs are numbered from 1; 0 means that there was none.
  std::string name;
  std::string state;
  std::optional<std::string> error;
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;

  // Faults that a scrub has found.
  uint64_t repaired = 0;
  uint64_t unrepaired = 0;
};

// The last scrub that was not cancelled, in this mount or in an earlier one.
struct LastScrub {
  std::string state;           // It is kJobFinished or kJobFailed.
  uint64_t ended_seconds = 0;  // Calendar time.
  uint64_t checked_bytes = 0;
  uint64_t repaired = 0;
  uint64_t unrepaired = 0;
};

struct TenantStatus {
  uint64_t id = 0;  // 0 stands for all that is in no tenant's tree.
  std::string name;
  uint64_t weight = 1;
  double limit = 0;
  Duration p99_target{};
  bool target_unreachable = false;

  // These describe the tuner's last interval. Shares are of a device's time.
  double performance_share = 0;
  double capacity_share = 0;
  double allowed_share = 1;
  Duration p99{};
  double slowdown = 0;  // Known under `sharing=fair` only.

  // These are totals since the mount.
  double performance_seconds = 0;
  double capacity_seconds = 0;
  double held_seconds = 0;
  uint64_t bytes = 0;
};

// How busy a file is. These are means in which the last minute or two count most.
struct FileHeat {
  double reads_per_second = 0;
  double writes_per_second = 0;
  double read_bytes_per_second = 0;
  double written_bytes_per_second = 0;

  double requests_per_second() const { return reads_per_second + writes_per_second; }
};

struct VolumeStatus {
  std::string label;
  std::string uuid;
  bool read_only = false;
  std::optional<std::string> failure;   // What turned the volume read-only.
  std::optional<std::string> degraded;  // Which device is missing, and how old the view is.

  // These are the figures that df shows.
  uint64_t size_bytes = 0;
  uint64_t free_bytes = 0;

  std::string activity;  // In plain words, what the tuner is doing and why.
  double offload_ratio = 0;
  uint64_t mirrored_bytes = 0;  // The size of the mirrored class.
  uint64_t packed_bytes = 0;    // What packed copies hold on the performance device.
  uint64_t dirty_bytes = 0;     // The part of that which is waiting to be written home.

  // The bytes copied in the background since the mount. The first is the sum of the others.
  uint64_t migrated_bytes = 0;
  uint64_t mirror_copied_bytes = 0;
  uint64_t cleaned_bytes = 0;
  uint64_t promoted_bytes = 0;
  uint64_t demoted_bytes = 0;

  uint64_t compacted_bytes = 0;  // What was rewritten since the mount, in order to free slots.

  uint64_t budget_bytes = 0;  // What migration may write in a day.
  uint64_t budget_spent_bytes = 0;

  uint64_t unmet_pin_bytes = 0;  // The size of the pinned extents that are misplaced.
  uint64_t unmet_pin_files = 0;  // Files whose blocks could not be rewritten to follow their pins.
  bool pinning = false;          // Data is on its way to where pins want it.

  JobStatus job;
  std::optional<LastScrub> last_scrub;
  PerTier<DeviceStatus> devices;
};

}  // namespace mostfs
