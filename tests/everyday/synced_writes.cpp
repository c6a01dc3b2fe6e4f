// Random 4 KiB writes to a file on the capacity device, each with an fdatasync. The file does not
// fit on the performance device, but the blocks that are written do.
#include <fmt/core.h>

#include <cmath>

#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

constexpr uint64_t kSyncedWritesInRound = 4'000;
constexpr uint64_t kSyncedFileBlocks = 16 * Bench::kUsualBytes.performance / kBlockBytes;

uint64_t writes_a_second(Duration round) {
  return static_cast<uint64_t>(std::llround(kSyncedWritesInRound / in_seconds(round)));
}

Duration round_on_bare_disk(const DiskProfile& profile, uint64_t seed) {
  DiskModel disk(profile, seed);
  Random random(seed);
  TimePoint now{};
  for (uint64_t write = 0; write < kSyncedWritesInRound; ++write) {
    now = disk.complete_at(now, DiskOperation::write, random.below(kSyncedFileBlocks) * kBlockBytes,
                           kBlockBytes);
    now = disk.complete_at(now, DiskOperation::flush, 0, 0);
  }
  return now.time_since_epoch();
}

Report synced_writes(const Conditions& conditions) {
  Bench bench(conditions);
  const BenchFile file = bench.cold_files(1, kSyncedFileBlocks * kBlockBytes).front();
  bench.start(FastDevice::full_of_old_data);
  Random random(conditions.seed);
  for (int round = 1; round <= 2; ++round) {
    bench.begin(fmt::format("round {}", round));
    for (uint64_t write = 0; write < kSyncedWritesInRound; ++write) {
      bench.write_synced(file.id, random.below(kSyncedFileBlocks));
    }
  }
  bench.note("writes_a_second", writes_a_second(bench.report().phases.back().time));
  for (const Tier tier : kTiers) {
    bench.note(fmt::format("writes_a_second_of_bare_{}_device", name(tier)),
               writes_a_second(round_on_bare_disk(conditions.disks[tier], conditions.seed)));
  }
  bench.begin("hour after");
  bench.rest(1h);
  return bench.report();
}

}  // namespace

EverydayLoads synced_write_loads() {
  return {{"writes", "Random 4 KiB writes with fdatasync, to a cold file of 2 GiB", synced_writes}};
}

}  // namespace mostfs::testing
