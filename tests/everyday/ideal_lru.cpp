#include "tests/everyday/ideal_lru.h"

namespace mostfs::testing {

IdealLru::Cost IdealLru::read(InodeId file, uint64_t offset, uint64_t bytes) {
  Cost cost;
  for (uint64_t block = offset / kBlockBytes; block * kBlockBytes < offset + bytes; ++block) {
    touch({file, block}, cost);
  }
  cost.stored_blocks = cost.missed_blocks;
  return cost;
}

// Being ideal, it does not even read a block that is written only in part.
IdealLru::Cost IdealLru::write(InodeId file, uint64_t offset, uint64_t bytes) {
  Cost cost;
  for (uint64_t block = offset / kBlockBytes; block * kBlockBytes < offset + bytes; ++block) {
    touch({file, block}, cost).dirty = true;
    ++cost.stored_blocks;
  }
  cost.missed_blocks = 0;
  return cost;
}

IdealLru::Entry& IdealLru::touch(Key key, Cost& cost) {
  const auto [place, is_new] = index_.try_emplace(key);
  if (!is_new) {
    entries_.splice(entries_.begin(), entries_, place->second);
    return entries_.front();
  }
  ++cost.missed_blocks;
  place->second = entries_.insert(entries_.begin(), Entry{key});
  if (entries_.size() > room_blocks_) {
    if (entries_.back().dirty) ++cost.cleaned_blocks;
    index_.erase(entries_.back().key);
    entries_.pop_back();
  }
  return entries_.front();
}

}  // namespace mostfs::testing
