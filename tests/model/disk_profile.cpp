#include "tests/model/disk_profile.h"

#include <cmath>

#include "extent/units.h"

namespace mostfs::testing {

using namespace std::chrono_literals;

namespace {

constexpr DiskProfile kRealSsd{
    .delay = 90us, .read = {3us, 540}, .write = {5us, 480}, .flush = 500us};

// A seek includes half a turn of the platter, and a flush takes a whole turn.
constexpr DiskProfile kRealHardDisk{.delay = 100us,
                                    .read = {20us, 180},
                                    .write = {20us, 180},
                                    .seek = {5ms, 19ms, 1024 * kGiB, true},
                                    .flush = 8333us};

constexpr DiskProfile kRealFlash{
    .delay = 80us, .read = {1us, 3000}, .write = {2us, 2000}, .write_delay = 15us, .flush = 300us};

}  // namespace

Duration TransferCost::of(uint64_t bytes) const {
  if (megabytes_per_second == 0) return overhead;
  return overhead + Duration{std::llround(static_cast<double>(bytes) * 1e3 / megabytes_per_second)};
}

std::optional<DiskProfile> disk_profile(std::string_view name) {
  if (name == "instant") return DiskProfile{};
  if (name == "optane") return DiskProfile{457us, {10us, 49.5}, {0us, 44}};
  if (name == "nvme") return DiskProfile{3895us, {102us, 40}, {11us, 32.7}};
  if (name == "sata") return DiskProfile{4660us, {172us, 11.2}, {172us, 11.2}};
  // Its transfers are 50 times slower than a real one's, but its seeks only about 5 times: at 50 it
  // would serve three requests a second.
  if (name == "hdd") return DiskProfile{4660us, {172us, 4}, {172us, 4}, {15ms, 60ms, 4 * kGiB}};
  if (name == "real-ssd") return kRealSsd;
  if (name == "real-hdd") return kRealHardDisk;
  if (name == "real-flash") return kRealFlash;
  return std::nullopt;
}

DiskProfile realistic(DiskProfile profile) {
  const Duration block_read = profile.read.of(kBlockBytes);
  if (block_read == Duration::zero()) return profile;
  profile.jitter = 0.5;
  if (profile.seek.stroke_bytes != 0) return profile;

  // As many channels as explain three quarters of the delay.
  profile.channels = 1 + static_cast<uint32_t>(profile.delay * 3 / 4 / block_read);
  profile.read_after_write = profile.write.of(kBlockBytes) * profile.channels / 2;
  // A twentieth of the time of a disk that only writes.
  const double two_seconds_of_writing = 2e6 * profile.write.megabytes_per_second;
  profile.garbage_collection = {static_cast<uint64_t>(two_seconds_of_writing), 100ms};
  return profile;
}

}  // namespace mostfs::testing
