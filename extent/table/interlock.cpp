#include "extent/table/interlock.h"

#include <algorithm>

namespace mostfs {

Interlock::Access::Access(Interlock& interlock, ExtentRange range, Direction direction)
    : interlock_(interlock),
      range_(range),
      direction_(direction),
      number_(interlock.accesses_begun_++) {
  interlock.accesses_.push_back(*this);
  if (direction == Direction::read) return;
  if (Copy* const spoilt = interlock.copy_of(range.extent))
    spoilt->intact -= BlockSet(range.blocks);
  for (Watch& watch : interlock.watches_) {
    if (watch.extent_ == range.extent) watch.intact_ -= BlockSet(range.blocks);
  }
}

Interlock::Access::~Access() {
  interlock_.accesses_.erase(interlock_.accesses_.iterator_to(*this));
  if (interlock_.copy_of(range_.extent) != nullptr) interlock_.changed_.notify_all();
}

Interlock::Watch::Watch(Interlock& interlock, ExtentId extent, const BlockSet& wanted,
                        Tier destination)
    : interlock_(interlock),
      extent_(extent),
      destination_(destination),
      subpages_(wanted - interlock.being_written(extent) - interlock.going_home(extent)),
      intact_(subpages_) {
  interlock.watches_.push_back(*this);
}

Interlock::Watch::~Watch() {
  interlock_.watches_.erase(interlock_.watches_.iterator_to(*this));
  interlock_.changed_.notify_all();
}

BlockSet Interlock::going_home(ExtentId extent) const {
  BlockSet going;
  for (const Watch& watch : watches_) {
    if (watch.extent_ == extent && watch.destination_ == Tier::capacity) going |= watch.subpages_;
  }
  return going;
}

// The action runs when the last owner of `token` lets go of it.
void Interlock::after_accesses(ExtentId extent, const BlockSet& subpages,
                               std::function<void()> action) {
  const std::shared_ptr<void> token(nullptr, [action = std::move(action)](void*) { action(); });
  for (Access& access : accesses_) {
    if (access.range_.extent == extent && subpages.intersects(BlockSet(access.range_.blocks))) {
      access.kept_.push_back(token);
    }
  }
}

BlockSet Interlock::being_written(ExtentId extent) const {
  BlockSet written;
  for (const Access& access : accesses_) {
    if (access.range_.extent == extent && access.direction_ == Direction::write) {
      written |= BlockSet(access.range_.blocks);
    }
  }
  return written;
}

bool Interlock::has_access_among_first(uint64_t count, ExtentId extent) const {
  return std::ranges::any_of(accesses_, [&](const Access& access) {
    return access.number_ < count && access.range_.extent == extent;
  });
}

}  // namespace mostfs
