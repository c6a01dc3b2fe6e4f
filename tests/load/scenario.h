// What the tests of policies and controllers have in common.
#pragma once

#include <gtest/gtest.h>

#include "fs/options/options.h"
#include "tests/load/load.h"

namespace mostfs::testing {

using namespace std::chrono_literals;

// The 4 KiB requests a second of the modelled Optane, alone and together with the modelled NVMe
// disk.
constexpr double kOptaneRate = 10'800;
constexpr double kPairReadRate = 15'700;

constexpr uint64_t kFileBytes = 200 * kMiB;

constexpr Load kHeavyReads{.depth = 128};
constexpr Load kHeavyWrites{.depth = 128, .read_share = 0};
constexpr Load kLightReads{.depth = 4};

// The file fits on the performance device, unless `sizes` say otherwise.
inline SimSetup scenario(std::string_view options,
                         PerTier<DiskProfile> disks = modelled_pair("optane-nvme"),
                         PerTier<uint64_t> sizes = {512 * kMiB, 768 * kMiB}) {
  return {.bytes = sizes, .disks = disks, .settings = must(parse_mount_options(options)).volume};
}

// Half of the file fits on the performance device.
inline SimSetup tight_scenario(std::string_view options) {
  return scenario(options, modelled_pair("optane-nvme"), {128 * kMiB, 512 * kMiB});
}

inline void set_option(SimVolume& volume, std::string_view key, std::string_view value) {
  Options options;
  options.volume = volume.settings();
  must(set_live_option(options, key, value));
  volume.settings() = options.volume;
  volume.apply_settings();
}

// Applies the load for `settling`, and returns the result of two more seconds.
inline LoadResult settled(LoadedVolume& volume, const Load& load, Duration settling) {
  volume.apply(load, settling);
  return volume.apply(load, 2s);
}

inline Load from(double hot_start, Load load) {
  load.hot_start = hot_start;
  return load;
}

}  // namespace mostfs::testing
