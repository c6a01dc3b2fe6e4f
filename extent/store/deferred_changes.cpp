#include "extent/store/deferred_changes.h"

namespace mostfs {

Batch DeferredChanges::newest() const {
  return open_.in_use ? open_.number : closed_.number;
}

Batch DeferredChanges::newest_of(const Key& key) const {
  if (open_.changes.contains(key)) return open_.number;
  return closed_.changes.contains(key) ? closed_.number : Batch::none;
}

std::optional<Batch> DeferredChanges::find_room(Batch earliest, uint64_t bytes) const {
  for (const Contents* batch : {&closed_, &open_}) {
    const bool fits = batch->bytes + bytes <= kMaxTransactionBytes;
    if (batch->number >= earliest && fits) return batch->number;
  }
  return std::nullopt;
}

void DeferredChanges::add(Batch batch, Changes changes, const FlushMark& depends_on, Order order,
                          const Changes& active) {
  INVARIANT(holds(batch));
  Contents& contents = contents_of(batch);
  contents.in_use = true;
  contents.depends_on.include(depends_on);
  if (order == Order::kept) in_order_ = batch;

  for (auto& [key, change] : changes) {
    if (const auto replaced = contents.changes.extract(key)) {
      contents.bytes -= journal_bytes(replaced.mapped());
    }
    // A key that no older layer has needs no record of its erasure. Any other does, even if only
    // the memtable has it, because a checkpoint may put it into the tree before this batch joins.
    if (change.hides_nothing && !active.contains(key) && !closed_.changes.contains(key)) continue;
    change.hides_nothing = false;
    contents.bytes += journal_bytes(change);
    contents.changes.emplace(key, std::move(change));
  }
}

void DeferredChanges::add_action(Batch batch, std::function<void()> action) {
  INVARIANT(holds(batch));
  contents_of(batch).when_durable.push_back(std::move(action));
}

void DeferredChanges::close() {
  INVARIANT(open_.in_use && !closed_.in_use);
  Contents next{Batch{raw(open_.number) + 1}};
  closed_ = std::exchange(open_, std::move(next));
}

DeferredChanges::Contents DeferredChanges::take_closed() {
  last_joined_ = closed_.number;
  return std::exchange(closed_, Contents());
}

}  // namespace mostfs
