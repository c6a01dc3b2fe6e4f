// Pairs of devices for a volume. They must outlive it.
#pragma once

#include <optional>
#include <string>

#include "extent/units.h"
#include "tests/mount/harness/files.h"
#include "tests/mount/harness/json.h"
#include "tests/mount/harness/loop_device.h"
#include "tests/mount/harness/process.h"

namespace mostfs::testing {

using DevicePaths = PerTier<std::string>;

// Two empty, sparse image files.
class ImagePair {
 public:
  ImagePair(uint64_t performance_bytes, uint64_t capacity_bytes);

  DevicePaths paths() const;

 private:
  ScratchDirectory directory_;
};

// Two modelled disks, in memory, as loop devices. `disk_server` without arguments lists the
// settings. By default a disk answers at once and has no volatile cache.
class ModelledPair {
 public:
  struct Disk {
    uint64_t size_bytes = 0;
    std::string settings;  // As in "profile=optane,cache=on".
    uint32_t sector_bytes = 512;
  };

  ModelledPair(const Disk& performance, const Disk& capacity);
  ~ModelledPair();

  DevicePaths paths() const;
  // The files behind the loop devices, for use as images instead. They have no fallocate(2).
  DevicePaths images() const { return {file("performance"), file("capacity")}; }
  void set(Tier tier, const std::string& settings) const;

  // reads, read_bytes, writes, written_bytes, flushes and failures.
  Json counters(Tier tier) const;

  // Both disks stop at one instant, and fail all I/O until power is restored. The seed chooses
  // which unflushed writes survive. Kill whatever uses the disks before restoring it.
  void cut_power(uint64_t seed) const;
  void restore_power() const;

 private:
  std::string file(std::string_view name) const { return files_ + "/" + std::string(name); }

  ScratchDirectory directory_;
  std::string files_;
  Process server_;
  PerTier<std::optional<LoopDevice>> loops_;
};

}  // namespace mostfs::testing
