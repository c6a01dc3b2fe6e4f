// Random 4 KiB reads of one file that is several times as large as the performance device.
#include <fmt/core.h>

#include "tests/everyday/loads.h"
#include "tests/load/zipf.h"

namespace mostfs::testing {
namespace {

constexpr int kRandomReaders = 8;
constexpr uint64_t kReadsInRound = 100'000;

Task<> read_at_random(Bench& bench, InodeId file, Zipf& blocks, uint64_t& reads_left) {
  while (reads_left > 0) {
    --reads_left;
    co_await bench.read(file, blocks.next() * kBlockBytes, kBlockBytes);
  }
}

// The first round warms up, and the later ones show whether admission dies out.
Report random_reads(const Conditions& conditions, uint64_t times_fast, double exponent,
                    Zipf::Layout layout) {
  Bench bench(conditions);
  const BenchFile file = bench.cold_files(1, times_fast * Bench::kUsualBytes.performance).front();
  bench.start(FastDevice::empty);
  Zipf blocks(file.bytes / kBlockBytes, exponent, layout, conditions.seed);
  for (int round = 1; round <= 3; ++round) {
    bench.begin(fmt::format("round {}", round));
    uint64_t reads_left = kReadsInRound;
    TaskGroup readers(bench.sim().scheduler());
    for (int reader = 0; reader < kRandomReaders; ++reader) {
      readers.spawn(read_at_random(bench, file.id, blocks, reads_left));
    }
    must(bench.sim().run(readers.join()));
  }
  return bench.report();
}

}  // namespace

EverydayLoads random_read_loads() {
  EverydayLoads loads;
  for (const double exponent : {0.8, 0.9, 1.1}) {
    loads.push_back({fmt::format("zipf/{}", exponent),
                     "Zipf reads of scattered blocks, over 5 times the fast device",
                     [exponent](const Conditions& conditions) {
                       return random_reads(conditions, 5, exponent, Zipf::Layout::scattered);
                     }});
  }
  loads.push_back({"zipf/clustered", "Zipf 0.9 with the popular blocks side by side",
                   [](const Conditions& conditions) {
                     return random_reads(conditions, 5, 0.9, Zipf::Layout::clustered);
                   }});
  loads.push_back(
      {"uniform", "Uniform reads over 4 times the fast device", [](const Conditions& conditions) {
         return random_reads(conditions, 4, 0, Zipf::Layout::clustered);
       }});
  return loads;
}

}  // namespace mostfs::testing
