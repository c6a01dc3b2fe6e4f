// The Store holds all of a volume's metadata, as one ordered key-value store with transactions.
//
// A read looks through the deferred changes, the memtables and the tree, from the newest to the
// oldest. A change is applied only once there is room for it in the journal, in memory and in the
// next checkpoint. It takes effect at once, and the Committer makes it durable later.
#pragma once

#include <memory>
#include <type_traits>

#include "extent/space/backer.h"
#include "extent/store/committer.h"
#include "extent/store/room.h"
#include "extent/store/transaction.h"

namespace mostfs {

struct StoreSettings {
  uint64_t cache_bytes;  // Tree nodes and changes share this memory.
  Duration commit_interval;
};

// An Admission is proof that the store has room for a few small records. It lapses when its holder
// next waits.
class Admission {
 private:
  friend class Store;
  explicit Admission(uint64_t turn) : turn_(turn) {}

  uint64_t turn_;
};

class Store {
 public:
  // Recovers the last committed state. It writes nothing.
  static Task<Result<std::unique_ptr<Store>>> open(Scheduler& scheduler, DevicePair& devices,
                                                   StoreSettings settings, uint64_t seed);
  Store(Scheduler& scheduler, DevicePair& devices, SuperblockPair superblocks,
        StoreSettings settings);

  // Whether this build, with these devices, may write anything at all.
  Status check_may_write() const;
  // Call it when every slot that holds data is marked as used. Then close() must follow.
  Task<Status> start_writing();
  Task<Status> close();
  bool is_writable() const { return committer_.is_running() && !devices_.failure(); }
  void reconfigure(StoreSettings settings);

  // ---- Reading and changing records ----

  // Runs `body`, which takes a Transaction& and returns a Result, and applies its changes in one
  // step if it succeeds. Nothing else runs between that step and the caller's next line.
  template <class Body>
  Task<std::invoke_result_t<Body, Transaction&>> transact(Intent intent, Body body) {
    std::vector<PinnedNode> pins;
    for (RoomCheck next_check = RoomCheck::needed;;) {
      const RoomCheck check = std::exchange(next_check, RoomCheck::needed);
      if (intent != Intent::read && !is_open_to_changes()) CO_TRY(co_await await_opening());
      Transaction transaction = begin();
      auto result = body(transaction);
      const Plan plan = result.ok() ? plan_for(transaction, intent, check) : Plan();
      if (transaction.interrupted()) {
        CO_TRY(co_await load(*transaction.missing_, pins));
      } else if (plan.obstacle != Obstacle::none) {
        CO_TRY_ASSIGN(next_check, co_await overcome(plan, transaction.own_));
      } else {
        result.ok() ? apply(transaction, plan.batch) : notice(result.error());
        co_return result;
      }
    }
  }

  // Visits the records from `first` to `last`. Other work may run between two visits.
  Task<Status> scan(Key first, Key last, std::function<Status(const Record&)> visit);

  // Waits until overwrite() may be called. The two are for state that lives in memory and is only
  // recorded here. With Intent::release the record may be erased or rewritten but must not grow,
  // and admission fails only if the volume is read-only.
  Task<Result<Admission>> admit(Intent intent, FlushMark depends_on = {});
  // This is like admit(), but returns nothing where that would wait.
  std::optional<Admission> try_admit(Intent intent) const;
  // Sets the key to `value`, or erases it if there is none. `depends_on` is what admit() was given.
  void overwrite(const Admission& admission, const Key& key, std::optional<std::string> value,
                 const FlushMark& depends_on = {});

  // If it is set, this is asked to free a slot before a change is refused for lack of room. It
  // succeeds if the change is worth trying again. Other changes go on meanwhile. It may wait for
  // deletions, for compaction and for the mover, so their changes never ask it.
  std::function<Task<Status>()> find_slot;

  // Whether changes that make the metadata larger are refused, or soon will be.
  bool is_short_of_room() const;
  // Says whether optional records should be left unwritten for now, because they would bring about
  // a checkpoint, and that would wake the capacity device.
  bool should_rest() const {
    return devices_.is_resting(Tier::capacity) && committer_.is_near_checkpoint();
  }

