#pragma once

#include <pthread.h>

#include <functional>
#include <memory>

#include "extent/runtime/result.h"

namespace mostfs {

// A thread that is joined when the object is destroyed. Unlike std::jthread, it reports a failure
// to start as a value, and has a stack of a chosen size: the default of 8 MiB counts in full
// against the limits on a process's data and address space.
class Thread {
 public:
  static Result<Thread> start(size_t stack_bytes, std::function<void()> body);

  Thread(Thread&&) noexcept = default;
  Thread& operator=(Thread&&) = delete;
  ~Thread();

  void send_signal(int number) const;

 private:
  using Body = std::function<void()>;

  Thread(pthread_t handle, std::unique_ptr<Body> body) : handle_(handle), body_(std::move(body)) {}

  pthread_t handle_;
  std::unique_ptr<Body> body_;  // Null once the thread has been moved to another object.
};

}  // namespace mostfs
