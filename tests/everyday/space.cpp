// Volumes whose free space is in small pieces: what df shows, beside what can really be used.
#include "fs/maintenance/maintenance.h"
#include "tests/everyday/loads.h"

namespace mostfs::testing {
namespace {

constexpr PerTier<uint64_t> kCrampedBytes{64 * kMiB, 256 * kMiB};
constexpr uint64_t kEmptyFilesTried = 30'000;

uint64_t room_for_one_file(SimVolume& sim) {
  const InodeId file = sim.create("large");
  const std::string zeros(128 * kKiB, '\0');
  uint64_t bytes = 0;
  while (sim.write(file, bytes, zeros).ok()) bytes += zeros.size();
  return bytes;
}

uint64_t room_for_empty_files(SimVolume& sim) {
  for (uint64_t count = 0; count < kEmptyFilesTried; ++count) {
    const std::string file = "empty" + std::to_string(count);
    if (!sim.run(sim->names().create({kRootInode, file}, {.mode = S_IFREG | 0644})).ok())
      return count;
  }
  return kEmptyFilesTried;
}

// Pins a new file of 16 MiB to each device, and returns how much is there ten minutes later.
uint64_t room_for_pins(SimVolume& sim) {
  PerTier<InodeId> files;
  for (const Tier tier : kTiers) {
    files[tier] = sim.create(name(tier));
    if (!sim.write(files[tier], 0, std::string(16 * kMiB, '\0')).ok()) return 0;
    sim->data().close_for_writing(files[tier]);
    const Pin pin = tier == Tier::performance ? Pin::performance : Pin::capacity;
    if (!sim.run(sim->maintenance().pins.set(files[tier], pin)).ok()) return 0;
  }
  sim.loop().run_for(10min);
  return must(sim.run(sim->where(files.performance))).performance_bytes +
         must(sim.run(sim->where(files.capacity))).capacity_bytes;
}

// The volume first has an hour to tidy up. Each trial then gets a copy of it.
Report try_free_space(Bench& bench, const Conditions& conditions) {
  bench.begin("hour after");
  bench.rest(1h);
  const VolumeStatus status = bench.sim()->status();
  bench.note("df_size_bytes", status.size_bytes);
  bench.note("df_free_bytes", status.free_bytes);
  bench.note("slots_in_use_bytes",
             status.devices.performance.used_bytes + status.devices.capacity.used_bytes);
  bench.note("compacted_bytes", status.compacted_bytes);
  must(bench.sim().unmount());

  const auto on_a_copy = [&](uint64_t (*trial)(SimVolume&)) {
    SimVolume copy(
        {.disks = conditions.disks, .settings = conditions.settings, .seed = conditions.seed},
        bench.sim().media());
    must(copy.mount());
    return trial(copy);
  };
  bench.note("room_for_one_file_bytes", on_a_copy(room_for_one_file));
  bench.note("empty_files_made_of_" + std::to_string(kEmptyFilesTried),
             on_a_copy(room_for_empty_files));
  bench.note("met_of_32_mib_of_pins_bytes", on_a_copy(room_for_pins));
  return bench.report();
}

Report aged_volume(const Conditions& conditions) {
  Bench bench(conditions, kCrampedBytes);
  bench.start(FastDevice::empty);
  bench.begin("fill, delete");
  uint64_t files = 0;
  while (bench.write_file(32 * kKiB).ok()) ++files;
  Random random(conditions.seed);
  for (uint64_t file = 0; file < files; ++file) {
    if (random.chance(0.9)) bench.sim().unlink(std::to_string(file));
  }
  return try_free_space(bench, conditions);
}

// The file is nine tenths of the volume, and its pieces come to 8% of the volume.
Report sparse_download(const Conditions& conditions) {
  constexpr uint64_t kPieceBytes = 16 * kKiB;
  Bench bench(conditions, kCrampedBytes);
  SimVolume& sim = bench.sim();
  bench.start(FastDevice::empty);
  bench.begin("download");
  const uint64_t pieces = sim->status().size_bytes * 9 / 10 / kPieceBytes;
  const InodeId file = must(bench.create_file());
  must(sim.run(sim->space().truncate(file, pieces * kPieceBytes)));
  Random random(conditions.seed);
  for (uint64_t piece = 0; piece < pieces; ++piece) {
    if (random.chance(0.08 / 0.9))
      must(sim.run(bench.write(file, piece * kPieceBytes, kPieceBytes)));
  }
  sim->data().close_for_writing(file);
  return try_free_space(bench, conditions);
}

}  // namespace

EverydayLoads space_loads() {
  return {{"space/aged", "64 + 256 MiB, filled with files of 32 KiB, of which 90% are deleted",
           aged_volume},
          {"space/sparse", "64 + 256 MiB, 8% full with scattered 16 KiB pieces of one file",
           sparse_download}};
}

}  // namespace mostfs::testing
