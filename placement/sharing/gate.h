// The gate is where a tenant's requests wait for their turn, and are charged for the device time
// that they take.
//
// A request waits here before it takes any lock or place in a queue, so a tenant that is held keeps
// nobody else waiting. It is charged afterwards, when it is known which device serves it, and a
// debt delays the tenant's next request.
#pragma once

#include <deque>

#include "extent/runtime/task_group.h"
#include "extent/store/store.h"
#include "placement/sharing/device_time.h"
#include "placement/sharing/tenant.h"

namespace mostfs {

class Ticket;

// What a tenant has used since the mount, and for how long it was held at the gate.
struct TenantTotals {
  PerTier<double> device_seconds;
  uint64_t bytes = 0;
  Duration held{};
};

class Gate {
 public:
  // What the gate knows of one tenant.
  struct Account {
    TenantLoad load;  // The load so far in this interval.
    TenantLoad last_load;
    TenantTotals totals;
    Allowance allowance;

    // When its share will have paid for what it has used. Its next request waits until then.
    PerTier<TimePoint> paid_until;

    // Its device time divided by its weight, before and after its last request.
    double weighted_start = 0;
    double weighted_end = 0;

    PerTier<double> recent_seconds;  // The device time that it has used lately. Older charges fade.
    PerTier<TimePoint> charged_at;

    std::deque<Ticket*> queue;
  };

  Gate(Scheduler& scheduler, Store& store, DevicePair& devices);

  // Waits for a calibration that is under way.
  Task<> stop() { return calibrating_.wait_until_fewer_than(1); }

  void set_terms(TenantId tenant, const TenantTerms& terms);

  // Whether, when a device is full, a tenant waits for those that have had less than their weight.
  void use_weights(bool on) { uses_weights_ = on; }

  // The tuner calls these once an interval. A tenant that has no allowance is not throttled.
  PerTenant<TenantLoad> take_loads();
  void allow(const PerTenant<Allowance>& allowances);

  const Account& account(TenantId tenant) { return accounts_[tenant]; }
  Duration last_interval() const { return last_interval_; }

 private:
  friend class Ticket;

  Task<> wait_for_calibration();
  Task<> calibrate(Tier tier);
  bool must_give_way(const Account& account) const;
  void advance(Account& account, Tier tier, double seconds);
  double charge(Account& account, Tier tier, Direction direction, uint32_t blocks);

  Scheduler& scheduler_;
  Store& store_;
  DevicePair& devices_;
  // The devices whose costs are known or being measured. A replacement is another Device, and so is
  // measured anew.
  PerTier<const Device*> calibrated_;
  PerTier<TimePoint> calibration_began_{TimePoint::min(), TimePoint::min()};
  TaskGroup calibrating_;
  PerTier<DeviceTime> costs_;
  PerTier<double> outstanding_seconds_;
  PerTenant<Account> accounts_;
  bool uses_weights_ = false;
  TimePoint interval_start_;
  Duration last_interval_{};
  Signal changed_;
};

// A ticket follows one request from its arrival at the gate until it is answered.
class Ticket {
 public:
  Ticket(Gate& gate, TenantId tenant);
  Ticket(const Ticket&) = delete;
  ~Ticket();

  Task<> wait_for_turn();
  void charge(Tier tier, Direction direction, uint32_t blocks);

  // Makes wait_for_turn() return without waiting any longer. The request is charged as usual.
  void excuse();
  bool is_excused() const { return is_excused_; }

  // Returns how long the tenant's share needs to pay for what it has used.
  Duration debt() const;

 private:
  Gate& gate_;
  Gate::Account& account_;
  TimePoint arrived_;
  PerTier<double> charged_seconds_;
  Signal at_front_;
  bool is_excused_ = false;
};

}  // namespace mostfs
