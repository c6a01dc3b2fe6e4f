// A whole volume on fake devices, with its tuner, in virtual time. Its calls return when they are
// done, and everything else runs meanwhile.
#pragma once

#include <string>

#include "extent/device/device_opener.h"
#include "fs/volume.h"
#include "tests/sim/fake_device.h"
#include "tests/sim/virtual_loop.h"

namespace mostfs::testing {

struct SimSetup {
  PerTier<uint64_t> bytes{64 * kMiB, 256 * kMiB};
  PerTier<DiskProfile> disks;  // Instant by default.
  uint64_t journal_bytes = 0;
  VolumeSettings settings;
  uint64_t seed = 1;
  bool sparse = false;  // The devices are images, each on a HostDisk of its own.
};

// For what a test needs to succeed before it can go on. They abort with the error's message.
void must(const Status& status);
template <class T>
T must(Result<T> result) {
  if (!result.ok()) must(Status(result.error()));
  return std::move(*result);
}

// Calls the tuner every interval until it is stopped, as the tuner thread does in real time.
class VirtualTuner {
 public:
  VirtualTuner(Scheduler& scheduler, Tuner& tuner);
  Task<> stop();

 private:
  Task<> run(Tuner& tuner);

  bool stopping_ = false;
  Signal stopped_;
  TaskGroup running_;
};

class SimVolume : private DeviceOpener {
 public:
  // Formats and mounts.
  explicit SimVolume(const SimSetup& setup = {});

  // Does neither. The sizes in `setup` do not count.
  SimVolume(const SimSetup& setup, PerTier<Medium> media);
  ~SimVolume() override;

  // Copies of what the devices hold now, and of what a power cut might leave of that.
  PerTier<Medium> media();
  PerTier<Medium> media_after_power_cut(Random& random);

  Status mount();

  // Read-only, with the other device missing.
  Status mount_alone(Tier tier);

  Status unmount();
  void remount();

  bool is_mounted() const { return volume_ != nullptr; }
  Volume& volume() { return *volume_; }
  Volume* operator->() { return volume_.get(); }
  FakeDevice& device(Tier tier) { return *devices_[tier]; }
  PerTier<Device*> devices() { return {devices_.performance.get(), devices_.capacity.get()}; }

  // The device at "/spare". Once it has replaced a member, that member is the spare.
  void add_spare(Medium medium, DiskProfile profile = {});
  FakeDevice& spare() { return *spare_; }

  VirtualLoop& loop() { return loop_; }
  Scheduler& scheduler() { return loop_.scheduler(); }

  // They take effect with the next mount, or with apply_settings().
  VolumeSettings& settings() { return settings_; }
  void apply_settings() { volume_->reconfigure(settings_); }

  template <class T>
  T run(Task<T> task) {
    return loop_.run(std::move(task));
  }

  InodeId create(std::string_view name, uint32_t mode = S_IFREG | 0644,
                 InodeId parent = kRootInode);
  Result<InodeId> lookup(std::string_view name, InodeId parent = kRootInode);

  // Also forgets it, as the kernel would.
  void unlink(std::string_view name, InodeId parent = kRootInode);

  // Of any size.
  Status write(InodeId file, uint64_t offset, std::string_view data);
  Result<std::string> read(InodeId file, uint64_t offset, uint64_t bytes);
  Task<Status> write_async(InodeId file, uint64_t offset, std::string_view data);
  Task<Result<std::string>> read_async(InodeId file, uint64_t offset, uint64_t bytes);

  // A new file of zeros, written in order and closed.
  InodeId create_filled(std::string_view name, uint64_t bytes);

 private:
  Task<Result<Device*>> open(std::string path, std::optional<int>) override;
  Task<Status> clear(Device&, bool) override { co_return success(); }
  void close(Device& device) override;
  void find_members();

  VirtualLoop loop_;
  VolumeSettings settings_;
  Random seeds_;
  PerTier<std::unique_ptr<FakeDevice>> devices_;
  std::unique_ptr<FakeDevice> spare_;
  std::unique_ptr<Volume> volume_;
  std::optional<VirtualTuner> tuner_;
};

}  // namespace mostfs::testing
