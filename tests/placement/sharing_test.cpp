// Tenants. Device time is checked against the model's own figures, not against what was charged.
#include <cstring>
#include <deque>

#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

constexpr uint64_t kTenantFileBytes = 16 * kMiB;

struct Work {
  uint32_t depth = 32;
  Direction direction = Direction::read;
  uint64_t bytes = kBlockBytes;
  double busy_share = 1;  // The share of each second in which it is busy.
};

struct Guest {
  InodeId directory;
  InodeId file;
  Work work;
  LatencyHistogram latencies;
  double rate = 0;

  double p99_seconds() const { return in_seconds(latencies.percentile(0.99)); }

  // Returns the share of the modelled Optane's time that the requests took.
  double device_share() const {
    const DiskProfile disk = *disk_profile("optane");
    return rate *
           in_seconds((work.direction == Direction::read ? disk.read : disk.write).of(work.bytes));
  }
};

Task<> write_one(SimVolume& volume, InodeId file, FileBuffer buffer) {
  must(co_await volume->tenant_io().write(file, buffer, {}));
}

// Has its memory only after a moment, as a request that waits in a lane does.
struct SlowSource final : MemorySource {
  explicit SlowSource(Scheduler& its_scheduler) : scheduler(its_scheduler) {}

  Task<Result<std::byte*>> provide() override {
    co_await scheduler.sleep_for(1ms);
    ++provided;
    co_return memory.data();
  }

  Task<> read(TenantIo& data, InodeId file) {
    const FileBuffer buffer{nullptr, 0, kBlockBytes};
    must(co_await data.read(file, buffer, false, this));
  }

  Scheduler& scheduler;
  Buffer memory{kBlockBytes};
  int provided = 0;
};

class Sharing : public ::testing::Test {
 protected:
  void start(const std::string& options) {
    guests.clear();
    volume.emplace(scenario(options), kExtentBytes);
  }

  Guest& add(const TermsChange& terms, const Work& work) {
    const std::string name = "tenant" + std::to_string(guests.size());
    const InodeId directory = volume->create(name, S_IFDIR | 0755);
    must(volume->run(tenants().set(directory, name, terms)));
    const InodeId file = volume->create("data", S_IFREG | 0644, directory);
    must(volume->write(file, 0, std::string(kTenantFileBytes, '\0')));
    return guests.emplace_back(Guest{directory, file, work});
  }

  void run_for(Duration duration) {
    TaskGroup workers(volume->scheduler());
    const TimePoint end = volume->scheduler().now() + duration;
    for (Guest& guest : guests) {
      guest.latencies = {};
      for (uint32_t i = 0; i < guest.work.depth; ++i) workers.spawn(work(guest, end));
    }
    must(volume->run(workers.join()));
    for (Guest& guest : guests)
      guest.rate = static_cast<double>(guest.latencies.count()) / in_seconds(duration);
  }

  double rate_alone(Guest& guest) {
    std::vector<uint32_t> depths;
    depths.reserve(guests.size());
    for (Guest& each : guests)
      depths.push_back(&each == &guest ? each.work.depth : std::exchange(each.work.depth, 0));
    run_for(2s);
    for (size_t i = 0; i < guests.size(); ++i) guests[i].work.depth = depths[i];
    return guest.rate;
  }

  Tenants& tenants() { return volume->volume().tenants(); }
  TenantId tenant_of(InodeId id) {
    return tenants().of(must(volume->run((*volume)->attributes().get(id))));
  }

  std::optional<LoadedVolume> volume;
  std::deque<Guest> guests;

 private:
  Task<> work(Guest& guest, TimePoint end) {
    Scheduler& scheduler = volume->scheduler();
    const Buffer memory(guest.work.bytes);
    std::memset(memory.data(), 0, memory.size());
    for (TimePoint start = scheduler.now(); start < end; start = scheduler.now()) {
      const Duration into_second = start.time_since_epoch() % 1s;
      if (in_seconds(into_second) >= guest.work.busy_share) {
        co_await scheduler.sleep_for(1s - into_second);
        continue;
      }
      const uint64_t offset = random_.below(kTenantFileBytes / memory.size()) * memory.size();
      const FileBuffer buffer{memory.data(), offset, memory.size()};
      TenantIo& data = (*volume)->tenant_io();
      if (guest.work.direction == Direction::read) {
        must(co_await data.read(guest.file, buffer, false));
      } else {
        must(co_await data.write(guest.file, buffer, {.update_times = false}));
      }
      if (scheduler.now() <= end) guest.latencies.add(scheduler.now() - start);
    }
  }

