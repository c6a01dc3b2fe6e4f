// Counts how often each subpage has been used, to decide what lives on the performance device.
//
// Its time is traffic: the clock advances by one for each subpage that is used. So a quiet week
// forgets nothing, and the same rules hold at any size and pace.
#pragma once

#include <boost/intrusive/list.hpp>

#include <array>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "extent/block_set.h"

namespace mostfs {

using UseCounts = std::array<uint8_t, kBlocksPerExtent>;

// What was known of some subpages before a request used them.
struct History {
  uint8_t uses = 0;
  uint64_t last_visit = 0;  // When their extent was last used before the present visit, or 0.
};

// The requests that an extent has had lately. Misses that follow each other on the capacity device,
// and so need no seek, count once.
struct Activity {
  uint32_t hits = 0;  // The performance device had all of their subpages.
  uint32_t misses = 0;
};

enum class Outcome : uint8_t { hit, miss };

class UseMap {
 public:
  static constexpr uint8_t kMostUses = 15;
  // Only so many extents have a count for each subpage. The others have one count for all.
  static constexpr size_t kMostDetails = 131'072;

  // Sets the scale of its clock: how many subpages the performance device can hold.
  void set_scale(uint64_t subpages) { scale_ = std::max<uint64_t>(subpages, kBlocksPerExtent); }
  uint64_t scale() const { return scale_; }
  uint64_t clock() const { return clock_; }

  History use(const ExtentRange& range, Outcome outcome);
  // Gives the subpages that count, without advancing the clock. They count as just used.
  void set(const ExtentRange& range, uint8_t uses);
  void forget(ExtentId extent);

  // Whether `range` begins where the last request to its extent ended.
  bool continues(const ExtentRange& range) const;
  // Whether it ends where that request ended.
  bool repeats(const ExtentRange& range) const {
    return entry(range.extent).next_block == range.blocks.end();
  }
  UseCounts counts(ExtentId extent) const;
  uint64_t last_used(ExtentId extent) const { return entry(extent).last_used; }
  Activity activity(ExtentId extent) const;

  // ---- Keeping the counts across mounts ----

  size_t id_limit() const { return entries_.size(); }
  // Whether the extent has changed since this was last asked.
  bool take_change(ExtentId extent) { return std::exchange(entries_[raw(extent)].changed, false); }
  // Returns the value of its Kind::uses record, or nothing if no subpage has a count.
  std::optional<std::string> encode(ExtentId extent) const;
  static bool is_well_formed(std::string_view value);
  void restore(ExtentId extent, std::string_view value);

 private:
  using Hook = boost::intrusive::list_base_hook<>;
  struct Detail : Hook {
    ExtentId extent{};
    std::array<uint8_t, kBlocksPerExtent / 2> pairs{};

    uint8_t get(uint32_t subpage) const {
      return pairs[subpage / 2] >> (subpage % 2 * 4) & kMostUses;
    }
    void put(uint32_t subpage, uint8_t uses);
  };

  // Halving is lazy: the figures are those of the moment `last_used`.
  struct Entry {
    uint64_t last_used = 0;
    uint64_t last_visit = 0;
    std::unique_ptr<Detail> detail;
    uint8_t uses = 0;  // The count of every subpage, if there is no detail.
    uint8_t left_by_last_request = 0;
    uint8_t hits = 0;
    uint8_t misses = 0;
    uint16_t next_block = kBlocksPerExtent;
    bool changed = false;
  };
  static_assert(sizeof(Entry) <= 32);

  const Entry& entry(ExtentId extent) const;
  Entry& bring_up_to_date(ExtentId extent);
  uint32_t halvings(const Entry& entry, uint64_t period) const;
  Detail& detail_of(ExtentId extent);
  void end_request(Entry& entry, const BlockRange& blocks);
  void drop_detail(Entry& entry, uint8_t uses);

  std::deque<Entry> entries_;
  boost::intrusive::list<Detail> details_;  // The least recently used is the first.
  uint64_t scale_ = kBlocksPerExtent;
  uint64_t clock_ = 1;
  ExtentId last_missed_{};
};

// Returns the count that half of the subpages do not exceed.
uint8_t median_of(UseCounts counts);

}  // namespace mostfs
