// Keeps count of the requests to the busiest files, for `mostfs hot`. Placement does not use it.
//
// The table has a fixed size, and a file can only be in one small set of its entries. A request to
// a file that is not in a full set wears down the weakest entry there, and takes its place once
// nothing is left of it. So a scan of many files does not push out the busy ones. A file never
// inherits counts, so its figures tell of no requests but its own.
//
// Counts halve at the end of each period. That is worked out when an entry is next used, so nothing
// runs while the volume is idle.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "extent/device/load_meter.h"
#include "fs/volume_status.h"

namespace mostfs {

class HotFiles {
 public:
  static constexpr Duration kHalfLife = std::chrono::minutes(1);
  static constexpr size_t kSetBits = 9;
  static constexpr size_t kEntriesPerSet = 8;

  void count(InodeId file, Direction direction, uint64_t bytes, TimePoint now);
  void forget(InodeId file);

  // Returns nothing if the file is not in the table, or its counts have faded away.
  std::optional<FileHeat> heat_of(InodeId file, TimePoint now) const;

  // Returns all files that have heat, with the busiest first.
  std::vector<InodeId> busiest(TimePoint now) const;

 private:
  struct Entry {
    InodeId file{};
    int64_t period = 0;   // The numbers below are as of this period.
    double standing = 0;  // The file's requests, less those of other files that wanted its place.
    std::array<double, 2> requests{};  // By direction.
    std::array<double, 2> bytes{};

    void fade(TimePoint now);
    std::optional<FileHeat> heat(TimePoint now) const;
  };
  using Set = std::array<Entry, kEntriesPerSet>;

  static size_t set_of(InodeId file);
  Entry* find_or_admit(InodeId file, TimePoint now);

  std::vector<Set> sets_ = std::vector<Set>(size_t{1} << kSetBits);
};

}  // namespace mostfs
