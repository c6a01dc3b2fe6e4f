#include "fs/fuse/lull_watch.h"

#include "extent/runtime/event_loop.h"

namespace mostfs {
namespace {

// A monitor that asks now and then does not keep a mount busy.
constexpr Duration kLullTime = std::chrono::seconds(2);
constexpr uint64_t kMostRequestsInLull = 20;

}  // namespace

Task<> LullWatch::stop() {
  stopping_ = true;
  stopped_.notify_all();
  co_await watching_.wait_until_fewer_than(1);
}

Detached LullWatch::begin_watching() {
  co_await EventLoop::enter_core();
  watching_.spawn(watch());
}

Task<> LullWatch::watch() {
  while (!stopping_) {
    const uint64_t before = requests_;
    co_await stopped_.wait_for(kLullTime);
    if (stopping_ || requests_ - before + under_way_ > kMostRequestsInLull) continue;
    requests_ = 0;
    on_lull_();
    co_return;
  }
}

}  // namespace mostfs
