#include "tests/load/load.h"

#include <cstring>
#include <queue>

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

SimSetup while_filling(SimSetup setup) {
  setup.disks = {};
  setup.settings.placement.offload_max = 0;
  return setup;
}

uint64_t bytes_moved(const DeviceStatus& device) {
  return device.read_bytes + device.written_bytes;
}

double rate_alone(const DiskProfile& disk, const Load& load, uint32_t depth) {
  constexpr uint64_t kRequests = 30'000;
  constexpr uint64_t kSpanBlocks = 80 * kMiB / kBlockBytes;
  if (depth == 0) return 0;
  DiskModel model(disk, 1);
  Random random(2);
  std::priority_queue<TimePoint, std::vector<TimePoint>, std::greater<>> idle_at;
  while (idle_at.size() < depth) idle_at.emplace();
  for (uint64_t i = 0; i < kRequests; ++i) {
    const TimePoint now = idle_at.top();
    idle_at.pop();
    const auto operation =
        random.chance(load.read_share) ? DiskOperation::read : DiskOperation::write;
    idle_at.push(model.complete_at(now, operation, random.below(kSpanBlocks) * kBlockBytes,
                                   load.request_bytes));
  }
  return static_cast<double>(kRequests - depth) / in_seconds(idle_at.top().time_since_epoch());
}

}  // namespace

LoadedVolume::LoadedVolume(SimSetup setup, uint64_t file_bytes)
    : SimVolume(while_filling(setup)),
      file_bytes_(file_bytes),
      seed_(setup.seed),
      random_(setup.seed) {
  file_ = create_filled("data", file_bytes);
  for (uint64_t copied = UINT64_MAX; std::exchange(copied, status().migrated_bytes) != copied;) {
    loop().run_for(1s);
  }
  must(unmount());
  for (const Tier tier : kTiers)
    device(tier).model() = DiskModel(setup.disks[tier], random_.next());
  settings() = setup.settings;
  must(mount());
}

LoadResult LoadedVolume::apply(const Load& load, Duration duration) {
  std::optional<Zipf> zipf;
  if (load.zipf_exponent) {
    zipf.emplace(file_bytes_ / load.request_bytes, *load.zipf_exponent, Zipf::Layout::scattered,
                 seed_);
  }
  return measure(load, duration, [&](uint32_t) {
    const uint64_t index = zipf ? zipf->next(random_) : next_near_hot_set(load);
    return std::pair(file_, index * load.request_bytes);
  });
}

// The result counts requests from the start of the file.
uint64_t LoadedVolume::next_near_hot_set(const Load& load) {
  const uint64_t requests_in_file = file_bytes_ / load.request_bytes;
  const double spot = random_.chance(load.hot_requests)
                          ? random_.fraction() * load.hot_size
                          : load.hot_size + random_.fraction() * (1 - load.hot_size);
  return static_cast<uint64_t>((load.hot_start + spot) * static_cast<double>(requests_in_file)) %
         requests_in_file;
}

LoadResult LoadedVolume::append(const Load& load, uint32_t streams, Duration duration) {
  std::vector<std::pair<InodeId, uint64_t>> ends;
  while (ends.size() < streams) {
    ends.emplace_back(create("stream" + std::to_string(streams_made_++)), 0);
    must(run(volume().space().truncate(ends.back().first, kGiB)));
  }
  Load writes = load;
  writes.read_share = 0;
  return measure(writes, duration, [&](uint32_t worker) {
    auto& [file, end] = ends[worker % streams];
    return std::pair(file, std::exchange(end, end + load.request_bytes));
  });
}

LoadResult LoadedVolume::measure(const Load& load, Duration duration, const NextRequest& next) {
  const VolumeStatus before = status();
  const TimePoint end = scheduler().now() + duration;
  latencies_ = {};
  TaskGroup workers(scheduler());
  for (uint32_t worker = 0; worker < load.depth; ++worker)
    workers.spawn(work(load, end, next, worker));
  must(run(workers.join()));

  const VolumeStatus after = status();
  PerTier<double> moved;
  for (const Tier tier : kTiers) {
    moved[tier] =
        static_cast<double>(bytes_moved(after.devices[tier]) - bytes_moved(before.devices[tier]));
  }
  return {static_cast<double>(latencies_.count()) / in_seconds(duration),
          latencies_.percentile(0.99), moved.capacity / (moved.performance + moved.capacity),
          after.migrated_bytes - before.migrated_bytes};
}

// It writes zeros, because they take no memory on a fake device.
Task<> LoadedVolume::work(const Load& load, TimePoint end, const NextRequest& next,
                          uint32_t worker) {
  const Buffer memory(load.request_bytes);
  std::memset(memory.data(), 0, memory.size());
  for (TimePoint start = scheduler().now(); start < end; start = scheduler().now()) {
    const auto [file, offset] = next(worker);
    const FileBuffer buffer{memory.data(), offset, load.request_bytes};
    if (random_.chance(load.read_share)) {
      must(co_await volume().data().read(file, buffer, false));
    } else {
      must(co_await volume().data().write(file, buffer, {.update_times = false}));
    }
    if (scheduler().now() <= end) latencies_.add(scheduler().now() - start);
  }
}

PerTier<DiskProfile> modelled_pair(std::string_view name, bool realism) {
  const size_t dash = name.find('-');
  const bool real = name.starts_with("real-");
  PerTier<DiskProfile> disks{disk_profile(real ? name : name.substr(0, dash)).value(),
                             disk_profile(real ? "real-hdd" : name.substr(dash + 1)).value()};
  if (realism) disks = {realistic(disks.performance), realistic(disks.capacity)};
  return disks;
}

double best_fixed_split(const PerTier<DiskProfile>& disks, const Load& load) {
  double best = 0;
  for (uint32_t share = 0; share <= load.depth; share += std::max(load.depth / 32, 1U)) {
    best = std::max(best, rate_alone(disks.performance, load, load.depth - share) +
                              rate_alone(disks.capacity, load, share));
  }
  return best;
}

}  // namespace mostfs::testing
