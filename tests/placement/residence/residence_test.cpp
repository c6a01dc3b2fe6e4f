// What the default policy keeps on the performance device. These count requests in virtual time.
#include <gtest/gtest.h>

#include "tests/everyday/loads.h"
#include "tests/load/zipf.h"

namespace mostfs::testing {
namespace {

using Files = std::vector<BenchFile>;

constexpr PerTier<uint64_t> kResidenceBytes{64 * kMiB, 2 * kGiB};

double fast_share(const Service& service, const Phase& phase) {
  return static_cast<double>(service.fast_reads) / static_cast<double>(phase.reads);
}

// Returns the share of the last pass that the performance device served.
double make_passes(Bench& bench, const Files& files, int passes, Duration pause = 5s) {
  for (int pass = 0; pass < passes; ++pass) {
    bench.begin("pass");
    bench.read_files(files);
    bench.rest(pause);
  }
  return fast_share(bench.report().phases.back().mostfs, bench.report().phases.back());
}

Phase read_blocks(Bench& bench, const BenchFile& file, Zipf& blocks, int reads) {
  bench.begin("random");
  for (int read = 0; read < reads; ++read) {
    bench.sim().loop().run(bench.read(file.id, blocks.next() * kBlockBytes, kBlockBytes));
  }
  return bench.report().phases.back();
}

class EverydayPasses : public ::testing::TestWithParam<std::string> {};

TEST_P(EverydayPasses, ComeFromThePerformanceDeviceFromTheThirdOn) {
  int checked = 0;
  for (const Phase& phase : must(loads_named("passes/" + GetParam())).front().run({}).phases) {
    if (!phase.name.starts_with("pass") || phase.name < "pass 3") continue;
    EXPECT_GE(fast_share(phase.mostfs, phase), 0.9) << phase.name;
    ++checked;
  }
  EXPECT_GE(checked, 3);
}

INSTANTIATE_TEST_SUITE_P(Residence, EverydayPasses,
                         ::testing::Values("large/days", "large/remount", "large/import",
                                           "small/busy", "small/remount", "small/backup", "mixed"));

TEST(Residence, FollowsInterestToOtherFilesAndBack) {
  Bench bench({}, kResidenceBytes);
  const std::array sets = {bench.cold_files(10, 4 * kMiB), bench.cold_files(1'200, 32 * kKiB)};
  bench.start(FastDevice::empty);
  make_passes(bench, sets[0], 12);
  for (int turn = 1; turn <= 4; ++turn) {
    EXPECT_GE(make_passes(bench, sets[turn % 2], 3), 0.9) << "turn " << turn;
    make_passes(bench, sets[turn % 2], 2);
  }
}

TEST(Residence, AdmitsNewFavouritesAfterABackupHasTakenTheFreeRoom) {
  Bench bench({}, kResidenceBytes);
  const Files archive = bench.cold_files(10, 32 * kMiB);
  const Files favourites = bench.cold_files(30, kMiB);
  bench.start(FastDevice::empty);
  make_passes(bench, archive, 1);
  make_passes(bench, favourites, 1);
  bench.sim().remount();
  EXPECT_GE(make_passes(bench, favourites, 2), 0.9);
}

TEST(Residence, AdmitsFilesWhoseUsesAreABackupApart) {
  Bench bench({}, kResidenceBytes);
  const Files favourites = bench.cold_files(30, kMiB);
  const std::array archives = {bench.cold_files(20, 32 * kMiB), bench.cold_files(20, 32 * kMiB)};
  bench.start(FastDevice::empty);
  for (const Files& archive : archives) {
    make_passes(bench, archive, 1);
    make_passes(bench, favourites, 1);
  }
  EXPECT_GE(make_passes(bench, favourites, 1), 0.9);
}

TEST(Residence, KeepsDailyFilesThroughNightlyBackups) {
  Bench bench({}, kResidenceBytes);
  const Files daily = bench.cold_files(30, kMiB);
  const Files archive = bench.cold_files(10, 32 * kMiB);
  bench.start(FastDevice::empty);
  make_passes(bench, daily, 2);
  for (int night = 1; night <= 5; ++night) {
    make_passes(bench, archive, 1);
    EXPECT_GE(make_passes(bench, daily, 1), 0.9) << "after night " << night;
  }
}

TEST(Residence, KeepsAPartOfALoopThatDoesNotFit) {
  Bench bench({}, kResidenceBytes);
  const Files files = bench.cold_files(25, 4 * kMiB);
  bench.start(FastDevice::empty);
  EXPECT_GE(make_passes(bench, files, 6), 0.4);
  EXPECT_LT(bench.report().phases.back().mostfs.performance_written_bytes, 8 * kMiB);
}

TEST(Residence, ReadsAheadForInterleavedStreamsWithHalfOfTheBudget) {
  Conditions frugal;
  frugal.settings.placement.migrate_daily_bytes = 200 * kMiB;
  Bench bench(frugal, kResidenceBytes);
  const Files films = bench.cold_files(4, 64 * kMiB);
  bench.start(FastDevice::full_of_old_data);
  bench.begin("streams");
  for (uint64_t offset = 0; offset < films[0].bytes; offset += 64 * kKiB) {
    for (const BenchFile& film : films)
      bench.sim().loop().run(bench.read(film.id, offset, 64 * kKiB));
    bench.rest(50ms);
  }
  EXPECT_GT(bench.report().phases.back().mostfs.fast_reads, 400);
  EXPECT_LT(bench.sim()->status().budget_spent_bytes, 120 * kMiB);
}

TEST(Residence, SwapsWholeExtentsOnAVolumeThatIsTooFullForSecondCopies) {
  Bench bench({}, {64 * kMiB, 256 * kMiB});
  const Files files = bench.cold_files(8, 4 * kMiB);
  bench.cold_files(1, bench.sim()->status().free_bytes - 12 * kMiB);
  bench.start(FastDevice::full_of_old_data);
  EXPECT_GE(make_passes(bench, files, 3), 0.9);
}

TEST(Residence, MatchesAnIdealLruOnZipfReadsWithHalfOfItsWear) {
  Bench bench({}, kResidenceBytes);
  const BenchFile file = bench.cold_files(1, 5 * kResidenceBytes.performance).front();
  bench.start(FastDevice::full_of_old_data);
  Zipf blocks(file.bytes / kBlockBytes, 0.9, Zipf::Layout::scattered, 1);
  read_blocks(bench, file, blocks, 100'000);
  const Phase warm = read_blocks(bench, file, blocks, 30'000);
  EXPECT_GE(fast_share(warm.mostfs, warm), 0.95 * fast_share(warm.lru, warm));
  EXPECT_LE(warm.mostfs.performance_written_bytes, warm.lru.performance_written_bytes / 2);
}

TEST(Residence, StopsAdmittingUnderUniformAccessAndStartsAgainAfterIt) {
  Bench bench({}, kResidenceBytes);
  const BenchFile file = bench.cold_files(1, 4 * kResidenceBytes.performance).front();
  const Files favourites = bench.cold_files(20, kMiB);
  bench.start(FastDevice::empty);
  Zipf blocks(file.bytes / kBlockBytes, 0, Zipf::Layout::clustered, 1);
  read_blocks(bench, file, blocks, 70'000);
  const Phase late = read_blocks(bench, file, blocks, 30'000);
  EXPECT_LE(late.mostfs.performance_written_bytes, late.lru.performance_written_bytes / 20);
  EXPECT_GE(make_passes(bench, favourites, 3), 0.9);
}

TEST(Residence, PacksNothingAtAMigrationRateOfZero) {
  Conditions frozen;
  frozen.settings.placement.migrate_bytes_per_second = 0;
  Bench bench(frozen, kResidenceBytes);
  const Files files = bench.cold_files(2, kMiB);
  bench.start(FastDevice::empty);
  EXPECT_EQ(make_passes(bench, files, 3), 0);
  bench.write_synced(files[0].id, 7);
  EXPECT_EQ(bench.sim()->status().packed_bytes, 0);
}

}  // namespace
}  // namespace mostfs::testing
