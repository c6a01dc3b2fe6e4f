// The Committer takes changes from memory to the devices, decides when to do so, and holds writers
// back if they get too far ahead.
//
// A change first goes into the active memtable, and so into the sequence of journal records. A
// commit writes all pending changes as one record. A checkpoint freezes the active memtable, merges
// it into the tree in the background, and then frees its part of the journal. A change that has to
// wait for the capacity device joins the sequence later; see DeferredChanges.
#pragma once

#include <deque>
#include <functional>

#include "extent/format/features.h"
#include "extent/runtime/task_group.h"
#include "extent/store/deferred_changes.h"
#include "extent/store/journal.h"
#include "extent/store/memtable.h"
#include "extent/store/superblock_pair.h"
#include "extent/store/tree.h"

namespace mostfs {

struct CommitSettings {
  uint64_t memtable_bytes;
  Duration interval;
};

class Committer {
 public:
  Committer(Scheduler& scheduler, DevicePair& devices, SuperblockPair& superblocks, Tree& tree,
            const NodeSpace& node_space, CommitSettings settings);

  // Replays the journal. It writes nothing.
  Task<Status> recover();

  // Call them in this order. stop() checkpoints the volume, marks it as clean, and clears the bits
  // of the `unused` features.
  Task<Status> mark_in_use();
  void start();
  Task<Status> stop(std::vector<format::Feature> unused);
  bool is_running() const { return running_; }
  void reconfigure(CommitSettings settings) { settings_ = settings; }

  const DeferredChanges& deferred() const { return deferred_; }
  const Changes& active() const { return active_.changes(); }
  const Changes& frozen() const { return frozen_.changes(); }
  // Whether every change is in the tree.
  bool is_merged() const { return is_checkpointed() && deferred_.empty(); }
  // Returns the most nodes that checkpoints will write for the changes so far, together with
  // further changes of the given size.
  uint64_t nodes_to_merge(uint64_t more_keys = 0, uint64_t more_bytes = 0) const;

  // Says whether one more transaction fits into the journal and into memory. If it does not, await
  // progress() and ask again.
  bool has_room() const { return is_checkpointed() || fullness() < 1; }
  Wait progress() {
    work_.notify_all();
    return progress_.wait();
  }
  // Returns the first batch that these changes may join, or Batch::none if they need not be
  // deferred.
  Batch earliest_batch(const Changes& changes, const Durability& depends_on, Order order) const;
  // Returns when that batch of deferred changes has joined the journal's sequence.
  Task<Status> await_batch(Batch batch);
  void apply(Changes changes, const FlushMark& depends_on, Batch batch, Order order);

  // Returns the number of the journal record that holds, or will hold, the latest change that is
  // not deferred.
  uint64_t latest_sequence() const { return latest_sequence_; }
  // Returns the work that makes the key's present value durable. The key must not have been erased.
  Durability durability_of(const Key& key) const;
  // This covers every change so far, but no data that the changes do not depend on.
  Durability all_changes() const { return {{}, latest_sequence_, deferred_.newest()}; }
  // This covers those changes, and also every write that was given to flush_in_time().
  Durability everything() const { return {unsynced_writes_, latest_sequence_, deferred_.newest()}; }
  bool is_durable(const Durability& work) const;
  Task<Status> make_durable(Durability work);

  // Sees to it that these writes are flushed within the commit interval, even if no commit depends
  // on them.
  void flush_in_time(const FlushMark& writes);
  // Starts a commit of every change so far, and does not wait for it.
  void commit_soon();
  // Runs `action` when the latest change to that record is durable, unless the volume fails or
  // closes first.
  void when_durable(const Key& key, std::function<void()> action);

  // Returns when every change so far is in the tree, and so on both devices.
  Task<Status> checkpoint_now();
  // Whether a few more changes would start a checkpoint.
  bool is_near_checkpoint() const { return urgency() >= 0.4; }
  // Runs `work` while no checkpoint changes the tree or the superblocks. Writers may soon have to
  // wait for it, so it must be short and must change no record.
  Task<Status> between_checkpoints(std::function<Task<Status>()> work);

  // Makes `next` the durable superblock of both devices. Call it only inside between_checkpoints().
  Task<Status> publish(Superblock next);
  // Switches to a tree that has the same records as the present one. Call it only inside
  // between_checkpoints(), or before start().
  Task<Status> switch_to_equal_tree(TreeUpdate update);

  // Makes the next checkpoint mark the volume as being in need of fsck.
  void mark_damaged() { damaged_ = true; }

 private:
  enum class Ending { none, unmount };

  bool is_checkpointed() const;
  double fullness() const;
  double urgency() const;
  bool checkpoint_is_due() const;
  bool commit_is_due() const;
  void add_to_sequence(Changes changes, const FlushMark& depends_on);
  void when_sequence_is_durable(std::function<void()> action);
  void want_batch(Batch batch);
  Task<> run_batches();
  void join_closed_batch();

  void start_timer();

  Task<> run_timer();
  Task<> sync_for_timer();
  Task<> run_commits();
  Task<Status> commit(Memtable& from);
  Task<> run_checkpoint(JournalPosition tail);
  Task<Status> checkpoint(JournalPosition tail, Ending ending);
  Task<Status> publish_tree(TreeUpdate update, Superblock next);
  void report(const Status& status);

  Scheduler& scheduler_;
  DevicePair& devices_;
  SuperblockPair& superblocks_;
  Tree& tree_;
  const NodeSpace& node_space_;
  CommitSettings settings_;
  Journal journal_;

  DeferredChanges deferred_;
  Memtable active_;
  Memtable frozen_;  // The checkpoint under way is merging these changes.
  FlushMark pending_depends_on_;
  FlushMark unsynced_writes_;
  uint64_t latest_sequence_ = 0;
  uint64_t wanted_sequence_ = 0;
  uint64_t durable_sequence_ = 0;
  std::deque<std::pair<uint64_t, std::function<void()>>> awaiting_durability_;

  Batch wanted_batch_ = Batch::none;        // Batches up to this one are to join the sequence.
  Batch commit_up_to_batch_ = Batch::none;  // Those up to this one are committed as they join.
  uint64_t joined_sequence_ = 0;            // The journal record with the last batch that joined.
  Batch durable_batch_ = Batch::none;

  bool running_ = false;
  bool broken_ = false;
  bool damaged_ = false;
  bool checkpointing_ = false;
  bool checkpoint_wanted_ = false;
  std::optional<TimePoint> unsynced_since_;
  Signal work_;
  Signal batch_wanted_;
  Signal timer_;
  Signal progress_;
  TaskGroup background_;
};

}  // namespace mostfs
