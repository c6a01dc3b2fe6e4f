#include "extent/table/extent_table.h"

#include "extent/format/codec.h"

namespace mostfs {

std::optional<ExtentRecord> ExtentRecord::decode(std::string_view value) {
  const auto stored = format::take<format::Extent>(value);
  if (!stored || stored->flags > raw(Pin::capacity)) return std::nullopt;
  ExtentRecord record{{Slot{stored->slots[0].value()}, Slot{stored->slots[1].value()}}};
  record.pin = static_cast<Pin>(stored->flags.value());
  const auto missing = std::count(stored->slots.begin(), stored->slots.end(), raw(Slot::none));
  if (missing > 0) return missing == 1 && value.empty() ? std::optional(record) : std::nullopt;

  const auto bitmaps = format::decode<format::Validity>(value);
  if (!bitmaps) return std::nullopt;
  record.validity = {BlockSet((*bitmaps)[0]), BlockSet((*bitmaps)[1])};
  if ((record.validity->performance | record.validity->capacity) != BlockSet::all()) {
    return std::nullopt;
  }
  return record;
}

std::string ExtentRecord::encode() const {
  std::string value(
      format::encode(format::Extent{{raw(slots.performance), raw(slots.capacity)}, raw(pin)}));
  if (validity) {
    value += format::encode(
        format::Validity{validity->performance.bitmap(), validity->capacity.bitmap()});
  }
  return value;
}

Task<Status> ExtentTable::load() {
  const Key first = volume_key(Kind::extent);
  return store_.scan(first, first.last_of_kind(),
                     [this](const Record& record) { return load_record(record); });
}

Status ExtentTable::load_record(const Record& record) {
  SlotMap& slot_map = store_.slots();
  std::optional<ExtentRecord> stored = ExtentRecord::decode(record.value);
  // The lowest unused id is always taken, so there are no more ids than slots.
  if (!stored || record.key.offset >= slot_map.usable()) {
    return damaged_record(record.key);
  }
  for (const Tier tier : kTiers) {
    if (stored->slots[tier] != Slot::none && !slot_map.mark_used(tier, stored->slots[tier]).ok()) {
      return damaged_record(record.key);
    }
  }
  for (; slots_.size() < record.key.offset; slots_.emplace_back()) {
    unused_ids_.push(static_cast<ExtentId>(slots_.size()));
  }
  slots_.push_back(stored->slots);
  update_pin(static_cast<ExtentId>(record.key.offset), stored->pin);
  ++count_;
  if (!stored->validity) return success();

  // A write can have reached one copy while the record that invalidates the other was lost. So
  // after an unclean stop, what is said to be valid on both devices is trusted on one.
  const auto extent = static_cast<ExtentId>(record.key.offset);
  Validity& validity = mirrors_[extent] = *stored->validity;
  const bool unclean = (store_.superblock().state & format::kStateInUse) != 0;
  const bool has_choice = !store_.devices().is_missing(Tier::performance);
  if (unclean && has_choice && validity.capacity.intersects(validity.performance)) {
    validity.capacity -= validity.performance;
    distrusted_.push_back(extent);
  }
  return success();
}

// Until these records are durable the volume stays marked as in use, so another crash repeats this.
Task<Status> ExtentTable::record_recovery() {
  for (const ExtentId extent : distrusted_) {
    CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::release));
    record(admission, extent);
  }
  distrusted_ = {};
  co_return success();
}

bool ExtentTable::exists(ExtentId extent) const {
  return raw(extent) < slots_.size() && (slot(extent, Tier::performance) != Slot::none ||
                                         slot(extent, Tier::capacity) != Slot::none);
}

Residence ExtentTable::residence(ExtentId extent) const {
  if (slot(extent, Tier::capacity) == Slot::none) return Residence::performance;
  return slot(extent, Tier::performance) == Slot::none ? Residence::capacity : Residence::mirrored;
}

const Validity* ExtentTable::validity(ExtentId extent) const {
  return residence(extent) == Residence::mirrored ? &mirrors_.at(extent) : nullptr;
}

