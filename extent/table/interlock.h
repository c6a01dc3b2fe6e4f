// The Interlock keeps foreground I/O and the copying in progress out of each other's way.
//
// The rule is that a write wins. The copier leaves alone what is being written; a write that starts
// later spoils the copy of its subpages, and stays off the destination while the copier writes
// there.
#pragma once

#include <boost/intrusive/list.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "extent/block_set.h"
#include "extent/device/load_meter.h"
#include "extent/runtime/scheduler.h"

namespace mostfs {

class Interlock {
 public:
  // An Access exists for as long as a foreground read or write is under way.
  class Access : public boost::intrusive::list_base_hook<> {
   public:
    Access(Interlock& interlock, ExtentRange range, Direction direction);
    Access(const Access&) = delete;
    ~Access();

   private:
    friend class Interlock;
    Interlock& interlock_;
    ExtentRange range_;
    Direction direction_;
    uint64_t number_;
    std::vector<std::shared_ptr<void>> kept_;
  };

  // A Watch exists for as long as some subpages are copied into or out of a packed copy. There can
  // be many at a time.
  class Watch : public boost::intrusive::list_base_hook<> {
   public:
    // It leaves out of `wanted` what is being written, and what is on its way home already.
    Watch(Interlock& interlock, ExtentId extent, const BlockSet& wanted, Tier destination);
    Watch(const Watch&) = delete;
    ~Watch();

    ExtentId extent() const { return extent_; }
    const BlockSet& subpages() const { return subpages_; }
    // Those of the subpages to which no write has begun since.
    const BlockSet& intact() const { return intact_; }

   private:
    friend class Interlock;

    Interlock& interlock_;
    ExtentId extent_;
    Tier destination_;
    BlockSet subpages_;
    BlockSet intact_;
  };

  struct Copy {
    ExtentId extent;
    Tier destination;
    bool source_is_leaving;  // New writes go to the destination.
    BlockSet under_way;      // Being read from the source or written to the destination.
    BlockSet intact;         // Copied or under way, and not written since.
  };

  explicit Interlock(Scheduler& scheduler) : changed_(scheduler) {}

  std::optional<Copy> copy;

  // Returns the copy in progress if it is of that extent, and otherwise null.
  Copy* copy_of(ExtentId extent) { return copy && copy->extent == extent ? &*copy : nullptr; }

  BlockSet being_written(ExtentId extent) const;
  // Returns the dirty subpages that are being copied to the extent's slot.
  BlockSet going_home(ExtentId extent) const;

  // Runs `action` once the present accesses to those subpages are over.
  void after_accesses(ExtentId extent, const BlockSet& subpages, std::function<void()> action);

  // These two let the copier wait until the accesses that have begun by now are over.
  uint64_t accesses_begun() const { return accesses_begun_; }
  bool has_access_among_first(uint64_t count, ExtentId extent) const;

  // The signal is notified when a Watch ends, when an access to the extent of `copy` ends, and by
  // the copier when `copy` changes.
  Signal& changed() { return changed_; }

 private:
  boost::intrusive::list<Access> accesses_;
  boost::intrusive::list<Watch> watches_;
  uint64_t accesses_begun_ = 0;
  Signal changed_;
};

}  // namespace mostfs
