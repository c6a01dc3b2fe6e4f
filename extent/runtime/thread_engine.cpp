#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>

#include "extent/runtime/crews.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {
namespace {

class ThreadEngine final : public IoEngine {
 public:
  explicit ThreadEngine(UniqueFd doorbell) : doorbell_(std::move(doorbell)) {}

  // The workers outlive this engine, and must not report to it afterwards.
  ~ThreadEngine() override {
    std::unique_lock lock(mutex_);
    all_reported_.wait(lock, [this] { return unreported_ == 0; });
  }

  void enqueue(FileOperation& operation) override {
    (operation.kind == FileOperation::Kind::await_readable ? watched_ : unstarted_)
        .push_back(&operation);
  }

  void exchange(std::optional<Duration> timeout, std::vector<FileOperation*>& finished) override {
    for (FileOperation* operation : unstarted_) start(*operation);
    unstarted_.clear();
    watch(timeout, finished);

    const std::scoped_lock lock(mutex_);
    finished.insert(finished.end(), done_.begin(), done_.end());
    done_.clear();
  }

 private:
  void start(FileOperation& operation) {
    ++unreported_;
    crews_->start({&operation, [this](FileOperation& done) { report(done); }});
  }

  void report(FileOperation& operation) {
    const std::scoped_lock lock(mutex_);
    if (done_.empty()) ::eventfd_write(doorbell_.get(), 1);
    done_.push_back(&operation);
    if (--unreported_ == 0) all_reported_.notify_one();
  }

  void watch(std::optional<Duration> timeout, std::vector<FileOperation*>& finished) {
    std::vector<pollfd> fds;
    fds.reserve(watched_.size() + 1);
    for (const FileOperation* operation : watched_) fds.push_back({operation->fd, POLLIN, 0});
    fds.push_back({doorbell_.get(), POLLIN, 0});

    const int64_t nanoseconds = std::max<int64_t>(timeout.value_or(Duration()).count(), 0);
    const timespec limit{nanoseconds / std::nano::den, nanoseconds % std::nano::den};
    if (::ppoll(fds.data(), fds.size(), timeout ? &limit : nullptr, nullptr) <= 0) return;

    eventfd_t rings = 0;
    if (fds.back().revents != 0) ::eventfd_read(doorbell_.get(), &rings);
    for (size_t i = 0; i < watched_.size(); ++i) {
      if (fds[i].revents != 0) finished.push_back(std::exchange(watched_[i], nullptr));
    }
    std::erase(watched_, nullptr);
  }

  UniqueFd doorbell_;
  std::vector<FileOperation*> unstarted_;
  std::vector<FileOperation*> watched_;
  std::shared_ptr<Crews> crews_ = Crews::of_this_process();
  std::atomic<size_t> unreported_ = 0;

  std::mutex mutex_;  // Guards what follows.
  std::condition_variable all_reported_;
  std::vector<FileOperation*> done_;
};

}  // namespace

Result<std::unique_ptr<IoEngine>> make_thread_engine() {
  UniqueFd doorbell(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!doorbell.valid()) return Error::from_errno(errno, "eventfd");
  return std::unique_ptr<IoEngine>(std::make_unique<ThreadEngine>(std::move(doorbell)));
}

}  // namespace mostfs
