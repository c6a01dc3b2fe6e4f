#include "extent/runtime/thread.h"

#include <csignal>

namespace mostfs {

Result<Thread> Thread::start(size_t stack_bytes, std::function<void()> body) {
  auto owned = std::make_unique<Body>(std::move(body));
  const auto run = [](void* argument) -> void* {
    (*static_cast<Body*>(argument))();
    return nullptr;
  };
  pthread_attr_t attributes;
  ::pthread_attr_init(&attributes);
  ::pthread_attr_setstacksize(&attributes, stack_bytes);
  pthread_t handle{};
  const int error = ::pthread_create(&handle, &attributes, run, owned.get());
  ::pthread_attr_destroy(&attributes);
  // The system says EAGAIN, which would tell an application that its descriptor does not block.
  if (error != 0) {
    return Error(Errc::no_memory, "cannot start a thread")
        .with_next_step("raise the limits on this process's memory and tasks");
  }
  return Thread(handle, std::move(owned));
}

Thread::~Thread() {
  if (body_) ::pthread_join(handle_, nullptr);
}

void Thread::send_signal(int number) const {
  ::pthread_kill(handle_, number);
}

}  // namespace mostfs
