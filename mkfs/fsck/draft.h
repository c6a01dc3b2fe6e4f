// A draft is the metadata as it will be after a repair: the sound leaves of the tree, with the
// journal and the checker's corrections in front of them. Correcting it writes nothing.
#pragma once

#include "extent/store/changes.h"
#include "extent/store/tree_builder.h"
#include "mkfs/fsck/tree_survey.h"

namespace mostfs {

class Draft {
 public:
  using Visitor = std::function<void(const Record&)>;

  Draft(Scheduler& scheduler, DevicePair& devices, SoundTree tree, Changes journal)
      : scheduler_(scheduler),
        devices_(devices),
        tree_(std::move(tree)),
        changes_(std::move(journal)) {}

  // Visits the records of some kinds in key order, as they were when the scan began.
  Task<Status> scan(KindSet kinds, Visitor visit, ShareDone progress);
  Task<Result<std::optional<std::string>>> get(Key key);
  // Whether the latest record with that key, if there was one, was in a node that is lost.
  bool may_be_lost(const Key& key) const;

  void put(const Key& key, std::string_view value) { corrections_[key].value = value; }
  void erase(const Key& key) { corrections_[key].value.reset(); }

  // Writes the draft as a new tree, which reuses the old tree's unchanged leaves and overwrites
  // none of its nodes. `slots` must have the data's slots marked as used. It does not flush.
  Task<Result<NodePointer>> write(SlotMap slots);

 private:
  using NextChange = Changes::const_iterator;

  void absorb_corrections();
  Task<Status> load(size_t leaf, std::optional<Node>& into);
  std::optional<Key> end_of(size_t leaf) const;
  bool is_before(NextChange change, const std::optional<Key>& end) const;
  void merge(const std::optional<Node>& leaf, const std::optional<Key>& end, NextChange& next,
             const Visitor& visit) const;
  Task<Status> feed(TreeBuilder& builder);

  Scheduler& scheduler_;
  DevicePair& devices_;
  SoundTree tree_;
  Changes changes_;
  // These are kept apart from `changes_`, so that a scan's visitor can make them.
  Changes corrections_;
  size_t cached_leaf_ = 0;
  std::optional<Node> cached_;
};

}  // namespace mostfs
