// This policy makes the performance device an inclusive cache. An extent's home is the capacity
// device. A slot on the performance device caches the subpages that were asked for, and the least
// recently used slot is evicted.
//
// A subpage is dirty if it is valid only in the cache. Clean hits can be served by either device,
// and the offload ratio says how many of them the capacity device gets. In a classic cache it is 0.
#pragma once

#include <boost/intrusive/list.hpp>
#include <map>
#include <unordered_map>

#include "placement/policies/sweep.h"

namespace mostfs {

class CachingPolicy : public Policy {
 public:
  using Policy::Policy;

  Tier route_read(const ExtentRange& range) override;
  Copies route_write(const ExtentRange& range) override;
  Tier place_new_data(Allocation allocation) override;
  void begin_interval() override;
  std::optional<Move> next_move() override;

 private:
  struct Use : boost::intrusive::list_base_hook<
                   boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
    ExtentId extent{};
  };

  virtual Tier route_clean_hit() { return draw_by_offload_ratio(); }

  bool is_cached(ExtentId extent) const;
  void note_use(ExtentId extent);
  void ask_to_admit(ExtentId extent, const BlockSet& subpages);
  std::optional<Move> next_admission();
  std::optional<Move> next_eviction();
  std::optional<ExtentId> least_recently_used();

  std::unordered_map<ExtentId, Use> uses_;
  boost::intrusive::list<Use, boost::intrusive::constant_time_size<false>> oldest_first_;
  std::map<ExtentId, BlockSet> to_admit_;
  CacheCounts counts_;
  Sweep sweep_{state_};
};

}  // namespace mostfs
