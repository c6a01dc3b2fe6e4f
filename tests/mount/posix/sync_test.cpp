// What sync(2) and `mostfs sync` make durable, on disks that lose their caches in a power cut.
#include <sys/mman.h>

#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

class Sync : public UnderEachWriteback {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    disks_.emplace(ModelledPair::Disk{32 * kMiB, "profile=sata,cache=on"},
                   ModelledPair::Disk{128 * kMiB, "profile=sata,cache=on"});
  }

  // No timer commits anything during a test.
  void mount(const DevicePaths& devices) {
    volume_.emplace(devices);
    volume_->mount(options("commit=300"));
  }

  // One file is closed, one is open, and one is mapped.
  void expect_all_files_to_survive(const Command& sync) {
    const std::string content = random_bytes(1, kMiB);
    write_file(volume_->path("closed"), content);
    UniqueFd mapped = open_file(volume_->path("mapped"), O_RDWR | O_CREAT);
    checked(::ftruncate(mapped.get(), kMiB), "ftruncate");
    void* const memory = ::mmap(nullptr, kMiB, PROT_WRITE, MAP_SHARED, mapped.get(), 0);
    ASSERT_NE(memory, MAP_FAILED);
    UniqueFd still_open = open_file(volume_->path("open"), O_WRONLY | O_CREAT);

    // Starting a process closes its copies of our descriptors, which writes their files back.
    const ScratchDirectory flags;
    Command command =
        script(flags.path(), R"(: > ready; until [ -e go ]; do sleep 0.01; done; "$@")");
    command.push_back("syncing");
    command.insert(command.end(), sync.begin(), sync.end());
    Process syncing(command);
    wait_until("it is ready", [&] { return ::access(flags.path("ready").c_str(), F_OK) == 0; });
    // The kernel's own pass leaves out pages that were written again while on their way to us.
    write_at(still_open, 0, random_bytes(2, kMiB));
    checked(::sync_file_range(still_open.get(), 0, 0, SYNC_FILE_RANGE_WRITE), "sync_file_range");
    write_at(still_open, 0, content);
    write_at(still_open, 100 * kGiB, "far");
    std::memcpy(memory, content.data(), kMiB);
    write_file(flags.path("go"), "");
    EXPECT_EQ(syncing.wait().exit_code, 0) << syncing.report();

    disks_->cut_power(1);
    volume_->kill();
    ::munmap(memory, kMiB);
    mapped = UniqueFd();
    still_open = UniqueFd();
    disks_->restore_power();
    volume_->mount();
    EXPECT_TRUE(read_file(volume_->path("closed")) == content);
    EXPECT_TRUE(read_file(volume_->path("mapped")) == content);
    EXPECT_EQ(volume_->shell("cmp -n 1M open closed; tail -c 3 open"), "far");
    volume_->expect_clean();
  }

  std::optional<ModelledPair> disks_;
  std::optional<TestVolume> volume_;
};
RUN_UNDER_EACH_WRITEBACK(Sync);

TEST_P(Sync, SyncfsCoversOpenFilesOnABlockDevice) {
  if (!has_linux("6.18")) GTEST_SKIP() << "this kernel does not pass it on";
  mount(disks_->paths());
  expect_all_files_to_survive({"sync", "--file-system", volume_->root()});
}

TEST_P(Sync, TheCommandCoversOpenFilesOnAnyMount) {
  mount(disks_->images());
  expect_all_files_to_survive({program("mostfs"), "sync", volume_->root()});
}

}  // namespace
}  // namespace mostfs::testing
