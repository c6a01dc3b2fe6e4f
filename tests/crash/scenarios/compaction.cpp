// Compaction in the middle of random operations on the very files that it moves, through several
// crashes.
#include "fs/maintenance/maintenance.h"
#include "tests/crash/operations.h"
#include "tests/crash/puppet.h"
#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr int kCompactionLives = 2;
constexpr int kOperationsBesideCompaction = 60;

// How compaction comes about: on an untidy volume, for a caller, for one on a volume that has no
// free slot, or on such a volume for metadata that has run out of room.
enum class Occasion { at_rest, on_demand, without_a_slot, for_metadata };
constexpr std::array kOccasions = {Occasion::at_rest, Occasion::on_demand, Occasion::without_a_slot,
                                   Occasion::for_metadata};

// Gives the files that random operations use a few blocks in each of two claimed extents.
Task<> scatter_files(Trial& trial) {
  Client client(trial);
  for (const std::string_view entry : {"a", "b", "c"}) {
    const Name target{kRootInode, entry};
    const std::optional<InodeId> file = co_await client.create(target);
    if (!file) continue;
    co_await client.truncate(*file, 2 * kExtentBytes);
    for (const uint64_t start : {uint64_t{0}, kExtentBytes}) {
      const ByteRange allocated{start + 6 * kBlockBytes, 2 * kBlockBytes};
      co_await client.allocate(*file, allocated, SizeRule::keep);
      const ByteRange written{start, 4 * kBlockBytes};
      co_await client.write(*file, written);
    }
    trial.volume().data().close_for_writing(*file);
  }
  co_await client.sync_volume();
}

// Takes so many bytes for a file that no operation can pick, and gives three quarters back in small
// pieces.
Task<Status> scatter_ballast(Volume& volume, uint64_t bytes) {
  constexpr uint64_t kStride = 256 * kKiB;
  const NewInode description{.mode = S_IFREG};
  CO_TRY_ASSIGN(const Inode ballast,
                co_await volume.names().create_unnamed(kRootInode, description));
  const ByteRange whole{0, std::min(bytes, volume.free_bytes())};
  CO_TRY(co_await volume.space().allocate(ballast.id, whole, SizeRule::keep));
  volume.data().close_for_writing(ballast.id);
  for (uint64_t offset = 0; offset < whole.bytes; offset += kStride) {
    const ByteRange gap{offset, kStride * 3 / 4};
    CO_TRY(co_await volume.space().punch_hole(ballast.id, gap));
  }
  co_return success();
}

void rest_until_a_round_begins(Trial& trial) {
  const Compactor& compactor = trial.volume().maintenance().compactor;
  const uint64_t rounds = compactor.rounds();
  for (int i = 0; i < 90'000 && compactor.rounds() == rounds; ++i) {
    trial.sim().loop().run_for(std::chrono::milliseconds(1));
  }
}

// Adds attributes to a file that no operation can pick. It stops at a refusal, or when `enough`.
Task<> grow_metadata(Trial& trial, std::function<bool()> enough) {
  Volume& volume = trial.volume();
  const NewInode description{.mode = S_IFREG};
  const Result<Inode> ballast = co_await volume.names().create_unnamed(kRootInode, description);
  if (!ballast.ok()) co_return;
  const XattrRules rules;
  const std::string value(format::kMaxXattrBytes, 'x');
  Status status;
  for (int i = 0; status.ok() && !enough(); ++i) {
    const std::string name = "user." + std::to_string(i);
    status = co_await volume.attributes().set_xattr(ballast->id, name, value, rules);
  }
  trial.conclude("grow the metadata", status);
}

// No cut is tried until the metadata has needed its first slot.
void use_up_room_for_metadata(Trial& trial) {
  const Compactor& compactor = trial.volume().maintenance().compactor;
  const uint64_t rounds = compactor.rounds();
  trial.sim().run(grow_metadata(trial, [&] { return compactor.rounds() > rounds; }));
}

Task<> compact_beside_load(Trial& trial, Occasion occasion) {
  TaskGroup load(trial.sim().scheduler());
  load.spawn(run_random_operations(trial, kOperationsBesideCompaction, false));
  if (occasion == Occasion::for_metadata) {
    load.spawn(grow_metadata(trial, [&trial] { return trial.has_crashed(); }));
  }
  const bool asks = occasion == Occasion::on_demand || occasion == Occasion::without_a_slot;
  Relief relief = asks ? Relief::possible : Relief::none;
  while (relief == Relief::possible && !trial.has_crashed()) {
    relief = co_await trial.volume().maintenance().compactor.free_a_slot();
  }
  co_await load.wait_until_fewer_than(1);
}

void run_compaction(Trial& trial, uint64_t number) {
  const Occasion occasion = kOccasions[number % kOccasions.size()];
  const bool is_full = occasion == Occasion::without_a_slot || occasion == Occasion::for_metadata;
  Random& random = trial.random();
  SimSetup setup = small_setup();
  if (is_full) setup.bytes = {format::kMinDeviceBytes, 2 * format::kMinDeviceBytes};
  if (is_full) trial.tolerated = {Errc::no_space};
  if (random.chance(0.3)) setup.settings.cache_bytes = 4 * format::kNodeBytes;
  trial.start(setup, std::chrono::microseconds(500 << random.below(4)));

  // The files cannot be made again in a later life, where their names may be taken.
  Puppet::install(trial.volume());
  trial.sim().run(scatter_files(trial));
  for (int life = 0; life < kCompactionLives && trial.outcome().ok(); ++life) {
    trial.cuts = {};
    Puppet::install(trial.volume());
    const uint64_t ballast_bytes = is_full ? UINT64_MAX : 24 * kMiB;
    trial.conclude("ballast", trial.sim().run(scatter_ballast(trial.volume(), ballast_bytes)));
    if (occasion == Occasion::at_rest) rest_until_a_round_begins(trial);
    trial.cuts = {.share = 0.25, .recovery_share = 0.01};
    if (occasion == Occasion::for_metadata) {
      trial.cuts = {};
      use_up_room_for_metadata(trial);
      trial.cuts = {.share = 0.05};
    }
    trial.crash_during(compact_beside_load(trial, occasion),
                       random.chance(0.25) ? Crash::kill : Crash::power_cut,
                       random.below(4 * kOperationsBesideCompaction));
  }
}

}  // namespace

const Scenario kCompaction{"compaction", []() -> uint64_t { return kOccasions.size(); },
                           run_compaction};

}  // namespace mostfs::testing
