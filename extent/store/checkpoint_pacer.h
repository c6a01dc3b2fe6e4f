// If the performance device is lost, so is the journal, and a salvage finds only the last
// checkpoint on the capacity device. The CheckpointPacer keeps that checkpoint recent for as long
// as the capacity device is in use, and never wakes the device.
#pragma once

#include "extent/store/store.h"

namespace mostfs {

class CheckpointPacer {
 public:
  CheckpointPacer(Scheduler& scheduler, Store& store)
      : store_(store), stopped_(scheduler), background_(scheduler) {}

  void start() { background_.spawn(run()); }
  Task<> stop();

 private:
  Task<Status> run();

  Store& store_;
  bool stopping_ = false;
  Signal stopped_;
  TaskGroup background_;
};

}  // namespace mostfs
