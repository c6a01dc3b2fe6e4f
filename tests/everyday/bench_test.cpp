#include "tests/everyday/bench.h"

#include <gtest/gtest.h>

#include <sstream>

#include "fs/maintenance/maintenance.h"
#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

constexpr PerTier<uint64_t> kTinyBenchBytes{32 * kMiB, 128 * kMiB};

TEST(Bench, TellsWhichDeviceServedEachOfTheReadsThatOverlap) {
  Bench bench({}, kTinyBenchBytes);
  SimVolume& sim = bench.sim();
  const std::vector<BenchFile> files = bench.cold_files(2, 2 * kMiB);
  bench.start(FastDevice::empty);
  must(sim.run(sim->maintenance().pins.set(files[0].id, Pin::performance)));
  must(sim.run(sim->maintenance().pins.set(files[1].id, Pin::capacity)));
  bench.rest(1min);

  sim.device(Tier::capacity).model().congest({.extra_delay = 1ms});
  bench.begin("both");
  TaskGroup slow_reads(sim.scheduler());
  for (uint64_t read = 0; read < 5; ++read)
    slow_reads.spawn(bench.read(files[1].id, 0, kBlockBytes));
  bench.read_files({files.data(), 1});
  must(sim.run(slow_reads.join()));

  const Phase& phase = bench.report().phases.back();
  EXPECT_EQ(phase.reads, 16 + 5);
  EXPECT_EQ(phase.mostfs.fast_reads, 16);
  EXPECT_GE(phase.mostfs.capacity_requests, 5);
  EXPECT_EQ(phase.lru.fast_reads, 4);
  EXPECT_EQ(phase.lru.performance_written_bytes, 2 * kMiB + kBlockBytes);
}

TEST(Bench, ColdFilesStartOnTheCapacityDevice) {
  for (const FastDevice contents : {FastDevice::empty, FastDevice::full_of_old_data}) {
    Bench bench({}, kTinyBenchBytes);
    const std::vector<BenchFile> files = bench.cold_files(20, 16 * kKiB);
    bench.start(contents);
    for (const BenchFile& file : files) {
      EXPECT_EQ(must(bench.sim().run(bench.sim()->where(file.id))).capacity_bytes, file.bytes);
    }
  }
}

TEST(Everyday, ReplaysATraceToTheSameReportEachTime) {
  std::istringstream text("0,R,0,8192\n1,W,9000000,512\n2,R,0,4096\n3,R,50000000,2000000\n");
  const EverydayLoad load = replay_load("small", must(parse_trace(text)));
  const Report report = load.run({});
  EXPECT_EQ(report_text(report), report_text(load.run({})));

  Json json = Json::object();
  add_report(json, report);
  const std::vector<Json>& halves = json["phases"].children();
  ASSERT_EQ(halves.size(), 2);
  EXPECT_EQ(halves[0]["writes"].count(), 1);
  EXPECT_EQ(halves[0]["mostfs"]["fast_reads"].count(), 0);
  EXPECT_EQ(halves[1]["reads"].count(), 2);
  EXPECT_EQ(halves[1]["lru"]["fast_read_share"].number(), 0.5);
}

TEST(Everyday, ANameUpToASlashChoosesAllThatBeginSo) {
  EXPECT_EQ(must(loads_named("space")).size(), 2);
  EXPECT_EQ(must(loads_named("space/aged")).size(), 1);
  EXPECT_FALSE(loads_named("spa").ok());
}

}  // namespace
}  // namespace mostfs::testing
