#include "extent/store/committer.h"

#include "extent/store/transaction.h"

namespace mostfs {
namespace {

// Once this much is pending it is committed without being asked for, which keeps each commit short.
constexpr uint64_t kEagerCommitBytes = 1 * kMiB;

// The timer starts each sync without waiting for the last, so that one device is synced in time
// while the other stalls. This bounds how many can pile up.
constexpr size_t kMaxBackgroundTasks = 64;

double share_of(uint64_t part, uint64_t whole) {
  return static_cast<double>(part) / static_cast<double>(std::max<uint64_t>(whole, 1));
}

}  // namespace

Committer::Committer(Scheduler& scheduler, DevicePair& devices, SuperblockPair& superblocks,
                     Tree& tree, const NodeSpace& node_space, CommitSettings settings)
    : scheduler_(scheduler),
      devices_(devices),
      superblocks_(superblocks),
      tree_(tree),
      node_space_(node_space),
      settings_(settings),
      journal_(devices, superblocks.current()),
      work_(scheduler),
      batch_wanted_(scheduler),
      timer_(scheduler),
      progress_(scheduler),
      background_(scheduler) {}

Task<Status> Committer::recover() {
  const bool has_journal = !devices_.is_missing(Tier::performance);
  if (has_journal && (superblocks_.current().state & format::kStateInUse) != 0) {
    Changes replayed;
    CO_TRY(co_await journal_.replay(replayed));
    active_ = Memtable(std::move(replayed));
  }
  latest_sequence_ = durable_sequence_ = journal_.head().sequence - 1;
  co_return success();
}

Task<Status> Committer::mark_in_use() {
  // If the last daemon was killed, what recovery has just read may be in a device's cache only.
  CO_TRY(co_await devices_.flush(devices_.mark()));
  CO_TRY(co_await journal_.erase_torn_tail());

  // The superblock is published twice, so that a copy of one device from before this mount is too
  // far behind to pass for the victim of a power cut.
  Superblock in_use = superblocks_.current();
  in_use.state |= format::kStateInUse;
  for (const format::Feature& feature : format::kFeatures) {
    if (feature.kind) feature.add_to(in_use);
  }
  CO_TRY(co_await superblocks_.publish(in_use));
  co_return co_await superblocks_.publish(in_use);
}

void Committer::start() {
  running_ = true;
  background_.spawn(run_commits());
  background_.spawn(run_batches());
  background_.spawn(run_timer());
}

Task<Status> Committer::stop(std::vector<format::Feature> unused) {
  if (!running_) co_return success();
  const Status joined = co_await await_batch(deferred_.newest());
  running_ = false;
  for (Signal* signal : {&work_, &batch_wanted_, &timer_, &progress_}) signal->notify_all();
  awaiting_durability_.clear();
  CO_TRY(co_await background_.join());
  CO_TRY(joined);

  frozen_ = std::exchange(active_, Memtable());
  CO_TRY(co_await commit(frozen_));
  // This superblock and the checkpoint's make two generations, so that a copy of one device from
  // during this mount is known to be old. The checkpoint comes last, which leaves the previous root
  // in the other superblock for fsck. Both must lack the unused features, because a build refuses a
  // device if either of its superblocks has an incompatible one that it does not know.
  Superblock next = superblocks_.current();
  for (const format::Feature& feature : unused) feature.remove_from(next);
  CO_TRY(co_await superblocks_.publish(next));
  co_return co_await checkpoint(journal_.head(), Ending::unmount);
}

uint64_t Committer::nodes_to_merge(uint64_t more_keys, uint64_t more_bytes) const {
  uint64_t keys = more_keys + active().size() + frozen().size();
  uint64_t bytes = more_bytes + active_.value_bytes() + frozen_.value_bytes();
  for (const auto* batch : {&deferred_.open(), &deferred_.closed()}) {
    keys += batch->changes.size();
    bytes += batch->bytes;
  }
  return keys == 0 ? 0 : tree_.nodes_to_merge(keys, bytes);
}

Batch Committer::earliest_batch(const Changes& changes, const Durability& depends_on,
                                Order order) const {
  if (!devices_.is_flushed(Tier::capacity, depends_on.writes)) return deferred_.open().number;
  if (deferred_.empty()) return Batch::none;
  Batch batch = deferred_.holds(depends_on.batch) ? depends_on.batch : Batch::none;
  if (order == Order::kept) batch = std::max(batch, deferred_.newest_in_order());
  for (const auto& [key, change] : changes) batch = std::max(batch, deferred_.newest_of(key));
  return batch;
}

Task<Status> Committer::await_batch(Batch batch) {
  want_batch(batch);
  while (deferred_.holds(batch)) {
    if (devices_.failure()) co_return *devices_.failure();
    if (!running_) co_return Errc::read_only;
    co_await progress_.wait();
  }
  co_return success();
}

void Committer::apply(Changes changes, const FlushMark& depends_on, Batch batch, Order order) {
  INVARIANT(running_);
  start_timer();
  if (batch == Batch::none) {
    const uint64_t before = active_.pending_bytes();
    add_to_sequence(std::move(changes), depends_on);
    INVARIANT(active_.pending_bytes() <= before + kMaxTransactionBytes);
    return;
  }
  deferred_.add(batch, std::move(changes), depends_on, order, active());
  // The flush starts early, so that a steady writer finds room in the next batch.
  if (deferred_.open().bytes >= kMaxTransactionBytes / 2) want_batch(batch);
}

// A change that is in neither memtable is in the tree. One that is no longer pending is in a
// journal record, at the latest in the one that is being written.
Durability Committer::durability_of(const Key& key) const {
  Durability work{.batch = deferred_.newest_of(key)};
  if (const auto found = active().find(key); found != active().end()) {
    work.sequence = journal_.head().sequence - (found->second.pending ? 0 : 1);
  } else if (frozen().contains(key)) {
    work.sequence = journal_.head().sequence - 1;
  }
  return work;
}

bool Committer::is_durable(const Durability& work) const {
  return work.sequence <= durable_sequence_ && work.batch <= durable_batch_ &&
         devices_.is_flushed(Tier::performance, work.writes) &&
         devices_.is_flushed(Tier::capacity, work.writes);
}

// The batch comes first, so that one journal record serves for it and for the sequence.
Task<Status> Committer::make_durable(Durability work) {
  if (work.batch > durable_batch_) {
    CO_TRY(co_await await_batch(work.batch));
    work.sequence = std::max(work.sequence, joined_sequence_);
  }
  if (work.sequence > wanted_sequence_) {
    wanted_sequence_ = work.sequence;
    work_.notify_all();
  }
  CO_TRY(co_await devices_.flush(work.writes));
  while (durable_sequence_ < work.sequence) {
    if (devices_.failure()) co_return *devices_.failure();
    if (!running_) co_return Errc::read_only;
    co_await progress_.wait();
  }
  co_return success();
}

void Committer::flush_in_time(const FlushMark& writes) {
  unsynced_writes_.include(writes);
  start_timer();
}

void Committer::commit_soon() {
  wanted_sequence_ = latest_sequence_;
  work_.notify_all();
  commit_up_to_batch_ = std::max(commit_up_to_batch_, deferred_.newest());
  want_batch(commit_up_to_batch_);
}

void Committer::when_durable(const Key& key, std::function<void()> action) {
  const Batch batch = deferred_.newest_of(key);
  if (batch != Batch::none) return deferred_.add_action(batch, std::move(action));
  when_sequence_is_durable(std::move(action));
}

Task<Status> Committer::checkpoint_now() {
  CO_TRY(co_await await_batch(deferred_.newest()));
  const uint64_t sequence = latest_sequence_;
  while (journal_.tail().sequence <= sequence && !is_checkpointed()) {
    if (devices_.failure()) co_return *devices_.failure();
    if (!running_) co_return Errc::read_only;
    checkpoint_wanted_ = true;
    co_await progress();
  }
  checkpoint_wanted_ = false;
  progress_.notify_all();  // Another caller may need a later checkpoint, and has to ask again.
  co_return success();
}

Task<Status> Committer::between_checkpoints(std::function<Task<Status>()> work) {
  co_await scheduler_.yield();  // A checkpoint that the last such work held up goes first.
  while (checkpointing_ && !broken_) co_await progress_.wait();
  checkpointing_ = true;
  const Status status = co_await work();
  if (!broken_) checkpointing_ = false;
  work_.notify_all();
  progress_.notify_all();
  co_return status;
}

Task<Status> Committer::publish(Superblock next) {
  INVARIANT(checkpointing_);
  if (!running_) co_return Errc::read_only;
  const Status status = co_await superblocks_.publish(next);
  report(status);
  co_return status;
}

Task<Status> Committer::switch_to_equal_tree(TreeUpdate update) {
  INVARIANT(checkpointing_ || !running_);
  const Status status = co_await publish_tree(std::move(update), superblocks_.current());
  report(status);
  co_return status;
}

bool Committer::is_checkpointed() const {
  return journal_.used_bytes() == 0 && active_.pending_bytes() == 0;
}

// Returns how near the changes since the last checkpoint are to filling the journal or their share
// of memory. 1 means that they have filled one of them.
double Committer::fullness() const {
  const uint64_t promised =
      active_.pending_bytes() + std::max(kMaxTransactionBytes, deferred_.closed().bytes);
  return std::max(
      share_of(journal_.used_bytes() + Journal::record_bytes(promised), journal_.size_bytes()),
      share_of(active_.memory_bytes(), settings_.memtable_bytes));
}

// This is like fullness(), but also counts how near the changes are to needing all the room for
// tree nodes.
double Committer::urgency() const {
  return std::max(fullness(), share_of(nodes_to_merge(), node_space_.room_in_nodes()));
}

bool Committer::checkpoint_is_due() const {
  return !checkpointing_ && !is_checkpointed() && (checkpoint_wanted_ || urgency() >= 0.5);
}

bool Committer::commit_is_due() const {
  return wanted_sequence_ > durable_sequence_ || active_.pending_bytes() >= kEagerCommitBytes;
}

void Committer::add_to_sequence(Changes changes, const FlushMark& depends_on) {
  if (changes.empty()) return;
  active_.apply(std::move(changes));
  pending_depends_on_.include(depends_on);
  latest_sequence_ = journal_.head().sequence;
  if (commit_is_due() || checkpoint_is_due()) work_.notify_all();
}

void Committer::when_sequence_is_durable(std::function<void()> action) {
  if (latest_sequence_ <= durable_sequence_) return action();
  awaiting_durability_.emplace_back(latest_sequence_, std::move(action));
}

void Committer::want_batch(Batch batch) {
  if (batch <= wanted_batch_) return;
  wanted_batch_ = batch;
  batch_wanted_.notify_all();
}

// Each round closes the open batch, flushes the data that it points at, and adds it to the sequence
// as soon as the journal has room.
Task<> Committer::run_batches() {
  while (running_ && !broken_) {
    if (!deferred_.open().in_use || wanted_batch_ < deferred_.open().number) {
      co_await batch_wanted_.wait();
      continue;
    }
    deferred_.close();
    report(co_await devices_.flush(Tier::capacity, deferred_.closed().depends_on));
    while (running_ && !broken_ && !has_room()) co_await progress();
    if (running_ && !broken_) join_closed_batch();
  }
}

void Committer::join_closed_batch() {
  DeferredChanges::Contents batch = deferred_.take_closed();
  add_to_sequence(std::move(batch.changes), batch.depends_on);
  joined_sequence_ = latest_sequence_;
  when_sequence_is_durable([this, number = batch.number] { durable_batch_ = number; });
  for (auto& action : batch.when_durable) when_sequence_is_durable(std::move(action));
  if (batch.number <= commit_up_to_batch_) wanted_sequence_ = latest_sequence_;
  work_.notify_all();
  progress_.notify_all();
}

void Committer::start_timer() {
  if (unsynced_since_) return;
  unsynced_since_ = scheduler_.now();
  timer_.notify_all();
}

// A sync starts after half the commit interval, which leaves the other half to the devices.
Task<> Committer::run_timer() {
  while (running_) {
    if (!unsynced_since_) {
      co_await timer_.wait();
    } else if (const TimePoint due = *unsynced_since_ + settings_.interval / 2;
               scheduler_.now() < due) {
      co_await timer_.wait_until(due);
    } else {
      unsynced_since_.reset();
      background_.spawn(sync_for_timer());
      co_await background_.wait_until_fewer_than(kMaxBackgroundTasks);
    }
  }
}

Task<> Committer::sync_for_timer() {
  commit_soon();  // What is not deferred does not wait for the capacity device.
  const Status status = co_await make_durable(everything());
  if (running_) report(status);
}

Task<> Committer::run_commits() {
  while (running_ && !broken_) {
    if (checkpoint_is_due()) {
      // The frozen changes are exactly those in the journal up to the end of this commit.
      checkpointing_ = true;
      frozen_ = std::exchange(active_, Memtable());
      report(co_await commit(frozen_));
      if (!broken_) background_.spawn(run_checkpoint(journal_.head()));
    } else if (commit_is_due()) {
      report(co_await commit(active_));
    } else {
      co_await work_.wait();
    }
  }
}

Task<Status> Committer::commit(Memtable& from) {
  if (devices_.failure()) co_return *devices_.failure();
  if (from.pending_bytes() == 0) co_return success();
  const uint64_t sequence = journal_.head().sequence;
  const FlushMark depends_on = std::exchange(pending_depends_on_, FlushMark());
  CO_TRY(co_await journal_.append(from.take_pending(), depends_on));

  durable_sequence_ = sequence;
  while (!awaiting_durability_.empty() && awaiting_durability_.front().first <= sequence) {
    const std::function<void()> action = std::move(awaiting_durability_.front().second);
    awaiting_durability_.pop_front();
    action();
  }
  co_return success();
}

Task<> Committer::run_checkpoint(JournalPosition tail) {
  report(co_await checkpoint(tail, Ending::none));
  if (!broken_) checkpointing_ = false;
  work_.notify_all();
}

Task<Status> Committer::checkpoint(JournalPosition tail, Ending ending) {
  CO_TRY_ASSIGN(TreeUpdate update, co_await tree_.merge(frozen()));
  Superblock next = superblocks_.current();
  next.journal_tail_block = static_cast<uint32_t>(tail.block % next.journal_blocks);
  next.journal_tail_sequence = tail.sequence;
  next.checkpoint_seconds = scheduler_.calendar_time().seconds;
  if (damaged_) next.state |= format::kStateDamaged;
  if (ending == Ending::unmount) next.state &= ~format::kStateInUse;
  CO_TRY(co_await publish_tree(std::move(update), next));

  frozen_ = Memtable();
  journal_.release_before(tail);
  co_return success();
}

Task<Status> Committer::publish_tree(TreeUpdate update, Superblock next) {
  CO_TRY(co_await devices_.flush(devices_.mark()));
  next.root = update.root;
  CO_TRY(co_await superblocks_.publish(next));
  co_await tree_.switch_to(std::move(update));
  co_return success();
}

void Committer::report(const Status& status) {
  if (!status.ok()) {
    broken_ = true;
    devices_.fail(status.error());
  }
  progress_.notify_all();
}

}  // namespace mostfs
