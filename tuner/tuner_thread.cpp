#include "tuner/tuner_thread.h"

#include <pthread.h>

#include <condition_variable>

namespace mostfs {

Status TunerThread::start() {
  TRY_ASSIGN(Thread thread, Thread::start(kMiB, [this] { run(stop_.get_token()); }));
  thread_.emplace(std::move(thread));
  return success();
}

void TunerThread::run(const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "mostfs-tuner");
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any stopped;
  Duration interval = kTuningInterval;
  while (!stopped.wait_for(lock, stop, interval, [&] { return stop.stop_requested(); })) {
    Measurements measurements;
    loop_.call([&] { measurements = tuner_.measure(); });
    const Decision decision = tuner_.decide(measurements);
    loop_.call([&] { tuner_.apply(decision); });
    interval = decision.next_interval;
  }
}

}  // namespace mostfs
