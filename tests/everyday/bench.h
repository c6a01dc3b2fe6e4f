// A volume in virtual time whose requests are counted, and shown to an ideal LRU too. A load makes
// its files, calls start(), and then goes through its phases.
#pragma once

#include <deque>
#include <span>

#include "tests/everyday/ideal_lru.h"
#include "tests/everyday/report.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {

using namespace std::chrono_literals;

// What the user chooses, for every load.
struct Conditions {
  PerTier<DiskProfile> disks{disk_profile("real-ssd").value(), disk_profile("real-hdd").value()};
  VolumeSettings settings;
  uint64_t seed = 1;
};

struct BenchFile {
  InodeId id{};
  uint64_t bytes = 0;
};

// What the performance device holds at the start.
enum class FastDevice { empty, full_of_old_data };

class Bench {
 public:
  static constexpr PerTier<uint64_t> kUsualBytes{128 * kMiB, 4 * kGiB};

  // Until start(), the disks answer at once and nothing is counted.
  explicit Bench(const Conditions& conditions, PerTier<uint64_t> bytes = kUsualBytes);

  // Files on the capacity device, which are not pinned there. Call it before start().
  std::vector<BenchFile> cold_files(uint64_t count, uint64_t bytes_each);

  // Mounts with the modelled disks and the user's options, and rests for ten minutes.
  void start(FastDevice contents);

  // Everything counts toward this phase until the next one begins.
  void begin(std::string phase);
  void rest(Duration duration) { sim_.loop().run_for(duration); }
  void note(std::string figure, std::variant<uint64_t, std::string> value);
  const Report& report() const { return report_; }

  // One request, of any size. Files hold zeros, which take no memory on a fake device.
  Task<> read(InodeId file, uint64_t offset, uint64_t bytes);
  Task<Status> write(InodeId file, uint64_t offset, uint64_t bytes);

  // Somebody else's read. It is not among the phase's reads, but the LRU sees it and its costs
  // count.
  Task<> read_aside(InodeId file, uint64_t offset, uint64_t bytes);

  // Overwrites one block, and calls fdatasync.
  void write_synced(InodeId file, uint64_t block);

  // Reads each file from start to end, one request at a time.
  void read_files(std::span<const BenchFile> files);

  // Writes a new file in order, and closes it.
  Result<BenchFile> write_file(uint64_t bytes);

  // Files are named by number, from 0.
  Result<InodeId> create_file();

  SimVolume& sim() { return sim_; }
  TimePoint now() { return sim_.scheduler().now(); }

 private:
  struct CapacityRead {
    TimePoint arrival;
    TimePoint answer;
  };

  void occupy_fast_device();
  void count(Tier tier, const FakeRequest& request);
  void count(const IdealLru::Cost& cost);
  void retire_capacity_reads();
  Task<> read_uncounted(InodeId file, uint64_t offset, uint64_t bytes);
  Phase& phase() { return report_.phases.empty() ? before_phases_ : report_.phases.back(); }

  Conditions conditions_;
  IdealLru lru_;
  Report report_;
  Phase before_phases_;
  TimePoint phase_start_{};
  std::deque<CapacityRead> capacity_reads_;  // Those under way, in order of their answers.
  TimePoint last_answered_arrival_ = TimePoint::min();
  std::optional<InodeId> old_data_;
  uint64_t files_made_ = 0;
  Buffer zeros_;
  Buffer scratch_;
  SimVolume sim_;  // It is last, because its unmount is still counted.
};

}  // namespace mostfs::testing
