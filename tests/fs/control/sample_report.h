#pragma once

#include "fs/control/reports.h"

namespace mostfs::testing {

// A busy volume, with no two numbers alike.
inline StatusReport sample_report() {
  using namespace std::chrono_literals;
  VolumeStatus volume;
  volume.label = "data";
  volume.uuid = "6f1c2a9e-52b7-4c0d-9a41-0be37d58c2f4";
  volume.size_bytes = 500 * kGiB;
  volume.free_bytes = 320 * kGiB;
  volume.activity =
      "The performance device is answering more slowly than the capacity device, so more load is "
      "being offloaded.";
  volume.offload_ratio = 0.34;
  volume.mirrored_bytes = 12 * kGiB;
  volume.packed_bytes = 30 * kGiB;
  volume.dirty_bytes = 96 * kMiB;
  volume.migrated_bytes = 20 * kGiB;
  volume.mirror_copied_bytes = 13 * kGiB;
  volume.cleaned_bytes = 1 * kGiB;
  volume.promoted_bytes = 4 * kGiB;
  volume.demoted_bytes = 2 * kGiB;
  volume.compacted_bytes = 3 * kGiB;
  volume.budget_bytes = 100 * kGiB;
  volume.budget_spent_bytes = 7 * kGiB;
  volume.devices = {{"/dev/nvme0n1", 100 * kGiB, 90 * kGiB, 600 * kGiB, 150 * kGiB, 0, 457'500ns},
                    {"/dev/sda", 400 * kGiB, 102 * kGiB, 200 * kGiB, 50 * kGiB, 0, 410us}};
  volume.devices.performance.pinned_bytes = 5 * kGiB;
  volume.devices.performance.foreground = {120'000'000, 9'000'000, 5400.5, 66'000,
                                           8'500,       7450,      3.41,   4};
  volume.devices.capacity.foreground = {30'000'000, 3'000'000, 1300.5, 34'000,
                                        1'500,      3550,      1.46,   2};
  volume.job = {1, "scrub", kJobRunning, std::nullopt, 45 * kGiB, 181 * kGiB};
  volume.last_scrub = LastScrub{kJobFinished, 1'796'094'000, 176 * kGiB};
  return {volume,
          {{"policy", "most"},
           {"balance", "equal-latency"},
           {"offload_max", "100%"},
           {"mirror_max", "20%"}}};
}

}  // namespace mostfs::testing
