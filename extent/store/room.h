// MetadataRoom decides which changes may have the last room for tree nodes. It keeps two promises.
//
// A checkpoint never lacks room, because a change is admitted only if the nodes that it and all
// earlier changes can need are free.
//
// Deleting never lacks room, because whatever makes the tree larger is refused well before the
// reserve is used up. A change is judged by what it really adds: punching a hole is a release, but
// it splits a run.
#pragma once

#include "extent/store/transaction.h"

namespace mostfs {

// An Intent says what a change is for. Together with its Growth, that decides how far into the
// reserve it may go.
enum class Intent {
  read,
  optional,  // It can be left undone, so nothing is done to make room for it.
  ordinary,
  completion,  // It finishes what has been admitted, such as a write to allocated space.
  compaction,  // It moves data out of a slot, which will then be room for metadata.
  release,     // It gives space back, or is a step toward that.
};

struct Demand {
  Intent intent;
  Growth growth;
  // This is the most that checkpoints will write for this change and all that are not merged yet.
  uint64_t nodes;
};

class MetadataRoom {
 public:
  MetadataRoom(const Tree& tree, const NodeSpace& space, const SlotMap& slots)
      : tree_(tree), space_(space), slots_(slots) {}

  bool allows(const Demand& demand) const;
  // Says whether a change of any kind that needs this many nodes would be allowed. If so, there is
  // no need to measure its growth.
  bool is_ample_for(uint64_t nodes) const { return allows({Intent::ordinary, Growth::net, nodes}); }

 private:
  uint64_t threshold(const Demand& demand) const;

  const Tree& tree_;
  const NodeSpace& space_;
  const SlotMap& slots_;
};

}  // namespace mostfs
