#pragma once

#include <optional>
#include <string>

#include "extent/units.h"
#include "placement/performance_profile.h"

namespace mostfs {

// A number of bytes, or a share of a whole that is known only once the volume is open.
struct Amount {
  uint64_t bytes = 0;
  double share = 0;

  uint64_t of(uint64_t whole_bytes) const {
    return bytes + static_cast<uint64_t>(share * static_cast<double>(whole_bytes));
  }
  bool operator==(const Amount&) const = default;
};

// What the user chooses about placement. All but `subpages` and the profile may change while the
// volume is mounted.
struct PlacementSettings {
  // Which mirrored extents are cleaned: those with a long rewrite distance, all, or none.
  enum class Cleaning { selective, full, none };

  // Where a cache writes: to the performance device, to both, or to the capacity device.
  enum class WriteMode { back, through, around };

  // How the devices are shared among tenants.
  enum class Sharing { off, limit, proportional, qos, fair };

  enum class Colloid { plain, plus, plus_plus };
  enum class Target { throughput, latency, p99 };

  std::string policy = "most";
  std::string balance = "throughput";
  double offload_max = 1;
  Amount mirror_max{.share = 0.2};                 // A share is of both devices together.
  uint64_t migrate_bytes_per_second = 200 * kMiB;  // 0 stops all optional migration.
  std::optional<uint64_t> migrate_daily_bytes;     // By default, it follows the performance device.
  Cleaning cleaning = Cleaning::selective;
  bool subpages = true;  // Without them, validity is per extent, as in the paper's figure 7c.
  Sharing sharing = Sharing::off;

  // The rest applies only to policies other than `most`.
  // The capacity device's share of the data under `striping`, and of the requests under `batman`.
  double capacity_share = 0.5;
  Colloid colloid = Colloid::plus_plus;
  WriteMode write_mode = WriteMode::back;
  Target orthus_target = Target::throughput;
  std::string profile_path;
  PerformanceProfile profile;
};

}  // namespace mostfs