  Random random_{7};
};

TEST_F(Sharing, ALimitIsInDeviceTimeWhateverTheRequests) {
  for (const Direction direction : {Direction::read, Direction::write}) {
    for (const uint64_t bytes : {4 * kKiB, 32 * kKiB, 512 * kKiB}) {
      start("sharing=limit");
      const Guest& guest = add({.limit = 0.2}, {8, direction, bytes});
      run_for(1s);
      run_for(5s);
      EXPECT_NEAR(guest.device_share(), 0.2, 0.01) << raw(direction) << " " << bytes;
    }
  }
}

TEST_F(Sharing, ATenantThatIsHeldDelaysNobodyElse) {
  start("sharing=limit");
  add({.limit = 0.01}, {512, Direction::write});
  const Guest& bystander = add({}, {1});
  run_for(1s);
  run_for(3s);
  EXPECT_LT(bystander.p99_seconds(), 0.0007);
}

TEST_F(Sharing, RequestsThatWaitForMemoryDoNotSlipPastALimit) {
  start("sharing=limit");
  const Guest& guest = add({.limit = 0.01}, {});
  run_for(2s);
  SlowSource source(volume->scheduler());
  TaskGroup reads(volume->scheduler());
  for (int i = 0; i < 100; ++i) reads.spawn(source.read((*volume)->tenant_io(), guest.file));
  volume->run(reads.wait_until_fewer_than(100));
  EXPECT_LT(source.provided, 10);
  must(volume->run(reads.join()));
  EXPECT_EQ(source.provided, 100);
}

TEST_F(Sharing, HurriedWritesAreChargedAndATenantDeepInDebtGetsNoMoreCredit) {
  start("sharing=limit");
  const Guest& guest = add({.limit = 0.01}, {});
  const Buffer memory(kMiB);
  std::memset(memory.data(), 0, memory.size());
  TenantIo& data = (*volume)->tenant_io();
  Scheduler& scheduler = volume->scheduler();
  run_for(2s);
  TaskGroup writes(scheduler);
  const auto are_hurried = [&](uint64_t count) {
    for (uint64_t i = 0; i < count; ++i) {
      writes.spawn(write_one(*volume, guest.file, {memory.data(), i % 16 * kMiB, kMiB}));
    }
    volume->loop().run_for(1ms);
    data.hurry({guest.file});
    volume->loop().run_for(10s);
    return data.held_since(scheduler.now()).empty();
  };
  EXPECT_TRUE(are_hurried(8));
  int rounds = 0;
  while (rounds < 100 && are_hurried(64)) ++rounds;
  EXPECT_GT(rounds, 0);
  EXPECT_LT(rounds, 100);
  must(volume->run(writes.join()));
}

TEST_F(Sharing, ASyncWaitsForWritesThatAreHeld) {
  start("sharing=limit");
  const Guest& guest = add({.limit = 0.01}, {});
  const Buffer memory(kBlockBytes);
  std::memset(memory.data(), 0, memory.size());
  TaskGroup writes(volume->scheduler());
  for (uint64_t i = 0; i < 20; ++i) {
    writes.spawn(write_one(*volume, guest.file, {memory.data(), i * kBlockBytes, kBlockBytes}));
  }
  must(volume->run((*volume)->sync()));
  EXPECT_EQ(writes.running(), 0);
  must(volume->run(writes.join()));
}

