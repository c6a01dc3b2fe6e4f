// Reads both copies of every node of a tree that may be damaged, and keeps what can be trusted.
#pragma once

#include <deque>
#include <functional>

#include "extent/store/node_cache.h"
#include "mkfs/fsck/problem.h"

namespace mostfs {

// This many nodes are read at the same time.
constexpr size_t kNodesPerBatch = 32;

// The kinds of record in a leaf. It may name too many, since kinds that are 64 apart have one bit.
using KindSet = uint64_t;
constexpr KindSet kEveryKind = ~KindSet{0};
constexpr KindSet kind_bit(Kind kind) {
  return KindSet{1} << (raw(kind) % 64);
}

struct SoundLeaf {
  Key first;
  NodePointer pointer;  // If only one copy is sound, it stands for both.
  bool has_both_copies;
  KindSet kinds;
};

// The keys that a lost node could hold: from `first` on, and below `end` if there is one.
struct LostKeys {
  Key first;
  std::optional<Key> end;
};

struct SoundTree {
  std::deque<SoundLeaf> leaves;     // In key order.
  std::vector<format::Cell> cells;  // Where the sound copies of all nodes are.
  std::vector<LostKeys> lost;       // In key order.
};

// Called with the share of some work that is done, from 0 to 1.
using ShareDone = std::function<void(double)>;

Task<SoundTree> survey_tree(Scheduler& scheduler, DevicePair& devices, Superblock superblock,
                            Problems& problems, ShareDone progress);

}  // namespace mostfs
