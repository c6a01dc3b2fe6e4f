// The Witness makes an old copy of a member recognisable, even one that was taken while the volume
// was mounted.
//
// A power cut can leave one device's superblock a generation behind the other's, so only a device
// that is two behind is known to be old. After the capacity device has been written, this sees to
// it that two generations follow within seconds. It never wakes a device that is resting.
#pragma once

#include "extent/store/store.h"

namespace mostfs {

class Witness {
 public:
  Witness(Scheduler& scheduler, Store& store)
      : store_(store), stopped_(scheduler), background_(scheduler) {}

  void start();
  Task<> stop();

  // Publishes at once the generations that the writes so far call for.
  Task<Status> catch_up();

 private:
  uint64_t capacity_writes() const;
  bool is_due() const;
  Task<Status> run();
  Task<Status> advance();
  Task<Status> publish_if_due();

  Store& store_;
  uint64_t seen_writes_ = 0;
  uint64_t wanted_generation_ = 0;
  bool running_ = false;
  Signal stopped_;
  TaskGroup background_;
};

}  // namespace mostfs
