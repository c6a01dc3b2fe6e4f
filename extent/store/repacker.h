// The Repacker wins room for the tree by rewriting neighbouring leaves as fewer, fuller ones. No
// record changes.
//
// A step needs room for the leaves that it writes, and gives back more. So this can start from a
// handful of free cells, as on a volume that version 1 let run out of room for its checkpoints.
#pragma once

#include <deque>

#include "extent/store/committer.h"

namespace mostfs {

class Repacker {
 public:
  Repacker(Tree& tree, const NodeSpace& space, Committer& committer)
      : tree_(tree), space_(space), committer_(committer) {}

  // Goes on until there is room for so many nodes, or nothing more can be won. No checkpoint may
  // run meanwhile.
  Task<Status> make_room_for(uint64_t nodes);

 private:
  // A stretch is a row of neighbouring leaves that may be rewritten together, and this is one of
  // them.
  struct Candidate {
    Key first_key;
    std::string first_value;
    size_t bytes = 0;
    size_t largest_record_bytes = 0;
  };
  using Stretch = std::deque<Candidate>;

  static Candidate describe(const Node& leaf);
  static uint64_t leaves_when_packed(const Stretch& stretch);
  uint64_t leaves_in_a_step() const;
  Task<Status> make_one_pass(uint64_t wanted_nodes);
  Task<Status> rewrite(Stretch& stretch);

  Tree& tree_;
  const NodeSpace& space_;
  Committer& committer_;
};

}  // namespace mostfs
