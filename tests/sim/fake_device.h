// A device in memory, with the timing of a modelled disk.
#pragma once

#include <functional>
#include <optional>

#include "extent/device/device.h"
#include "extent/runtime/scheduler.h"
#include "tests/model/disk_model.h"
#include "tests/sim/write_cache.h"

namespace mostfs::testing {

struct FakeRequest {
  DiskOperation operation;
  DeviceOffset offset{};
  uint64_t bytes = 0;
};

// The disk under a sparse image.
struct HostDisk {
  std::vector<bool> has_block;  // By block of the image; the others are holes.
  uint64_t free_blocks = UINT32_MAX;

  // Fills the holes in that part of the image: all of them, or none.
  Status fill(DeviceOffset offset, uint64_t bytes);
  void punch(DeviceOffset offset, uint64_t bytes);
};

// What outlives a daemon, or a power cut.
struct Medium {
  uint64_t size_bytes = 0;
  Image image;                      // As reads see it.
  std::optional<WriteCache> cache;  // Without one, a write is durable at once.

  // A third device, which the performance device's medium carries along.
  std::shared_ptr<const Medium> spare;
  std::optional<HostDisk> host;  // Without one, it is a block device.

  void make_sparse() { host = HostDisk{std::vector<bool>(size_bytes / kBlockBytes)}; }

  Medium after_power_cut(Random& random) const;
};

class FakeDevice final : public Device {
 public:
  FakeDevice(Scheduler& scheduler, std::string path, Medium medium, DiskProfile profile,
             uint64_t seed);
  FakeDevice(Scheduler& scheduler, std::string path, uint64_t size_bytes, DiskProfile profile,
             uint64_t seed)
      : FakeDevice(scheduler, std::move(path), Medium{size_bytes}, profile, seed) {}

  const std::string& path() const override { return path_; }
  uint64_t size_bytes() const override { return medium_.size_bytes; }
  Task<Status> flush() override;

  // Like a write of garbage.
  Task<Status> discard(DeviceOffset offset, uint64_t bytes) override;
  bool is_sparse() const override { return medium_.host.has_value(); }
  Task<Status> back(DeviceOffset offset, uint64_t bytes) override;
  Task<Result<uint64_t>> free_bytes_on_host() override;
  uint64_t discarded_bytes() const { return discarded_bytes_; }

  Medium& medium() { return medium_; }
  Image& image() { return medium_.image; }
  DiskModel& model() { return model_; }

  // If set, it sees each request as it arrives, and fails it by returning an error. A write that
  // fails with Errc::io still changes some of its sectors, if the device has a cache.
  std::function<Status(const FakeRequest&)> on_request;

  // If set, it is called whenever what a power cut could leave has changed.
  std::function<void()> on_change;

  // If set, it says how long each call of back() takes.
  std::function<Duration()> time_to_back;

  // Longer transfers come up short.
  uint64_t max_transfer_bytes = UINT64_MAX;

  // A request waits up to this long before it takes effect, and again before it is answered. So
  // requests overtake each other.
  Duration scatter{};

 private:
  Task<Result<size_t>> read_some(DeviceOffset offset, Bytes into) override;
  Task<Result<size_t>> write_some(DeviceOffset offset, ConstBytes from) override;
  Task<Status> take_turn(FakeRequest request);
  Duration draw_scatter();
  void write_torn(DeviceOffset offset, ConstBytes from);

  Scheduler& scheduler_;
  std::string path_;
  Medium medium_;
  DiskModel model_;
  Random random_;
  uint64_t discarded_bytes_ = 0;
};

}  // namespace mostfs::testing
