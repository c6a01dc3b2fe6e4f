#pragma once

#include <memory>
#include <span>
#include <string>

#include "tests/model/disk_model.h"
#include "tests/model/server/disk_settings.h"
#include "tests/model/server/disk_store.h"
#include "tests/model/server/volatile_cache.h"

namespace mostfs::testing {

struct DiskRequest {
  DiskOperation operation = DiskOperation::flush;
  uint64_t offset_bytes = 0;
  uint64_t bytes = 0;
  TimePoint arrival;
};

// A modelled disk with its data, cache, faults and counters. It reads no clock.
class ServedDisk {
 public:
  static Result<std::unique_ptr<ServedDisk>> create(std::string_view settings);
  ServedDisk(DiskSettings settings, std::unique_ptr<DiskStore> store);

  const std::string& name() const { return settings_.name; }
  bool is_stalled() const { return settings_.stall; }
  DiskStore& store() { return *store_; }

  // Changes all of the settings, or none.
  Status configure(std::string_view pairs);

  // Takes a request that lies within the disk, with its data if it is a write, and says when to
  // answer it. Call finish() at that time.
  Result<TimePoint> start(const DiskRequest& request, std::span<const char> data = {});
  void finish(const DiskRequest& request);

  void lose_power(Random& random) { cache_.lose_power(random); }

  std::string counters_json() const;

 private:
  struct Traffic {
    uint64_t requests = 0;
    uint64_t bytes = 0;
  };

  bool must_fail(const DiskRequest& request);

  DiskSettings settings_;
  std::unique_ptr<DiskStore> store_;
  VolatileCache cache_;
  DiskModel model_;
  Traffic reads_;
  Traffic writes_;
  uint64_t flushes_ = 0;
  uint64_t failures_ = 0;
};

}  // namespace mostfs::testing
