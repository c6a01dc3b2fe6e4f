// Extents as the file system sees them: it reads, writes, creates and destroys them, and its reads
// and writes need not know where they are at the moment.
#pragma once

#include "extent/scrub/verifier.h"
#include "placement/locator.h"
#include "placement/mover/mover.h"

namespace mostfs {

class Ticket;

using PolicyFactory = std::unique_ptr<Policy> (*)(PlacementState&);

class Placement {
 public:
  Placement(Scheduler& scheduler, DevicePair& devices, Store& store, uint64_t seed);

  // In this order. A read-only volume is only configured, loaded and stopped.
  void configure(const PlacementSettings& settings, PolicyFactory make_policy);
  Task<Status> load();
  Task<Status> start();
  Task<Status> stop();

  // The caller never has a write of a block under way together with another access to it. The
  // ticket, if there is one, is charged.
  Task<Status> read(ExtentRange range, Bytes into, Ticket* ticket = nullptr);
  Task<Result<Durability>> write(ExtentRange range, ConstBytes from, Ticket* ticket = nullptr);

  // Ask for each allocation, so that new data follows the offload ratio.
  Tier tier_for_new_data(Allocation allocation) { return policy_->place_new_data(allocation); }

  // Nothing if that device is full.
  std::optional<ExtentId> create_extent(const Admission& admission, Tier tier, Pin pin);

  // The mover then brings the extent to that device.
  void set_pin(const Admission& admission, ExtentId extent, Pin pin);

  // Moves it at once, and makes it as hot or as cold as it has to be to stay for a while.
  Task<Status> move_now(ExtentId extent, Tier tier);

  // See Verifier.
  Task<Result<Verdict>> verify(ExtentRange range, Contents contents) {
    return verifier_.verify(range, contents);
  }

  // The blocks of that slot whose loss would be a loss of data. It searches the whole table.
  Task<Result<BlockSet>> data_blocks_in(Tier tier, Slot slot);
  // For an extent without data. It goes away soon, and nothing may use it meanwhile.
  void destroy_extent(ExtentId extent);

  // Waits for slots that are on their way back, or gives up a mirror.
  Task<Result<Relief>> find_free_slot();

  // How many extents there could be, if all second copies were given up.
  uint64_t extent_capacity() const;

  // From the tuner, once an interval.
  void steer(const Guidance& guidance, Duration interval);

  const Locator& locator() const { return locator_; }
  BlockLedger& ledger() { return ledger_; }

  // For the tuner, the status and tests.
  const ExtentTable& table() const { return table_; }
  const PlacementState& state() const { return state_; }
  const Mover& mover() const { return mover_; }

 private:
  void charge_read(Ticket& ticket, const ExtentRange& range, Tier preferred) const;
  void charge_write(Ticket& ticket, const ExtentRange& range, Copies preferred) const;
  Task<> destroy_when_idle(ExtentId extent);
  Task<> run_probes();
  Task<Status> run_heat_saving();
  Task<> probe(uint64_t bytes);
  Task<Status> save_changed_heat();

  Scheduler& scheduler_;
  DevicePair& devices_;
  Store& store_;
  ExtentTable table_;
  BlockLedger ledger_{store_, table_};
  Locator locator_{table_, devices_};
  Interlock interlock_;
  ExtentIo io_;
  Copier copier_;
  Verifier verifier_{store_, table_, interlock_};
  HeatMap heat_;
  PlacementState state_;
  PolicyFactory make_policy_ = nullptr;
  std::unique_ptr<Policy> policy_;
  Mover mover_;

  bool stopping_ = false;
  uint64_t touches_saved_ = 0;
  Signal steered_;
  TaskGroup destroying_;
  TaskGroup background_;
};

}  // namespace mostfs