BlockSet ExtentTable::valid_on(ExtentId extent, Tier tier) const {
  if (const Validity* mirror = validity(extent)) return (*mirror)[tier];
  if (residence(extent) == Residence::performance) {
    return tier == Tier::performance ? BlockSet::all() : BlockSet();
  }
  const PackedCopy& copy = packed_.of(extent);
  return tier == Tier::performance ? copy.present : ~copy.dirty;
}

Result<ExtentId> ExtentTable::create(const Admission& admission, Tier tier, Pin pin) {
  const std::optional<Slot> slot = store_.slots().allocate_for_data(tier);
  if (!slot) return Errc::no_space;
  if (unused_ids_.empty()) {
    unused_ids_.push(static_cast<ExtentId>(slots_.size()));
    slots_.emplace_back();
  }
  const ExtentId extent = unused_ids_.top();
  unused_ids_.pop();
  slots_[raw(extent)][tier] = *slot;
  ++count_;
  set_pin(admission, extent, pin);
  return extent;
}

Status ExtentTable::add_slot(const Admission& admission, ExtentId extent, Tier tier) {
  INVARIANT(residence(extent) == only_on(other(tier)) && !packed_.has(extent));
  const std::optional<Slot> slot = store_.slots().allocate_for_data(tier);
  if (!slot) return Errc::no_space;
  slots_[raw(extent)][tier] = *slot;
  mirrors_[extent][other(tier)] = BlockSet::all();
  record(admission, extent);
  return success();
}

void ExtentTable::set_validity(const Result<Admission>& admission, ExtentId extent,
                               const Validity& validity, const FlushMark& depends_on) {
  INVARIANT((validity.performance | validity.capacity) == BlockSet::all());
  mirrors_.at(extent) = validity;
  if (admission.ok()) record(*admission, extent, depends_on);
}

void ExtentTable::set_pin(const Admission& admission, ExtentId extent, Pin pin) {
  update_pin(extent, pin);
  record(admission, extent);
}

Slot ExtentTable::drop_slot(const Admission& admission, ExtentId extent, Tier tier) {
  INVARIANT(mirrors_.at(extent)[other(tier)] == BlockSet::all());
  mirrors_.erase(extent);
  const Slot slot = std::exchange(slots_[raw(extent)][tier], Slot::none);
  ++slots_in_release_[tier];
  record(admission, extent);
  return slot;
}

// Until the record that gives up the slot is durable, a crash would bring back its old contents.
void ExtentTable::release_slot(ExtentId extent, Tier tier, Slot slot) {
  store_.when_durable(key_of(extent), [this, tier, slot] {
    store_.slots().release(tier, slot);
    --slots_in_release_[tier];
  });
}

void ExtentTable::note_packed(ExtentId extent, const PackedCopy& copy) {
  INVARIANT(residence(extent) == Residence::capacity);
  packed_.update(extent, slot(extent, Tier::capacity), copy);
  update_pin(extent, pins_.of(extent));
}

void ExtentTable::destroy(const Admission& admission, ExtentId extent) {
  INVARIANT(!packed_.has(extent));
  const PerTier<Slot> slots = std::exchange(slots_[raw(extent)], {});
  mirrors_.erase(extent);
  pins_.update(extent, Pin::none, {});
  unused_ids_.push(extent);
  --count_;
  store_.overwrite(admission, key_of(extent), std::nullopt);
  for (const Tier tier : kTiers) {
    if (slots[tier] == Slot::none) continue;
    ++slots_in_release_[tier];
    release_slot(extent, tier, slots[tier]);
  }
}

void ExtentTable::update_pin(ExtentId extent, Pin pin) {
  const bool is_on_performance =
      slot(extent, Tier::performance) != Slot::none || packed_.has(extent);
  pins_.update(extent, pin, {is_on_performance, slot(extent, Tier::capacity) != Slot::none});
}

void ExtentTable::record(const Admission& admission, ExtentId extent, const FlushMark& depends_on) {
  ExtentRecord record{.slots = slots_[raw(extent)], .pin = pins_.of(extent)};
  update_pin(extent, record.pin);
  if (const Validity* mirror = validity(extent)) record.validity = *mirror;
  store_.overwrite(admission, key_of(extent), record.encode(), depends_on);
}

}  // namespace mostfs
