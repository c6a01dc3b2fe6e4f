// The worker threads that carry out file operations where io_uring is forbidden.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>

#include "extent/runtime/io_engine.h"
#include "extent/runtime/thread.h"

namespace mostfs {

// A crew is a group of workers with one queue. Each file has a crew for its transfers and another
// for its flushes, so a slow device cannot occupy the workers of a fast one, and a flush never
// waits behind a backlog. All loops of a process share the crews, so the number of threads does not
// grow with theirs.
class Crews {
 public:
  struct Job {
    FileOperation* operation;
    std::function<void(FileOperation&)> report;  // Called on any thread, once it has a result.
  };

  // The crews last for as long as somebody holds them.
  static std::shared_ptr<Crews> of_this_process();

  ~Crews();

  // If the crew has no worker and none can be started, the caller's thread does the job.
  void start(Job job);

 private:
  struct Crew {
    std::deque<Job> queue;
    std::condition_variable has_work;
    size_t unfinished = 0;
    std::vector<Thread> workers;
  };

  void hire(Crew& crew);
  void work(Crew& crew);

  std::mutex mutex_;  // Guards what follows.
  bool stopping_ = false;
  std::map<std::pair<int, bool>, Crew> crews_;  // By descriptor, and whether it is for flushes.
};

}  // namespace mostfs