TEST_F(Sharing, ACapacityDeviceThatStallsOrFailsDoesNotStopTheOther) {
  for (const bool fails : {false, true}) {
    start("sharing=limit");
    const Guest& guest = add({.limit = 0.2}, {});
    FakeDevice& capacity = volume->device(Tier::capacity);
    if (fails) capacity.on_request = [](const FakeRequest&) { return Status(Errc::io); };
    if (!fails) capacity.model().congest({.extra_delay = 60s});
    run_for(3s);
    run_for(2s);
    EXPECT_NEAR(guest.device_share(), 0.2, 0.01);
    EXPECT_LE(volume->status().devices.capacity.errors, 1);
    capacity.on_request = nullptr;
  }
}

TEST_F(Sharing, WithSharingOffALimitMeansNothing) {
  start("offload_max=0");
  const Guest& guest = add({.limit = 0.2}, {});
  run_for(1s);
  EXPECT_GT(guest.device_share(), 0.95);
}

TEST_F(Sharing, WeightsDivideDeviceTime) {
  for (const Work& lighter : {Work{128}, Work{4, Direction::write, 256 * kKiB}}) {
    start("sharing=proportional,offload_max=0");
    const Guest& three = add({.weight = 3}, {});
    const Guest& one = add({.weight = 1}, lighter);
    run_for(1s);
    run_for(3s);
    EXPECT_NEAR(three.device_share() / one.device_share(), 3, 0.3);
    EXPECT_GT(three.device_share() + one.device_share(), 0.9);
  }
}

TEST_F(Sharing, AnIdleShareIsLentAndTakenBack) {
  start("sharing=proportional,offload_max=0");
  Guest& three = add({.weight = 3}, {0});
  const Guest& one = add({.weight = 1}, {});
  run_for(1s);
  run_for(2s);
  EXPECT_GT(one.device_share(), 0.95);
  three.work.depth = 32;
  run_for(1s);
  EXPECT_NEAR(three.device_share(), 0.75, 0.05);
}

TEST_F(Sharing, WeightsKeepTheSpeedOfBothDevices) {
  start("sharing=proportional");
  const Guest& three = add({.weight = 3}, {64});
  const Guest& one = add({.weight = 1}, {64});
  run_for(15s);
  const std::vector<TenantStatus> before = tenants().status();
  run_for(3s);
  const auto seconds_of = [&](size_t index) {
    const TenantStatus now = tenants().status()[index];
    return now.performance_seconds - before[index].performance_seconds + now.capacity_seconds -
           before[index].capacity_seconds;
  };
  EXPECT_NEAR(seconds_of(0) / seconds_of(1), 3, 0.3);
  EXPECT_GT(three.rate + one.rate, 0.9 * kPairReadRate);
}

TEST_F(Sharing, ATargetHoldsBesideAHeavyReaderAndABurstyWriter) {
  start("sharing=qos");
  const Guest& critical = add({.p99 = 2ms}, {2});
  const Guest& reader = add({}, {64});
  const Guest& writer = add({}, {16, Direction::write, 16 * kKiB, 0.3});
  run_for(20s);
  run_for(30s);
  EXPECT_LT(critical.p99_seconds(), 0.002);
  EXPECT_GT(reader.device_share() + writer.device_share(), 0.25);
}

TEST_F(Sharing, OnlyTheTenantThatDoesTheHarmIsThrottled) {
  start("sharing=qos,policy=tiering,migrate_rate=0");
  const Guest& critical = add({.p99 = 2ms}, {2});
  const Guest& writer = add({}, {16, Direction::write, 16 * kKiB, 0.3});
  set_option(*volume, "policy", "striping");
  set_option(*volume, "capacity_share", "100%");
  const Guest& elsewhere = add({}, {64});
  run_for(15s);
  run_for(10s);
  EXPECT_LT(critical.p99_seconds(), 0.002);
  EXPECT_GT(elsewhere.rate, 0.97 * (kPairReadRate - kOptaneRate));
  EXPECT_GT(writer.rate, 0);
  EXPECT_LT(tenants().status()[1].allowed_share, 1);
}

TEST_F(Sharing, ATargetThatCannotBeMetIsReportedAndCostsNobody) {
  start("sharing=qos,offload_max=0");
  add({.p99 = 100us}, {2});
  const Guest& reader = add({}, {64});
  run_for(6s);
  run_for(5s);
  EXPECT_TRUE(tenants().status()[0].target_unreachable);
  EXPECT_GT(reader.device_share(), 0.9);
}

