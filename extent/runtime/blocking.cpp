#include "extent/runtime/blocking.h"

#include <sys/eventfd.h>

#include "extent/runtime/event_loop.h"
#include "extent/runtime/thread.h"

namespace mostfs {

Task<Status> run_blocking(std::function<Status()> call) {
  constexpr size_t kStackBytes = size_t{1024} * 1024;
  const UniqueFd finished(::eventfd(0, EFD_CLOEXEC));
  if (!finished.valid()) co_return Error::from_errno(errno, "eventfd");
  Status status;
  const std::function<void()> body = [&] {
    status = call();
    ::eventfd_write(finished.get(), 1);
  };
  {
    const Result<Thread> thread = Thread::start(kStackBytes, body);
    if (!thread.ok()) co_return thread.error();
    FileOperation watch{FileOperation::Kind::await_readable, finished.get()};
    co_await EventLoop::perform(watch);
  }
  co_return status;
}

Task<Status> BlockingThreads::run(std::function<Status()> call) {
  co_await turns_.take(1);
  const Status status = co_await run_blocking(std::move(call));
  turns_.give_back(1);
  co_return status;
}

}  // namespace mostfs
