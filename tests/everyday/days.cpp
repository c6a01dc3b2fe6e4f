// Five days of mixed use on a terabyte volume. What is used daily fits on the performance device,
// but not together with what streams by only once.
#include <fmt/core.h>

#include "fs/maintenance/maintenance.h"
#include "tests/everyday/loads.h"
#include "tests/load/zipf.h"

namespace mostfs::testing {
namespace {

constexpr PerTier<uint64_t> kHomeServerBytes{kGiB, 1024 * kGiB};
constexpr uint64_t kDaysOfUse = 5;
constexpr uint64_t kDocumentCount = 10'000;
constexpr uint64_t kDatabaseBytes = kGiB;
constexpr uint64_t kStreamBytes = 512 * kMiB;

// To write half a terabyte would take minutes. Allocated and pinned, it fills the tables as well.
void allocate_ballast(Bench& bench) {
  SimVolume& sim = bench.sim();
  const InodeId file = must(bench.create_file());
  must(sim.run(sim->maintenance().pins.set(file, Pin::capacity)));
  must(sim.run(sim->space().allocate(file, {0, kHomeServerBytes.capacity / 2}, SizeRule::extend)));
  sim->data().close_for_writing(file);
}

class Household {
 public:
  Household(Bench& bench, uint64_t seed)
      : bench_(bench),
        programs_(bench.cold_files(16, 8 * kMiB)),
        documents_(bench.cold_files(kDocumentCount, 32 * kKiB)),
        database_(bench.cold_files(1, kDatabaseBytes).front()),
        films_(bench.cold_files(kDaysOfUse, kStreamBytes)),
        next_document_(kDocumentCount, 1, Zipf::Layout::scattered, seed),
        next_record_(kDatabaseBytes / kBlockBytes, 0.9, Zipf::Layout::scattered, seed + 1) {}

  void spend_day(uint64_t day) {
    const TimePoint morning = bench_.now();
    bench_.begin(fmt::format("day {} work", day + 1));
    bench_.read_files(programs_);
    for (int minute = 0; minute < 8 * 60; ++minute) work_for_a_minute();

    bench_.begin(fmt::format("day {} night", day + 1));
    bench_.read_files({&films_[day], 1});
    must(bench_.write_file(kStreamBytes));
    bench_.rest(morning + 24h - bench_.now());
  }

 private:
  void work_for_a_minute() {
    const TimePoint start = bench_.now();
    for (int document = 0; document < 10; ++document)
      bench_.read_files({&documents_[next_document_.next()], 1});
    for (int query = 0; query < 30; ++query) {
      bench_.sim().loop().run(
          bench_.read(database_.id, next_record_.next() * kBlockBytes, kBlockBytes));
    }
    for (int update = 0; update < 3; ++update)
      bench_.write_synced(database_.id, next_record_.next());
    bench_.rest(start + 1min - bench_.now());
  }

  Bench& bench_;
  std::vector<BenchFile> programs_;
  std::vector<BenchFile> documents_;
  BenchFile database_;
  std::vector<BenchFile> films_;
  Zipf next_document_;
  Zipf next_record_;
};

Report days_of_use(const Conditions& conditions) {
  Bench bench(conditions, kHomeServerBytes);
  Household household(bench, conditions.seed);
  allocate_ballast(bench);
  bench.start(FastDevice::full_of_old_data);
  for (uint64_t day = 0; day < kDaysOfUse; ++day) household.spend_day(day);
  bench.note("copied_bytes", bench.sim()->status().migrated_bytes);
  return bench.report();
}

}  // namespace

EverydayLoads day_loads() {
  return {{"days", "1 GiB + 1 TiB: programs, documents and a database by day, streams by night",
           days_of_use}};
}

}  // namespace mostfs::testing
