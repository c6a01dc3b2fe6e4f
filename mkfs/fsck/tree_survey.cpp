#include "mkfs/fsck/tree_survey.h"

#include "extent/format/codec.h"
#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

std::string key_text(const Key& key) {
  return fmt::format("({}, {}, {})", key.object, raw(key.kind), key.offset);
}

// A node is believed only if its keys lie where its parent says. So no two nodes of one level are
// the same node, and no damage can make the walk longer than the tree is large.
class TreeSurvey {
 public:
  TreeSurvey(Scheduler& scheduler, DevicePair& devices, const Superblock& superblock,
             Problems& problems, ShareDone progress)
      : scheduler_(scheduler),
        devices_(devices),
        superblock_(superblock),
        problems_(problems),
        progress_(std::move(progress)) {}

  Task<SoundTree> run() {
    Visit root{.pointer = superblock_.root, .share = 1};
    for (size_t copy = 0; copy < 2; ++copy) co_await read_copy(root, copy);
    co_await examine(root);
    co_return std::move(tree_);
  }

 private:
  struct Visit {
    NodePointer pointer;
    std::optional<Key> first;  // Its keys must be at least `first`, and below `end`.
    std::optional<Key> end;
    double share;
    std::array<Result<Node>, 2> copies{Errc::io, Errc::io};
  };

  bool is_possible(const format::Cell& cell) const {
    return cell.tier < kTiers.size() && cell.index < format::kCellsPerSlot &&
           cell.slot >= raw(first_usable_slot(superblock_, tier_of(cell))) &&
           cell.slot < superblock_.slot_counts[cell.tier];
  }

  Task<> read_copy(Visit& visit, size_t copy) {
    const NodeCells& cells = visit.pointer.copies;
    const bool repeats = copy == 1 && format::encode(cells[0]) == format::encode(cells[1]);
    if (repeats || !is_possible(cells[copy])) {
      visit.copies[copy] = Error(Errc::corrupt, "a copy of a tree node is in an impossible place");
    } else {
      visit.copies[copy] = co_await read_node_copy(devices_, visit.pointer, copy);
    }
  }

  void report_lost(const Visit& visit, const std::string& cause) {
    tree_.lost.push_back({visit.first.value_or(Key()), visit.end});
    problems_.add(Fault::node_lost, "the records from {} to {} are lost: {}",
                  visit.first ? key_text(*visit.first) : "the start",
                  visit.end ? key_text(*visit.end) : "the end", cause);
  }

  // Returns a sound copy of the node, or null if the node is lost.
  const Node* choose_copy(Visit& visit) {
    const auto& [one, another] = visit.copies;
    if (!one.ok() && !another.ok()) {
      report_lost(visit, one.error().message() + "; " + another.error().message());
      return nullptr;
    }
    const Node& node = one.ok() ? *one : *another;
    if ((visit.first && node.key(0) < *visit.first) ||
        (visit.end && node.key(node.size() - 1) >= *visit.end)) {
      report_lost(visit, "their tree node holds other keys");
      return nullptr;
    }
    if (visit.first && node.key(0) != *visit.first) {
      problems_.add(Fault::node_key, "the tree node that starts at {} is entered under {}",
                    key_text(node.key(0)), key_text(*visit.first));
    }
    for (size_t copy = 0; copy < 2; ++copy) {
      if (visit.copies[copy].ok()) {
        tree_.cells.push_back(visit.pointer.copies[copy]);
      } else {
        problems_.add(Fault::node_copy, "{}", visit.copies[copy].error().message());
        visit.pointer.copies[copy] = visit.pointer.copies[1 - copy];
      }
    }
    return &node;
  }

  Task<> examine(Visit& visit) {
    const Node* node = choose_copy(visit);
    if (node != nullptr && node->level() > 0) co_return co_await examine_children(*node, visit);
    if (node != nullptr) {
      KindSet kinds = 0;
      for (size_t i = 0; i < node->size(); ++i) kinds |= kind_bit(node->key(i).kind);
      const bool has_both = visit.copies[0].ok() && visit.copies[1].ok();
      tree_.leaves.push_back({node->key(0), visit.pointer, has_both, kinds});
    }
    progress_(done_ += visit.share);
  }

  Task<> examine_children(const Node& node, const Visit& parent) {
    const double share = parent.share / static_cast<double>(node.size());
    for (size_t start = 0; start < node.size(); start += kNodesPerBatch) {
      std::deque<Visit> batch;
      TaskGroup reads(scheduler_);
      for (size_t i = start; i < std::min(start + kNodesPerBatch, node.size()); ++i) {
        const std::optional<Key> end = i + 1 < node.size() ? node.key(i + 1) : parent.end;
        batch.push_back({node.child(i), node.key(i), end, share});
        for (size_t copy = 0; copy < 2; ++copy) reads.spawn(read_copy(batch.back(), copy));
      }
      co_await reads.wait_until_fewer_than(1);
      for (Visit& visit : batch) co_await examine(visit);
    }
  }

  Scheduler& scheduler_;
  DevicePair& devices_;
  const Superblock& superblock_;
  Problems& problems_;
  ShareDone progress_;
  double done_ = 0;
  SoundTree tree_;
};

}  // namespace

Task<SoundTree> survey_tree(Scheduler& scheduler, DevicePair& devices, Superblock superblock,
                            Problems& problems, ShareDone progress) {
  TreeSurvey survey(scheduler, devices, superblock, problems, std::move(progress));
  co_return co_await survey.run();
}

}  // namespace mostfs
