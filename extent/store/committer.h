// Takes changes from memory to the devices: into the journal in groups, and from time to time into
// the tree. It decides when, and holds writers back if they get too far ahead.
#pragma once

#include <deque>
#include <functional>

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

  // In this order. stop() checkpoints the volume and marks it as clean.
  Task<Status> mark_in_use();
  void start();
  Task<Status> stop();
  bool is_running() const { return running_; }
  void reconfigure(CommitSettings settings) { settings_ = settings; }

  const DeferredChanges& deferred() const { return deferred_; }
  const Changes& active() const { return active_.changes(); }
  const Changes& frozen() const { return frozen_.changes(); }
  // Whether every change is in the tree.
  bool is_merged() const { return is_checkpointed() && deferred_.empty(); }
  // The most nodes that checkpoints will write for the changes so far, and for so many more.
  uint64_t nodes_to_merge(uint64_t more_keys = 0, uint64_t more_bytes = 0) const;

  // Whether one more transaction fits into the journal and into memory. If not, wait for progress
  // and ask again.
  bool has_room() const { return is_checkpointed() || fullness() < 1; }
  Wait progress() {
    work_.notify_all();
    return progress_.wait();
  }
  // The first batch that such changes may join, or Batch::none if they need not be deferred.
  Batch earliest_batch(const Changes& changes, const Durability& depends_on, Order order) const;
  // Returns when that batch of deferred changes has joined the journal's sequence.
  Task<Status> await_batch(Batch batch);
  void apply(Changes changes, const FlushMark& depends_on, Batch batch, Order order);

  // The journal record that holds, or will hold, the latest change that is not deferred.
  uint64_t latest_sequence() const { return latest_sequence_; }
  // What makes the present value of that record durable. The record exists.
  Durability durability_of(const Key& key) const;
  // Every change so far, but no data that they do not depend on.
  Durability all_changes() const { return {{}, latest_sequence_, deferred_.newest()}; }
  // Those, and every write that was given to flush_in_time().
  Durability everything() const { return {unsynced_writes_, latest_sequence_, deferred_.newest()}; }
  bool is_durable(const Durability& work) const;
  Task<Status> make_durable(Durability work);

  // Has data that no record points at flushed within the commit interval.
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
  // Runs `work` while the tree and the superblocks stand still. Writers may soon have to wait for
  // it, so it is short and changes no record.
  Task<Status> between_checkpoints(std::function<Task<Status>()> work);

  // Publishes the superblock as it is, but for what `next` changes. Only inside such work.
  Task<Status> publish(Superblock next);
  // For a tree with the same records as the present one. Only inside such work, or before start().
  Task<Status> switch_to_equal_tree(TreeUpdate update);

  // The next superblock asks for fsck.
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
  Memtable frozen_;  // What the checkpoint under way is merging.
  FlushMark pending_depends_on_;
  FlushMark unsynced_writes_;
  uint64_t latest_sequence_ = 0;
  uint64_t wanted_sequence_ = 0;
  uint64_t durable_sequence_ = 0;
  std::deque<std::pair<uint64_t, std::function<void()>>> awaiting_durability_;

  Batch wanted_batch_ = Batch::none;        // Batches up to this one are to join the sequence,
  Batch commit_up_to_batch_ = Batch::none;  // and up to this one to be committed as they join.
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
