#include "fs/fuse/notifier.h"

#include <thread>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

template <class Body>
Result<std::jthread> start_notifying_thread(Body body) {
  try {
    return std::jthread(std::move(body));
  } catch (const std::exception&) {
    return static_cast<Errc>(ENOMEM);
  }
}

}  // namespace

Task<Status> Notifier::drop_pages(InodeId id, ByteRange range) {
  const std::function<void()> notify = [&] {
    session_.hooks.before_waiting();
    fuse_lowlevel_notify_inval_inode(session_.fuse, raw(id), static_cast<off_t>(range.offset),
                                     static_cast<off_t>(range.bytes));
  };
  co_return co_await on_another_thread(notify);
}

Task<Status> Notifier::prune(InodeId id) {
  bool understood = true;
  const std::function<void()> notify = [&] { understood = notify_prune(session_.fuse, raw(id)); };
  CO_TRY(co_await on_another_thread(notify));
  if (!understood) co_return Errc::unsupported;
  co_return success();
}

Task<Status> Notifier::on_another_thread(const std::function<void()>& notify) {
  while (threads_ >= kMostThreads) co_await thread_ended_.wait();
  Signal finished(session_.core.scheduler);
  const auto notify_and_report = [&] {
    notify();
    session_.first_loop->call([&] { finished.notify_all(); });
  };
  CO_TRY_ASSIGN(std::jthread thread, start_notifying_thread(notify_and_report));
  ++threads_;
  co_await finished.wait();
  thread.join();
  --threads_;
  thread_ended_.notify_all();
  co_return success();
}

}  // namespace mostfs
