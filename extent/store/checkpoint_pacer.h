// The journal is on the performance device, so the capacity device alone shows the last checkpoint.
// This keeps that recent for as long as the capacity device is in use, and never wakes it.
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
