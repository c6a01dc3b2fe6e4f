// The same files are read again and again, at a person's pace. They fit on the performance device.
#include <fmt/core.h>

#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

constexpr Duration kPauseBetweenPasses = 35s;
constexpr uint64_t kFloodBytes = 10 * Bench::kUsualBytes.performance;

using FileSet = std::vector<BenchFile>;

FileSet every_nth(const FileSet& files, size_t step) {
  FileSet chosen;
  for (size_t index = 0; index < files.size(); index += step) chosen.push_back(files[index]);
  return chosen;
}

FileSet large_files(Bench& bench) {
  return bench.cold_files(10, 4 * kMiB);
}

// They lie all over twice the performance device, so their extents do not fit.
FileSet small_files(Bench& bench) {
  return every_nth(bench.cold_files(16'000, 16 * kKiB), 20);
}

void make_passes(Bench& bench, const FileSet& files, int first, int last,
                 Duration pause = kPauseBetweenPasses) {
  for (int pass = first; pass <= last; ++pass) {
    bench.begin(fmt::format("pass {}", pass));
    bench.read_files(files);
    bench.rest(pause);
  }
}

void seconds_apart(Bench& bench, const FileSet& files) {
  bench.start(FastDevice::full_of_old_data);
  make_passes(bench, files, 1, 5);
}

void days_apart(Bench& bench, const FileSet& files) {
  bench.start(FastDevice::full_of_old_data);
  make_passes(bench, files, 1, 4, 24h);
  make_passes(bench, files, 5, 5);
}

Task<> keep_busy(Bench& bench, BenchFile file, const bool& stopping) {
  Random random(file.bytes);
  while (!stopping) {
    co_await bench.read_aside(file.id, random.below(file.bytes / kBlockBytes) * kBlockBytes,
                              kBlockBytes);
    co_await bench.sim().scheduler().sleep_for(1ms);
  }
}

void beside_a_busy_file(Bench& bench, const FileSet& files) {
  const BenchFile busy = bench.cold_files(1, 16 * kMiB).front();
  bench.start(FastDevice::full_of_old_data);
  bool stopping = false;
  TaskGroup neighbour(bench.sim().scheduler());
  neighbour.spawn(keep_busy(bench, busy, stopping));
  bench.rest(1min);
  make_passes(bench, files, 1, 5);
  stopping = true;
  must(bench.sim().run(neighbour.join()));
}

void across_remounts(Bench& bench, const FileSet& files) {
  bench.start(FastDevice::full_of_old_data);
  for (int pass = 1; pass <= 5; ++pass) {
    make_passes(bench, files, pass, pass);
    bench.sim().remount();
  }
}

void around_an_import(Bench& bench, const FileSet& files) {
  bench.start(FastDevice::full_of_old_data);
  make_passes(bench, files, 1, 3);
  bench.begin("import");
  for (int file = 0; file < 40; ++file) must(bench.write_file(kFloodBytes / 40));
  bench.rest(kPauseBetweenPasses);
  make_passes(bench, files, 4, 6);
}

void around_a_backup(Bench& bench, const FileSet& files) {
  const FileSet archive = bench.cold_files(40, kFloodBytes / 40);
  bench.start(FastDevice::full_of_old_data);
  make_passes(bench, files, 1, 3);
  bench.begin("backup");
  bench.read_files(archive);
  bench.rest(kPauseBetweenPasses);
  make_passes(bench, files, 4, 6);
}

// The extents of the small files compete with the large files, which are used whole.
Report mixed_passes(const Conditions& conditions) {
  Bench bench(conditions);
  FileSet files = every_nth(bench.cold_files(8'000, 16 * kKiB), 10);
  const FileSet large = large_files(bench);
  files.insert(files.end(), large.begin(), large.end());
  bench.start(FastDevice::empty);
  make_passes(bench, files, 1, 6, 1s);

  Whereabouts where;
  for (const BenchFile& file : large) where += must(bench.sim().run(bench.sim()->where(file.id)));
  bench.note("large_files_on_capacity_alone_bytes", where.capacity_bytes);
  bench.note("mirrored_bytes", bench.sim()->status().mirrored_bytes);
  return bench.report();
}

struct PassFiles {
  std::string_view name;
  std::string_view summary;
  FileSet (*make)(Bench&);
};

struct PassPlan {
  std::string_view name;
  std::string_view summary;
  void (*run)(Bench&, const FileSet&);
};

constexpr std::array kPassFiles = {
    PassFiles{"large", "Ten files of 4 MiB", large_files},
    PassFiles{"small", "A twentieth of 16,000 files of 16 KiB", small_files},
};

constexpr std::array kPassPlans = {
    PassPlan{"seconds", "35 s apart", seconds_apart},
    PassPlan{"days", "a day apart", days_apart},
    PassPlan{"busy", "beside 900 reads a second of another file", beside_a_busy_file},
    PassPlan{"remount", "with a remount after each pass", across_remounts},
    PassPlan{"import", "around writing 10 times the fast device", around_an_import},
    PassPlan{"backup", "around reading 10 times the fast device", around_a_backup},
};

}  // namespace

EverydayLoads pass_loads() {
  EverydayLoads loads;
  for (const PassFiles& files : kPassFiles) {
    for (const PassPlan& plan : kPassPlans) {
      loads.push_back({fmt::format("passes/{}/{}", files.name, plan.name),
                       fmt::format("{}, {}", files.summary, plan.summary),
                       [files, plan](const Conditions& conditions) {
                         Bench bench(conditions);
                         plan.run(bench, files.make(bench));
                         return bench.report();
                       }});
    }
  }
  loads.push_back({"passes/mixed", "A tenth of 8,000 files of 16 KiB and ten of 4 MiB, 1 s apart",
                   mixed_passes});
  return loads;
}

}  // namespace mostfs::testing
