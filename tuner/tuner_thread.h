#pragma once

#include <optional>
#include <stop_token>

#include "extent/runtime/event_loop.h"
#include "extent/runtime/thread.h"
#include "tuner/tuner.h"

namespace mostfs {

// Runs a Tuner from start() until it is destroyed. Create and destroy it without the core lock.
class TunerThread {
 public:
  TunerThread(EventLoop& loop, Tuner& tuner) : loop_(loop), tuner_(tuner) {}
  TunerThread(const TunerThread&) = delete;
  ~TunerThread() { stop_.request_stop(); }

  Status start();

 private:
  void run(const std::stop_token& stop);

  EventLoop& loop_;
  Tuner& tuner_;
  std::stop_source stop_;
  std::optional<Thread> thread_;
};

}  // namespace mostfs
