#include "extent/store/repacker.h"

namespace mostfs {

// A pass with little room has to skip stretches that the next pass can afford.
Task<Status> Repacker::make_room_for(uint64_t nodes) {
  uint64_t tree_nodes = UINT64_MAX;
  while (space_.room_in_nodes() < nodes && tree_.levels() > 1 && space_.nodes() < tree_nodes) {
    tree_nodes = space_.nodes();
    CO_TRY(co_await make_one_pass(nodes));
  }
  co_return success();
}

Repacker::Candidate Repacker::describe(const Node& leaf) {
  Candidate candidate{leaf.key(0), std::string(leaf.value(0))};
  for (size_t i = 0; i < leaf.size(); ++i) {
    const size_t bytes = Node::bytes_for(leaf.value(i));
    candidate.bytes += bytes;
    candidate.largest_record_bytes = std::max(candidate.largest_record_bytes, bytes);
  }
  return candidate;
}

// A record is never split, so each leaf but the last may waste nearly a record's worth.
uint64_t Repacker::leaves_when_packed(const Stretch& stretch) {
  size_t bytes = 0;
  size_t waste = 0;
  for (const Candidate& leaf : stretch) {
    bytes += leaf.bytes;
    waste = std::max(waste, leaf.largest_record_bytes);
  }
  return std::max<uint64_t>(divide_up(bytes - waste, Node::kCapacityBytes - waste), 1);
}

// Returns how many leaves one step can afford to write. The nodes above them need room too.
uint64_t Repacker::leaves_in_a_step() const {
  constexpr uint64_t kMostLeaves = 64;
  const uint64_t room = space_.room_in_nodes();
  const uint64_t inner = tree_.levels() - 1;
  const uint64_t for_inner = room > 4 * inner ? 2 * inner : inner;
  return std::clamp<uint64_t>(room - std::min(room, for_inner), 1, kMostLeaves);
}

// The stretch slides along the leaves, and is kept as long as one step can afford. It is rewritten
// whenever that would save a leaf.
Task<Status> Repacker::make_one_pass(uint64_t wanted_nodes) {
  Stretch stretch;
  for (std::optional<Key> next = Key(); next && space_.room_in_nodes() < wanted_nodes;) {
    CO_TRY_ASSIGN(const Leaf leaf, co_await tree_.leaf_for(*next));
    next = leaf.next;
    stretch.push_back(describe(*leaf.node));
    while (stretch.size() > 1 && leaves_when_packed(stretch) > leaves_in_a_step()) {
      stretch.pop_front();
    }
    const uint64_t packed = leaves_when_packed(stretch);
    const bool is_complete = packed == leaves_in_a_step() || !next;
    if (is_complete && packed < stretch.size()) CO_TRY(co_await rewrite(stretch));
  }
  co_return success();
}

// A merge rewrites each leaf that has a change, so each gets one that changes nothing.
Task<Status> Repacker::rewrite(Stretch& stretch) {
  Changes same;
  for (Candidate& leaf : stretch) same[leaf.first_key].value = std::move(leaf.first_value);
  stretch.clear();

  Result<TreeUpdate> update = co_await tree_.merge(same);
  if (!update.ok()) co_return update.error().code() == Errc::no_space ? success() : update.error();
  if (update->created.size() < update->replaced.size()) {
    co_return co_await committer_.switch_to_equal_tree(std::move(*update));
  }
  co_await tree_.abandon(std::move(*update));
  co_return success();
}

}  // namespace mostfs
