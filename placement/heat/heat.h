// Counts how often each extent is used, and finds the hottest and the coldest without a search.
#pragma once

#include <array>
#include <boost/intrusive/list.hpp>
#include <deque>
#include <optional>

#include "extent/device/load_meter.h"
#include "extent/table/extent_table.h"

namespace mostfs {

struct Heat {
  // The paper's counters. They remember the last seconds of load, and say whether it is hot now.
  uint32_t reads = 0;
  uint32_t writes = 0;

  // Counts reads and writes together, and cools eight times more slowly. It has less noise, so
  // extents are ranked by it.
  uint32_t lasting = 0;

  bool is_hot() const;

  // Whether the rewrite distance, the reads between two writes, is at least `reads_per_write`.
  bool has_rewrite_distance(uint32_t reads_per_write) const {
    return reads >= uint64_t{writes} * reads_per_write;
  }

  // Whether this is hotter than `colder` by more than chance would make it, and by enough to be
  // worth a swap.
  bool is_clearly_above(const Heat& colder) const;
};

// The heat of every extent. Extents are kept in bins by their residence and their level, which is
// the logarithm of Heat::lasting.
class HeatMap {
 public:
  // Enters a new extent, or notes that an extent has moved.
  void place(ExtentId extent, Residence residence);
  void remove(ExtentId extent);

  // Hides the extent from hottest() and coldest() until it is next used or placed.
  void set_aside(ExtentId extent) { entries_[raw(extent)].unlink(); }

  bool is_set_aside(ExtentId extent) const { return !entries_[raw(extent)].is_linked(); }

  // A pinned extent is hidden from hottest() and coldest(), so a policy that chooses by heat need
  // not know of pins.
  void set_pinned(ExtentId extent, bool pinned);

  // Counts an access. A sequential pass over an extent counts only once.
  void touch(const ExtentRange& range, Direction direction, TimePoint now);

  // Cooling is driven by accesses, so call this now and then to cool an idle volume too. It leaves
  // the ranking as it is.
  void cool_if_stale(TimePoint now);

  Heat of(ExtentId extent) const;

  // Both return nothing if there is no candidate. hottest() returns only an extent that is hot now.
  std::optional<ExtentId> hottest(Residence residence) const;
  std::optional<ExtentId> coldest(Residence residence) const;

  // The level is all that is kept of an extent's heat across mounts.
  uint8_t level(ExtentId extent) const;
  void restore_level(ExtentId extent, uint8_t level);
  // Whether a level may have changed in that Kind::heat record since this was last asked.
  bool take_change(size_t record) {
    return record < changed_.size() && std::exchange(changed_[record], 0) != 0;
  }

 private:
  using Hook =
      boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  // Halving is lazy: an entry catches up with the epochs when it is looked at.
  struct Entry : Hook {
    ExtentId extent{};
    uint32_t lasting = 0;
    uint32_t epoch = 0;
    uint32_t lasting_epoch = 0;
    uint16_t reads = 0;
    uint16_t writes = 0;
    uint16_t next_block = kBlocksPerExtent;  // Where a sequential pass would go on.
    Residence residence{};
    bool pinned = false;
  };
  static_assert(sizeof(Entry) <= 40);

  // A bin holds the extents of one level, the least recently used first.
  using Bin = boost::intrusive::list<Entry, boost::intrusive::constant_time_size<false>>;
  static constexpr uint8_t kLevels = 33;
  using Bins = std::array<Bin, kLevels>;

  void store(Entry& entry, const Heat& heat);
  void cool(TimePoint now);

  std::deque<Entry> entries_;
  std::array<Bins, 3> bins_;  // Indexed by Residence.
  uint32_t epoch_ = 0;
  uint32_t lasting_epoch_ = 0;
  uint32_t coolings_ = 0;
  TimePoint cooled_at_{};
  std::vector<uint8_t> changed_;
};

}  // namespace mostfs