TEST_F(Sharing, FairnessEqualisesSlowdowns) {
  for (const std::string options : {"offload_max=0", ""}) {
    start(options);
    add({}, {2});
    add({}, {64});
    add({}, {4, Direction::write, 64 * kKiB});
    run_for(10s);
    std::vector<double> slowdowns;
    slowdowns.reserve(guests.size());
    for (Guest& guest : guests) slowdowns.push_back(rate_alone(guest));
    set_option(*volume, "sharing", "fair");
    run_for(10s);
    run_for(20s);
    for (size_t i = 0; i < guests.size(); ++i) slowdowns[i] /= guests[i].rate;
    EXPECT_LT(std::ranges::max(slowdowns), 1.2 * std::ranges::min(slowdowns))
        << ::testing::PrintToString(slowdowns);
    EXPECT_LT(std::ranges::max(slowdowns), 3);
  }
}

TEST_F(Sharing, ATenantIsATreeThatIsInheritedAndLasts) {
  start("");
  const InodeId outer = volume->create("outer", S_IFDIR | 0755);
  const InodeId inner = volume->create("inner", S_IFDIR | 0755, outer);
  const InodeId nested = volume->create("nested", S_IFREG | 0644, inner);
  std::vector<InodeId> files;
  while (files.size() < 300)
    files.push_back(volume->create(std::to_string(files.size()), S_IFREG | 0644, outer));
  must(volume->run(tenants().set(inner, "/outer/inner", {.weight = 5})));
  must(volume->run(tenants().set(outer, "/outer", {.limit = 0.5})));
  files.push_back(volume->create("later", S_IFREG | 0644, outer));
  volume->remount();

  ASSERT_NE(tenant_of(outer), TenantId::others);
  for (const InodeId file : files) EXPECT_EQ(tenant_of(file), tenant_of(outer));
  EXPECT_NE(tenant_of(nested), tenant_of(outer));
  EXPECT_EQ(tenants().status()[1].weight, 5);

  must(volume->run(tenants().remove(inner)));
  EXPECT_EQ(tenant_of(nested), tenant_of(outer));
  EXPECT_EQ(volume->run(tenants().remove(inner)).error().code(), Errc::not_found);
  EXPECT_EQ(volume->run(tenants().set(nested, "", {})).error().code(), Errc::not_directory);
}

Task<Status> prune_before_the_walk_reaches(SimVolume& volume, InodeId deepest) {
  co_await volume.scheduler().yield();
  CO_TRY(co_await volume->tenants().prune());
  CO_TRY_ASSIGN(const Inode inode, co_await volume->attributes().get(deepest));
  EXPECT_EQ(volume->tenants().of(inode), TenantId::others);
  co_return success();
}

TEST_F(Sharing, ListingTenantsDoesNotWaitForTheWalkOfATree) {
  start("");
  const InodeId top = volume->create("top", S_IFDIR | 0755);
  InodeId deepest = top;
  for (int i = 0; i < 100; ++i) deepest = volume->create("sub", S_IFDIR | 0755, deepest);
  TaskGroup both(volume->scheduler());
  both.spawn(tenants().set(top, "/top", {}));
  both.spawn(prune_before_the_walk_reaches(*volume, deepest));
  must(volume->run(both.join()));
  EXPECT_EQ(tenant_of(deepest), tenant_of(top));
}

TEST_F(Sharing, TenantsAreLimitedAndGoWithTheirDirectories) {
  start("");
  const auto add_empty = [&](size_t number) {
    const InodeId directory = volume->create(std::to_string(number), S_IFDIR | 0755);
    return volume->run(tenants().set(directory, "", {}));
  };
  for (size_t i = 0; i < format::kMaxTenants; ++i) must(add_empty(i));
  EXPECT_EQ(add_empty(1000).error().message(), "a volume has at most 255 tenants");
  must(volume->run((*volume)->names().remove_directory({kRootInode, "7"})));
  EXPECT_TRUE(add_empty(1001).ok());
}

}  // namespace
}  // namespace mostfs::testing
