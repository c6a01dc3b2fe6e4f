#include "extent/packed/pack_space.h"

namespace mostfs {

Status PackSpace::mark_used(const Piece& piece) {
  const BlockSet before = used_in(piece.slot);
  if (before.empty()) TRY(slots_.mark_used(Tier::performance, piece.slot));
  if (before.intersects(BlockSet(piece.places()))) return Errc::corrupt;
  set_used(piece.slot, before | BlockSet(piece.places()));
  return success();
}

Pieces PackSpace::allocate(const Admission&, const BlockSet& subpages) {
  Pieces pieces;
  for (auto wanted = subpages.next_range(); wanted;
       wanted = subpages.next_range(pieces.back().blocks.end())) {
    const std::optional<Slot> slot = slot_to_fill();
    if (!slot) break;
    filling_ = *slot;
    const BlockSet used = used_in(*slot);
    const BlockRange places = (~used).next_range(0, wanted->count).value();
    set_used(*slot, used | BlockSet(places));
    pieces.push_back({{wanted->first, places.count}, *slot, places.first});
  }
  return pieces;
}

void PackSpace::release(const Pieces& pieces) {
  for (const Piece& piece : pieces) {
    const BlockSet used = used_in(piece.slot);
    INVARIANT(used.contains(BlockSet(piece.places())));
    set_used(piece.slot, used - BlockSet(piece.places()));
  }
}

void PackSpace::release_retired(const Pieces& pieces) {
  retired_ -= subpages_of(pieces).count();
  release(pieces);
}

void PackSpace::begin_vacating(size_t slots) {
  while (vacating_.size() < slots && !by_fullness_.empty()) {
    vacating_.insert(by_fullness_.extract(by_fullness_.begin()).value().second);
  }
}

void PackSpace::end_vacating(const Status& outcome) {
  for (const Slot slot : std::exchange(vacating_, {})) {
    if (!used_.contains(slot)) continue;
    outcome.ok() ? void(by_fullness_.emplace(used_in(slot).count(), slot))
                 : void(stuck_.insert(slot));
  }
}

void PackSpace::retry() {
  for (const Slot slot : std::exchange(stuck_, {}))
    by_fullness_.emplace(used_in(slot).count(), slot);
}

uint64_t PackSpace::holes() const {
  uint64_t holes = slots() * kBlocksPerExtent - used_places_;
  for (const Slot slot : stuck_) holes -= kBlocksPerExtent - used_in(slot).count();
  return holes;
}

BlockSet PackSpace::used_in(Slot slot) const {
  const auto found = used_.find(slot);
  return found == used_.end() ? BlockSet() : found->second;
}

// One slot is filled at a time, so that what is packed in one go lies together.
std::optional<Slot> PackSpace::slot_to_fill() {
  const uint32_t used = used_in(filling_).count();
  if (used > 0 && used < kBlocksPerExtent && !is_closed(filling_)) return filling_;
  if (has_hole_to_fill()) return by_fullness_.begin()->second;
  if (!vacating_.empty() || (may_grow && !may_grow())) return std::nullopt;
  return slots_.allocate_for_data(Tier::performance);
}

void PackSpace::set_used(Slot slot, const BlockSet& used) {
  const uint32_t before = std::exchange(used_[slot], used).count();
  used_places_ = used_places_ + used.count() - before;
  by_fullness_.erase({before, slot});
  if (used.empty()) {
    used_.erase(slot);
    stuck_.erase(slot);
    slots_.release(Tier::performance, slot);
  } else if (!is_closed(slot)) {
    by_fullness_.emplace(used.count(), slot);
  }
}

}  // namespace mostfs
