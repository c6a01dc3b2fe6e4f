#include "extent/packed/pack_index.h"

namespace mostfs {
namespace {

// Returns an empty record for each group that has any of `subpages`.
std::vector<PackedRecord> groups_of(ExtentId extent, const BlockSet& subpages) {
  std::vector<PackedRecord> groups;
  const format::Bitmap bitmap = subpages.bitmap();
  for (uint32_t group = 0; group < bitmap.size(); ++group) {
    if (bitmap[group] != 0) groups.push_back({extent, group});
  }
  return groups;
}

Status load_group(Transaction& transaction, PackedRecord& group) {
  const std::optional<std::string_view> value = transaction.get(group.key());
  if (!value) return success();
  std::optional<PackedRecord> stored = PackedRecord::decode({group.key(), *value});
  if (!stored) return damaged_record(group.key());
  group = std::move(*stored);
  return success();
}

}  // namespace

Task<Status> PackIndex::load() {
  const Key first = volume_key(Kind::packed);
  return store_.scan(first, first.last_of_kind(),
                     [this](const Record& record) { return load_record(record); });
}

Status PackIndex::load_record(const Record& record) {
  const std::optional<PackedRecord> stored = PackedRecord::decode(record);
  if (!stored || !table_.exists(stored->extent) ||
      table_.residence(stored->extent) != Residence::capacity) {
    return damaged_record(record.key);
  }
  for (const Piece& piece : stored->pieces) {
    if (!space_.mark_used(piece).ok()) return damaged_record(record.key);
  }
  const PackedCopy& before = table_.packed().of(stored->extent);
  table_.note_packed(stored->extent,
                     {before.present | subpages_of(stored->pieces), before.dirty | stored->dirty});
  return success();
}

bool PackIndex::is_open(ExtentId extent) const {
  return table_.exists(extent) && table_.residence(extent) == Residence::capacity &&
         table_.pins().of(extent) == Pin::none && !closed_.contains(extent);
}

Task<Result<Pieces>> PackIndex::locate(ExtentId extent, BlockSet subpages) const {
  return store_.transact(Intent::read, [=](Transaction& transaction) -> Result<Pieces> {
    Pieces found;
    for (PackedRecord& group : groups_of(extent, subpages)) {
      TRY(load_group(transaction, group));
      for (const Piece& piece : clip(group.pieces, subpages)) {
        // Neighbours in two groups are one transfer.
        const bool goes_on = !found.empty() && found.back().slot == piece.slot &&
                             found.back().blocks.end() == piece.blocks.first &&
                             found.back().places().end() == piece.place;
        goes_on ? void(found.back().blocks.count += piece.blocks.count) : found.push_back(piece);
      }
    }
    return found;
  });
}

Task<Result<BlockSet>> PackIndex::put(ExtentId extent, const BlockSet& subpages, WriteMemory from,
                                      Source source) {
  const Result<Admission> admission = co_await store_.admit(Intent::optional);
  if (!admission.ok() || !is_open(extent)) co_return BlockSet();
  const Pieces pieces = space_.allocate(*admission, subpages);
  if (pieces.empty() || (source == Source::write && subpages_of(pieces) != subpages)) {
    space_.release(pieces);
    co_return BlockSet();
  }

  const Traffic traffic = source == Source::write ? Traffic::foreground : Traffic::background;
  const Status written = co_await io_.write(Tier::performance, pieces, from, traffic);
  const DevicePair& devices = store_.devices();
  const Durability writes{source == Source::home ? devices.mark()
                                                 : devices.mark(Tier::performance)};
  const auto record = [&](Transaction& transaction) -> Result<BlockSet> {
    TRY(written);
    transaction.depend_on(writes);
    return enter(transaction, extent, pieces, subpages, source);
  };
  const Result<BlockSet> entered = co_await store_.transact(Intent::optional, record);
  space_.release(entered.ok() ? clip(pieces, ~*entered) : pieces);
  co_return entered;
}

Result<BlockSet> PackIndex::enter(Transaction& transaction, ExtentId extent, const Pieces& pieces,
                                  const BlockSet& wanted, Source source) {
  if (!is_open(extent)) return BlockSet();
  const PackedCopy& copy = table_.packed().of(extent);
  BlockSet entered = subpages_of(pieces) & wanted;
  if (source == Source::home) entered -= copy.present;
  if (source == Source::packed) entered -= ~copy.present;
  const BlockSet dirty = source == Source::write ? entered : entered & copy.dirty;

  transaction.depend_on(ExtentTable::key_of(extent));
  TRY(edit_groups(transaction, extent, entered, [&](PackedRecord& group) {
    Pieces replaced = group.cut(entered);
    group.add(clip(pieces, entered));
    group.dirty |= dirty & group.subpages();
    return replaced;
  }));
  return entered;
}

Task<Status> PackIndex::mark_clean(ExtentId extent, const BlockSet& subpages) {
  return store_.transact(Intent::release, [this, extent, &subpages](Transaction& transaction) {
    return edit_groups(transaction, extent, subpages & table_.packed().of(extent).dirty,
                       [&](PackedRecord& group) {
                         group.dirty -= subpages;
                         return Pieces();
                       });
  });
}

Task<Status> PackIndex::drop(ExtentId extent, Chooser choose, FlushMark depends_on) {
  return store_.transact(
      Intent::release, [=, this, choose = std::move(choose)](Transaction& transaction) -> Status {
        TRY_ASSIGN(const BlockSet chosen, choose(transaction));
        transaction.depend_on(Durability{depends_on});
        return edit_groups(transaction, extent, chosen & table_.packed().of(extent).present,
                           [&](PackedRecord& group) { return group.cut(chosen); });
      });
}

// Dirty subpages are overwritten in place, so the caller keeps writes away until this returns.
Task<Status> PackIndex::mark_dirty(ExtentId extent, Chooser choose) {
  const auto mark = [&](Transaction& transaction) -> Status {
    TRY_ASSIGN(const BlockSet chosen, choose(transaction));
    return edit_groups(transaction, extent, chosen, [&](PackedRecord& group) {
      group.dirty |= chosen & group.subpages();
      return Pieces();
    });
  };
  CO_TRY(co_await store_.transact(Intent::release, mark));
  co_return co_await store_.commit_now();
}

Status PackIndex::edit_groups(Transaction& transaction, ExtentId extent, const BlockSet& subpages,
                              const Edit& edit) {
  for (PackedRecord& group : groups_of(extent, subpages)) {
    TRY(load_group(transaction, group));
    const PackedCopy before{subpages_of(group.pieces), group.dirty};
    Pieces cut = edit(group);
    group.pieces.empty() ? transaction.erase(group.key())
                         : transaction.put(group.key(), group.encode());
    transaction.then([this, before, group = std::move(group), cut = std::move(cut)] {
      note_change(group, before, cut);
    });
  }
  return success();
}

// A place that was cut may be used again only when no record can name it after a power cut, and
// nobody is still reading it.
void PackIndex::note_change(const PackedRecord& group, const PackedCopy& before,
                            const Pieces& cut) {
  const ExtentId extent = group.extent;
  const PackedCopy& whole = table_.packed().of(extent);
  table_.note_packed(extent, {(whole.present - before.present) | subpages_of(group.pieces),
                              (whole.dirty - before.dirty) | group.dirty});

  const BlockSet changed = subpages_of(cut) | (group.dirty - before.dirty);
  if (changed.empty()) return;
  const Durability work{.sequence = store_.latest_sequence(),
                        .batch = store_.durability_of(group.key()).batch};
  const auto entry =
      unsettled_.emplace(group.key(), Unsettled{changed, changed & before.clean(), work});
  space_.retire(cut);
  store_.when_durable(group.key(), [this, extent, entry, cut] {
    unsettled_.erase(entry);
    if (cut.empty()) return;
    interlock_.after_accesses(extent, subpages_of(cut),
                              [this, cut] { space_.release_retired(cut); });
  });
}

Durability PackIndex::durability_of(ExtentId extent, const BlockSet& subpages) const {
  return unsettled_work(extent, subpages, &Unsettled::changed);
}

Durability PackIndex::before_writing_home(ExtentId extent, const BlockSet& subpages) const {
  return unsettled_work(extent, subpages, &Unsettled::were_clean);
}

Durability PackIndex::unsettled_work(ExtentId extent, const BlockSet& subpages,
                                     BlockSet Unsettled::* which) const {
  Durability work;
  if (unsettled_.empty()) return work;
  for (const PackedRecord& group : groups_of(extent, subpages)) {
    const auto [first, end] = unsettled_.equal_range(group.key());
    for (auto entry = first; entry != end; ++entry) {
      if ((entry->second.*which).intersects(subpages)) work.include(entry->second.work);
    }
  }
  return work;
}

}  // namespace mostfs
