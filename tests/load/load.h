// Steady load on a SimVolume, as fio would make it.
#pragma once

#include "tests/load/zipf.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {

// Each of `depth` workers starts its next request when its last has ended.
struct Load {
  uint32_t depth = 128;
  double read_share = 1;

  // This share of the requests goes to the hot set, which is a part of the file.
  double hot_requests = 0.9;
  double hot_size = 0.2;
  double hot_start = 0;

  uint64_t request_bytes = kBlockBytes;

  // If this is set, there is no hot set. Requests follow Zipf's law with this exponent, and the
  // popular ones are scattered over the file. They stay the same from one load to the next.
  std::optional<double> zipf_exponent;
};

struct LoadResult {
  double rate = 0;  // Requests a second.
  Duration p99{};
  double capacity_share = 0;  // Its share of all bytes that the devices moved.
  uint64_t copied_bytes = 0;
};

// A volume on modelled disks, with one file.
class LoadedVolume : public SimVolume {
 public:
  // The file is written while the disks are instant, and without offloading.
  LoadedVolume(SimSetup setup, uint64_t file_bytes);

  InodeId file() const { return file_; }
  LoadResult apply(const Load& load, Duration duration);

  // `streams` new files are written in order, each with its share of the load's depth.
  LoadResult append(const Load& load, uint32_t streams, Duration duration);

  VolumeStatus status() { return volume().status(); }
  Whereabouts where() { return must(run(volume().where(file_))); }

 private:
  using NextRequest = std::function<std::pair<InodeId, uint64_t>(uint32_t worker)>;

  uint64_t next_near_hot_set(const Load& load);
  LoadResult measure(const Load& load, Duration duration, const NextRequest& next);
  Task<> work(const Load& load, TimePoint end, const NextRequest& next, uint32_t worker);

  InodeId file_{};
  uint64_t file_bytes_;
  uint64_t seed_;
  Random random_;
  LatencyHistogram latencies_;
  uint32_t streams_made_ = 0;
};

// `name` is "optane-nvme", "nvme-sata" or "sata-hdd", or else "real-ssd" or "real-flash", which are
// paired with "real-hdd".
PerTier<DiskProfile> modelled_pair(std::string_view name, bool realism = false);

// The requests a second of the bare disks, at the best fixed split of the load's depth. It
// takes no account of their sizes, so it can be out of reach for data that does not fit on both.
double best_fixed_split(const PerTier<DiskProfile>& disks, const Load& load);

}  // namespace mostfs::testing
