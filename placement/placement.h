// Placement offers extents to the file system, which reads, writes, creates and destroys them
// without knowing which device they are on. It counts each access as heat, has the policy route it,
// and runs the mover in the background.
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

  // Call these in this order, but skip start() for a read-only volume. configure() may be called
  // again at any time.
  void configure(const PlacementSettings& settings, PolicyFactory make_policy);
  Task<Status> load();
  Task<Status> start();
  Task<Status> stop();

  // The caller must not let a write of a block overlap in time with another access to that block.
  // The ticket, if there is one, is charged for the device time.
  Task<Status> read(ExtentRange range, Bytes into, Ticket* ticket = nullptr);
  Task<Result<Durability>> write(ExtentRange range, ConstBytes from, Contents before,
                                 Ticket* ticket = nullptr);

  // These two are for data that is being relocated. They add no heat, are not foreground requests,
  // and the policy does not hear of them. A write goes to every copy, so a mirror stays whole.
  Task<Status> read_in_background(ExtentRange range, Bytes into);
  Task<Result<Durability>> write_in_background(ExtentRange range, ConstBytes from);

  // Call this when the blocks of `to` have taken the place of those of `from` in a file. It lets
  // the data keep its heat.
  void note_relocation(const ExtentRange& from, const ExtentRange& to);

  // Chooses the device for new data. Ask again for each allocation, so that new data follows the
  // offload ratio.
  Tier tier_for_new_data(Allocation allocation) { return policy_->place_new_data(allocation); }

  // Returns nothing if that device is full.
  std::optional<ExtentId> create_extent(const Admission& admission, Tier tier, Pin pin);

  // Records the pin. The mover brings the extent to its device later.
  void set_pin(const Admission& admission, ExtentId extent, Pin pin);

  // Moves the extent to `tier` at once. It also sets its heat, so that the policy does not move it
  // straight back.
  Task<Status> move_now(ExtentId extent, Tier tier);

  // Reads every valid copy of the range for a scrub, as Verifier describes.
  Task<Result<Verdict>> verify(ExtentRange range, Contents contents) {
    return verifier_.verify(range, contents);
  }

  // Takes freed blocks out of all packed copies. A scrub follows files, and would never see them.
  Task<Status> drop_freed_subpages() { return packer_.drop_all_free(); }

  // Returns the blocks of that slot whose loss would be a loss of data. It searches the whole
  // table.
  Task<Result<BlockSet>> data_blocks_in(Tier tier, Slot slot);
  // Destroys an extent that holds no data. That happens in the background, and nothing may use the
  // extent meanwhile.
  void destroy_extent(ExtentId extent);

  // Looks for space on behalf of a writer who has none. It waits for slots that are being released,
  // or else for a move that may free one.
  Task<Result<Relief>> find_free_slot();

  // How many extents there could be, if all second copies were given up.
  uint64_t extent_capacity() const;

  // These say whether only a lack of free slots holds up the policy, or the pins to that device.
  bool policy_lacks_slots() const;
  bool pins_lack_slots(Tier tier) const;

  // Whether the foreground leaves the devices time for other work.
  bool is_quiet() const { return state_.guidance.quiet; }

  // The tuner calls this once an interval.
  void steer(const Guidance& guidance, Duration interval);

  const Locator& locator() const { return locator_; }
  BlockLedger& ledger() { return ledger_; }
  Mover& mover() { return mover_; }

  // These are for the tuner, the status report and tests. The rest of fs/ asks the locator.
  const ExtentTable& table() const { return table_; }
  const PlacementState& state() const { return state_; }
  const Mover& mover() const { return mover_; }

 private:
  void charge_read(Ticket& ticket, const ExtentRange& range, Tier preferred) const;
  void charge_write(Ticket& ticket, const ExtentRange& range, Copies preferred,
                    Packing packing) const;
  Task<> destroy_when_idle(ExtentId extent);
  Task<> run_probes();
  Task<Status> run_heat_saving();
  Task<> probe(uint64_t bytes);
  Task<> run_trial(ReadBurst burst);
  Task<Status> save_changed_heat();
  void set_scale_of_uses();

  Scheduler& scheduler_;
  DevicePair& devices_;
  Store& store_;
  ExtentTable table_;
  BlockLedger ledger_{store_, table_};
  Locator locator_{table_, devices_};
  Interlock interlock_;
  PackIndex index_{scheduler_, store_, table_, interlock_};
  Packer packer_{scheduler_, store_, table_, index_, interlock_, ledger_};
  ExtentIo io_{scheduler_, store_, table_, index_, interlock_};
  ExtentIo background_io_{scheduler_, store_, table_, index_, interlock_, Traffic::background};
  Copier copier_;
  Verifier verifier_{store_, table_, index_, interlock_};
  HeatMap heat_;
  UseMap uses_;
  PlacementState state_;
  PolicyFactory make_policy_ = nullptr;
  std::unique_ptr<Policy> policy_;
  Mover mover_;

  bool stopping_ = false;

  Signal steered_;
  TaskGroup destroying_;
  TaskGroup background_;
};

}  // namespace mostfs