  // ---- Making work durable. The Committer describes each of these. ----

  Durability durability_of(const Key& key) const { return committer_.durability_of(key); }
  // This covers every change so far, except deferred ones that do not have Order::kept.
  Durability changes_in_order() const;
  Durability everything() const { return committer_.everything(); }
  bool is_durable(const Durability& work) const { return committer_.is_durable(work); }
  // On a volume that was mounted read-only there is nothing to do.
  Task<Status> make_durable(Durability work);
  Task<Status> commit_now() { return make_durable(committer_.all_changes()); }
  void commit_soon() { committer_.commit_soon(); }
  void flush_in_time(const FlushMark& writes) { committer_.flush_in_time(writes); }
  void when_durable(const Key& key, std::function<void()> action) {
    committer_.when_durable(key, std::move(action));
  }

  // ---- Checkpoints and superblocks ----

  // Returns the number of the journal record that holds, or will hold, the latest change that is
  // not deferred.
  uint64_t latest_sequence() const { return committer_.latest_sequence(); }

  Task<Status> checkpoint_now() { return committer_.checkpoint_now(); }
  Task<Status> between_checkpoints(std::function<Task<Status>()> work) {
    return committer_.between_checkpoints(std::move(work));
  }
  // Call it only inside between_checkpoints().
  Task<Status> publish(Superblock next) { return committer_.publish(next); }
  // Durably gives a device `slot_count` slots, which is more than it has.
  Task<Status> grow(Tier tier, uint32_t slot_count);
  // Durably sets the bit of a feature that is no kind of record. Call it before the first use.
  Task<Status> add_feature(format::Feature feature);
  // Makes the next checkpoint mark the volume as being in need of fsck.
  void mark_damaged() { committer_.mark_damaged(); }

  DevicePair& devices() { return devices_; }
  SlotMap& slots() { return slots_; }
  const SlotMap& slots() const { return slots_; }
  const NodeSpace& node_space() const { return node_space_; }
  const Superblock& superblock() const { return superblocks_.current(); }

 private:
  // Whether the next attempt at a change has to pass MetadataRoom's estimate. That is waived for a
  // change which has just been found to fit, by a rehearsal of its checkpoint.
  enum class RoomCheck { needed, waived };

  // An obstacle is what keeps a change from being applied now. overcome() removes it.
  enum class Obstacle { none, unbacked_cells, no_room, full_batches };

  struct Plan {
    Obstacle obstacle = Obstacle::none;
    Demand demand{};
    Batch batch = Batch::none;  // The change joins this batch, if it is deferred.
  };

  Transaction begin() const {
    return {committer_.deferred(), committer_.active(), committer_.frozen(), tree_};
  }
  bool is_open_to_changes() const {
    return is_writable() && !making_room_ && committer_.has_room();
  }
  Task<Status> await_opening();
  Plan plan_for(Transaction& transaction, Intent intent, RoomCheck check) const;
  Plan plan_for_admission(Intent intent, const FlushMark& depends_on) const;
  Plan plan_for(const Demand& demand, Batch earliest, uint64_t bytes) const;
  Task<Result<RoomCheck>> overcome(Plan plan, const Changes& changes);
  Task<Result<RoomCheck>> make_room(Demand demand, const Changes& changes);
  Task<Status> repack(uint64_t nodes);
  void apply(Transaction& transaction, Batch batch);
  void notice(const Error& error);
  Task<Status> load(NodePointer pointer, std::vector<PinnedNode>& pins);

  Scheduler& scheduler_;
  DevicePair& devices_;
  SuperblockPair superblocks_;
  SlotMap slots_;
  NodeSpace node_space_;
  Backer backer_;
  NodeCache cache_;
  Tree tree_;
  MetadataRoom room_;
  Committer committer_;

  // While one change makes room for itself, the others wait, so that they cannot take it.
  bool making_room_ = false;
  Signal room_made_;
  bool damage_reported_ = false;
};

}  // namespace mostfs
