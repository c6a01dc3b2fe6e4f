#include "extent/store/store.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"
#include "extent/store/repacker.h"

namespace mostfs {
namespace {

// No record that overwrite() is given with a dependency is larger than this.
constexpr uint64_t kAdmittedBytes = 512;

// Half the cache is for nodes, and a quarter each for the active and the frozen changes.
uint64_t node_cache_bytes(const StoreSettings& settings) {
  return settings.cache_bytes / 2;
}
CommitSettings commit_settings(const StoreSettings& settings) {
  return {settings.cache_bytes / 4, settings.commit_interval};
}

// An admission has no changes to show, and only an ordinary one is on behalf of a user.
bool may_wait_for_slot(const Demand& demand, const Changes& changes) {
  if (demand.intent == Intent::ordinary) return true;
  return demand.intent != Intent::compaction && demand.growth == Growth::net && !changes.empty();
}

// The first superblock changes nothing. Its flush makes an image's new size durable.
Task<Status> add_slots(Store& store, NodeSpace& node_space, Tier tier, uint32_t slot_count) {
  Superblock next = store.superblock();
  CO_TRY(co_await store.publish(next));
  next.slot_counts[raw(tier)] = slot_count;
  CO_TRY(co_await store.publish(next));
  store.slots().grow(tier, slot_count);
  node_space.size_reserve();
  co_return success();
}

// It is published twice, so that the bit outlives the loss of the newest superblocks.
Task<Status> publish_feature(Store& store, format::Feature feature) {
  if (!store.is_writable()) co_return Errc::read_only;
  Superblock next = store.superblock();
  feature.add_to(next);
  CO_TRY(co_await store.publish(next));
  co_return co_await store.publish(next);
}

}  // namespace

Task<Result<std::unique_ptr<Store>>> Store::open(Scheduler& scheduler, DevicePair& devices,
                                                 StoreSettings settings, uint64_t seed) {
  CO_TRY_ASSIGN(const SuperblockPair superblocks,
                co_await SuperblockPair::read(scheduler, devices, seed));
  auto store = std::make_unique<Store>(scheduler, devices, superblocks, settings);
  CO_TRY(co_await store->tree_.mark_nodes());
  CO_TRY(co_await store->committer_.recover());
  co_return store;
}

Store::Store(Scheduler& scheduler, DevicePair& devices, SuperblockPair superblocks,
             StoreSettings settings)
    : scheduler_(scheduler),
      devices_(devices),
      superblocks_(superblocks),
      slots_(superblock()),
      node_space_(slots_),
      backer_(scheduler, devices, slots_, node_space_),
      cache_(scheduler, devices, node_cache_bytes(settings)),
      tree_(scheduler, cache_, node_space_, superblock().root),
      room_(tree_, node_space_, slots_),
      committer_(scheduler, devices, superblocks_, tree_, node_space_, commit_settings(settings)),
      room_made_(scheduler) {}

Status Store::check_may_write() const {
  if (devices_.is_missing(Tier::performance) || devices_.is_missing(Tier::capacity)) {
    return Error(Errc::read_only, "a volume that lacks a device can only be mounted with -o ro");
  }
  const uint64_t unknown = format::unknown_features(superblock(), &Superblock::read_only_features);
  if (unknown != 0) {
    return Error(
        Errc::unsupported,
        fmt::format("read-only feature {:#x} is unknown to this build; mount with -o ro", unknown));
  }
  return success();
}

Task<Status> Store::start_writing() {
  CO_TRY(check_may_write());
  const Status backed = co_await backer_.back_volume(superblock());
  if (!backed.ok()) {
    log(Severity::warning, backed.error().message() + "; free some space on the host");
  }
  co_await cache_.start_repairing();
  CO_TRY(co_await committer_.mark_in_use());

  // Version 1 could leave more in the journal than its checkpoint had room for.
  const uint64_t nodes = committer_.nodes_to_merge();
  if (backer_.is_behind(nodes)) co_await backer_.back_cells(nodes);
  if (nodes > node_space_.room_in_nodes()) CO_TRY(co_await repack(nodes));
  committer_.start();
  co_return success();
}

// Nothing changes the records any more, so a feature that is unused now stays so.
Task<Status> Store::close() {
  std::vector<format::Feature> unused;
  for (const format::Feature& feature : format::kFeatures) {
    if (!feature.kind || !is_writable()) continue;
    const auto is_used = [first = volume_key(*feature.kind)](Transaction& view) -> Result<bool> {
      return view.seek(first, first.last_of_kind()).has_value();
    };
    const Result<bool> used = co_await transact(Intent::read, is_used);
    if (used.ok() && !*used) unused.push_back(feature);
  }
  co_return co_await committer_.stop(std::move(unused));
}

Task<Status> Store::add_feature(format::Feature feature) {
  if (feature.is_in(superblock())) co_return success();
  const std::function<Task<Status>()> work = [&] { return publish_feature(*this, feature); };
  co_return co_await between_checkpoints(work);
}

void Store::reconfigure(StoreSettings settings) {
  cache_.set_limit(node_cache_bytes(settings));
  committer_.reconfigure(commit_settings(settings));
}

Task<Status> Store::scan(Key first, Key last, std::function<Status(const Record&)> visit) {
  constexpr uint64_t kRecordsPerTurn = 4096;
  std::vector<PinnedNode> pins;
  for (uint64_t turn = 1;; ++turn) {
    if (turn % kRecordsPerTurn == 0) co_await scheduler_.yield();
    Transaction view = begin();
    const std::optional<Record> record = view.seek(first, last);
    if (view.interrupted()) {
      CO_TRY(co_await load(*view.missing_, pins));
      continue;
    }
    if (!record) co_return success();
    CO_TRY(visit(*record));
    if (record->key == last) co_return success();
    first = record->key.next();
    pins.clear();
  }
}

Task<Result<Admission>> Store::admit(Intent intent, FlushMark depends_on) {
  for (;;) {
    if (!is_open_to_changes()) CO_TRY(co_await await_opening());
    const Plan plan = plan_for_admission(intent, depends_on);
    if (plan.obstacle == Obstacle::none) co_return Admission(scheduler_.turn());

    const Changes none_to_rehearse;
    const Result<RoomCheck> check = co_await overcome(plan, none_to_rehearse);
    // The caller may have changed a device in a way that can now never be recorded.
    if (!check.ok() && intent == Intent::release) devices_.fail(check.error());
    CO_TRY(check);
  }
}

std::optional<Admission> Store::try_admit(Intent intent) const {
  const bool is_free =
      is_open_to_changes() && plan_for_admission(intent, {}).obstacle == Obstacle::none;
  return is_free ? std::optional(Admission(scheduler_.turn())) : std::nullopt;
}

void Store::overwrite(const Admission& admission, const Key& key, std::optional<std::string> value,
                      const FlushMark& depends_on) {
  INVARIANT(admission.turn_ == scheduler_.turn());
  Changes changes;
  changes[key].value = std::move(value);
  const Batch batch = committer_.earliest_batch(changes, {depends_on}, Order::any);
  committer_.apply(std::move(changes), depends_on, batch, Order::any);
}

// A checkpoint under way holds two trees for a moment, which may make this true a little early.
bool Store::is_short_of_room() const {
  return !room_.is_ample_for(tree_.nodes_to_merge(1, 0));
}

Durability Store::changes_in_order() const {
  return {{}, committer_.latest_sequence(), committer_.deferred().newest_in_order()};
}

Task<Status> Store::make_durable(Durability work) {
  if (!committer_.is_running()) co_return success();
  co_return co_await committer_.make_durable(work);
}

Task<Status> Store::grow(Tier tier, uint32_t slot_count) {
  return committer_.between_checkpoints(
      [=, this] { return add_slots(*this, node_space_, tier, slot_count); });
}

Task<Status> Store::await_opening() {
  while (!is_open_to_changes()) {
    if (!is_writable()) co_return Errc::read_only;
    if (making_room_) {
      co_await room_made_.wait();
    } else {
      co_await committer_.progress();
    }
  }
  co_return success();
}

// Measuring a transaction costs a search for each of its keys, so that is done only when room is
// short.
Store::Plan Store::plan_for(Transaction& transaction, Intent intent, RoomCheck check) const {
  const Changes& changes = transaction.own_;
  if (changes.empty() || transaction.interrupted()) return {};
  const Batch earliest =
      committer_.earliest_batch(changes, transaction.depends_on_, transaction.order_);
  if (check == RoomCheck::waived) return {.batch = earliest};  // The batches are empty then.

  const uint64_t bytes = journal_bytes(changes);
  Demand demand{intent, Growth::net, committer_.nodes_to_merge(changes.size(), bytes)};
  if (!room_.is_ample_for(demand.nodes)) {
    demand.growth = transaction.growth();
    demand.nodes =
        std::min(demand.nodes, committer_.nodes_to_merge() + transaction.nodes_to_merge());
  }
  return plan_for(demand, earliest, bytes);
}

// A release that has the next checkpoint to itself is never refused for lack of room. It needs far
// less than the estimate, and a refusal would make the volume read-only just as a failure would.
Store::Plan Store::plan_for_admission(Intent intent, const FlushMark& depends_on) const {
  const Growth growth = intent == Intent::release ? Growth::none : Growth::net;
  const Batch earliest = committer_.earliest_batch({}, {depends_on}, Order::any);
  const bool is_lone_release = intent == Intent::release && committer_.is_merged();
  const uint64_t nodes = is_lone_release ? 0 : committer_.nodes_to_merge(1);
  return plan_for({intent, growth, nodes}, earliest, kAdmittedBytes);
}

Store::Plan Store::plan_for(const Demand& demand, Batch earliest, uint64_t bytes) const {
  if (backer_.is_behind(demand.nodes)) return {Obstacle::unbacked_cells, demand};
  if (!room_.allows(demand)) return {Obstacle::no_room, demand};
  if (earliest == Batch::none) return {};
  const std::optional<Batch> batch = committer_.deferred().find_room(earliest, bytes);
  return {batch ? Obstacle::none : Obstacle::full_batches, demand, batch.value_or(Batch::none)};
}

// If this succeeds, the change is worth trying again.
Task<Result<Store::RoomCheck>> Store::overcome(Plan plan, const Changes& changes) {
  if (plan.obstacle == Obstacle::full_batches) {
    CO_TRY(co_await committer_.await_batch(committer_.deferred().newest()));
    co_return RoomCheck::needed;
  }
  if (plan.obstacle == Obstacle::no_room && plan.demand.intent == Intent::optional)
    co_return Errc::no_space;

  INVARIANT(!making_room_);
  making_room_ = true;
  Result<RoomCheck> check = RoomCheck::needed;
  if (plan.obstacle == Obstacle::unbacked_cells) {
    co_await backer_.back_cells(plan.demand.nodes);
  } else {
    check = co_await make_room(plan.demand, changes);
  }
  making_room_ = false;
  room_made_.notify_all();

  const bool is_refused = !check.ok() && check.error().code() == Errc::no_space;
  if (!is_refused || !find_slot || !may_wait_for_slot(plan.demand, changes)) co_return check;
  const Status found = co_await find_slot();
  if (found.ok()) co_return RoomCheck::needed;
  co_return check;
}

// It tries the remedies from the cheapest on. A checkpoint turns the estimate for earlier changes
// into a fact, and frees what they deleted. The others are worth their effort only for a change
// that gives space back and does not enlarge the tree.
Task<Result<Store::RoomCheck>> Store::make_room(Demand demand, const Changes& changes) {
  const Error no_room(Errc::no_space, "there is no room for more metadata; delete some files");
  if (!committer_.is_merged()) {
    CO_TRY(co_await committer_.checkpoint_now());
    co_return RoomCheck::needed;
  }
  if (demand.intent != Intent::release || demand.growth == Growth::net) co_return no_room;

  const uint64_t nodes_before = node_space_.nodes();
  const std::function<Task<Status>()> repacking = [&] { return repack(demand.nodes); };
  CO_TRY(co_await committer_.between_checkpoints(repacking));
  if (node_space_.nodes() < nodes_before) co_return RoomCheck::needed;

  // The estimate is several times what a small change really needs.
  const std::function<Task<Status>()> rehearsal = [&] { return tree_.rehearse(changes); };
  const Status fits = co_await committer_.between_checkpoints(rehearsal);
  if (fits.ok()) co_return RoomCheck::waived;
  co_return fits.error().code() == Errc::no_space ? no_room : fits.error();
}

// This tries for more room than `nodes`, so that it is not needed again at once, but not for so
// much that writers wait for long.
Task<Status> Store::repack(uint64_t nodes) {
  constexpr uint64_t kMostSpareNodes = 1024;
  const uint64_t spare = std::min(node_space_.reserved_nodes(), kMostSpareNodes);
  Repacker repacker(tree_, node_space_, committer_);
  co_return co_await repacker.make_room_for(nodes + spare);
}

void Store::apply(Transaction& transaction, Batch batch) {
  if (!transaction.own_.empty()) {
    committer_.apply(std::move(transaction.own_), transaction.depends_on_.writes, batch,
                     transaction.order_);
  }
  for (const std::function<void()>& effect : transaction.effects_) effect();
}

void Store::notice(const Error& error) {
  if (error.code() != Errc::corrupt) return;
  committer_.mark_damaged();
  if (!std::exchange(damage_reported_, true)) log(Severity::error, error.message());
}

Task<Status> Store::load(NodePointer pointer, std::vector<PinnedNode>& pins) {
  const Result<PinnedNode> node = co_await cache_.try_load(pointer);
  if (!node.ok()) {
    notice(node.error());
    co_return node.error();
  }
  pins.push_back(*node);
  co_return success();
}

}  // namespace mostfs
