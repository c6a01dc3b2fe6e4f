// What a volume does when it is left alone.
#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

Report idle_after_import(const Conditions& conditions) {
  Bench bench(conditions);
  SimVolume& sim = bench.sim();
  bench.start(FastDevice::empty);
  bench.begin("import");
  for (int file = 0; file < 8; ++file) must(bench.write_file(Bench::kUsualBytes.performance / 4));
  bench.rest(30s);
  bench.note("activity_after_30_s", sim->status().activity);

  bench.begin("new 4 MiB");
  const BenchFile file = must(bench.write_file(4 * kMiB));
  bench.note("new_file_on_capacity_alone_bytes", must(sim.run(sim->where(file.id))).capacity_bytes);

  // Any request to the capacity device in the second hour would keep a hard disk awake.
  for (const char* hour : {"first hour", "second hour"}) {
    bench.begin(hour);
    bench.rest(1h);
  }
  return bench.report();
}

Report idle_after_fallocate(const Conditions& conditions) {
  Bench bench(conditions, {4 * kGiB, 16 * kGiB});
  SimVolume& sim = bench.sim();
  bench.start(FastDevice::empty);
  bench.begin("one hour");
  const InodeId file = must(bench.create_file());
  must(sim.run(sim->space().allocate(file, {0, 8 * kGiB}, SizeRule::extend)));
  sim->data().close_for_writing(file);
  bench.rest(1h);
  bench.note("copied_bytes", sim->status().migrated_bytes);
  return bench.report();
}

}  // namespace

EverydayLoads idle_loads() {
  return {{"idle/import", "Rest after writing twice the fast device", idle_after_import},
          {"idle/fallocate", "Rest after allocating 8 GiB on devices of 4 and 16 GiB",
           idle_after_fallocate}};
}

}  // namespace mostfs::testing
