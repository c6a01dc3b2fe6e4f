// PackSpace finds places for the subpages of packed copies. It takes slots of the performance
// device as they are needed, and gives each back when it is empty. Like the SlotMap it is not
// stored: each mount learns it from the index.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "extent/space/slot_map.h"
#include "extent/store/store.h"
#include "extent/table/pieces.h"

namespace mostfs {

class PackSpace {
 public:
  explicit PackSpace(SlotMap& slots) : slots_(slots) {}

  // If it is set, this is asked before each further slot is taken.
  std::function<bool()> may_grow;

  // Marks places that are found in use. It fails if they do not exist, or are in use already.
  Status mark_used(const Piece& piece);

  // Finds places for as many of `subpages` as there is room for, from the first on. It fills holes
  // before it takes a slot. A slot is also room for metadata, so that needs an admission.
  Pieces allocate(const Admission& admission, const BlockSet& subpages);
  void release(const Pieces& pieces);

  // Retired places are in no packed copy any more, and will be free once that is durable.
  void retire(const Pieces& pieces) { retired_ += subpages_of(pieces).count(); }
  void release_retired(const Pieces& pieces);

  // Chooses the emptiest slots, and gives out no place in them and takes no new slot until
  // end_vacating().
  void begin_vacating(size_t slots);
  // After a failure, those that are not empty are stuck: nothing is done with them until retry().
  void end_vacating(const Status& outcome);
  void retry();
  bool can_vacate() const { return used_.size() > stuck_.size(); }
  bool has_stuck_slots() const { return !stuck_.empty(); }
  bool is_vacating(Slot slot) const { return vacating_.contains(slot); }

  uint64_t slots() const { return used_.size(); }
  // A hole is a free place in one of those slots, unless it is stuck.
  uint64_t holes() const;
  bool has_hole_to_fill() const {
    return !by_fullness_.empty() && by_fullness_.begin()->first < kBlocksPerExtent;
  }
  uint64_t retired() const { return retired_; }
  // The set is empty unless the slot holds packed copies.
  BlockSet used_in(Slot slot) const;

 private:
  bool is_closed(Slot slot) const { return is_vacating(slot) || stuck_.contains(slot); }
  std::optional<Slot> slot_to_fill();
  void set_used(Slot slot, const BlockSet& used);

  SlotMap& slots_;
  std::map<Slot, BlockSet> used_;
  std::set<std::pair<uint32_t, Slot>> by_fullness_;  // It leaves out those of the next two.
  std::set<Slot> vacating_;
  std::set<Slot> stuck_;
  Slot filling_ = Slot::none;
  uint64_t used_places_ = 0;
  uint64_t retired_ = 0;
};

}  // namespace mostfs
