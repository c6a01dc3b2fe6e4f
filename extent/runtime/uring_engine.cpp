#include <liburing.h>
#include <poll.h>

#include <array>
#include <deque>
#include <map>

#include "extent/runtime/io_engine.h"

namespace mostfs {
namespace {

constexpr unsigned kRingEntries = 1024;

// Three devices, as during a replacement, can have this many transfers in the ring and leave room.
constexpr unsigned kMostTransfersPerFile = 256;

// The rest of the ring is for polls and flushes, however many files there are.
constexpr unsigned kMostTransfers = kRingEntries - 64;

bool is_transfer(const FileOperation& operation) {
  return operation.kind == FileOperation::Kind::read ||
         operation.kind == FileOperation::Kind::write;
}

bool is_poll(const FileOperation& operation) {
  return operation.kind == FileOperation::Kind::await_readable;
}

class UringEngine final : public IoEngine {
 public:
  ~UringEngine() override {
    if (open_) io_uring_queue_exit(&ring_);
  }

  Status open() {
    const int result = io_uring_queue_init(kRingEntries, &ring_, 0);
    if (result < 0) return Error::from_errno(-result, "io_uring");
    open_ = true;
    if ((ring_.features & IORING_FEAT_EXT_ARG) == 0) {
      return Error(Errc::unsupported, "io_uring: this kernel's is too old");
    }
    // A seccomp filter may forbid the use of a ring and not its creation.
    io_uring_prep_nop(io_uring_get_sqe(&ring_));
    const int entered = io_uring_submit_and_wait(&ring_, 1);
    if (entered < 0) return Error::from_errno(-entered, "io_uring");
    io_uring_cq_advance(&ring_, io_uring_cq_ready(&ring_));

    // Flushes and whatever else would block go to kernel workers, by default four for each CPU. A
    // slow device could occupy them all, so every entry may have one.
    std::array<unsigned, 2> most_workers = {kRingEntries, 0};
    io_uring_register_iowq_max_workers(&ring_, most_workers.data());
    return success();
  }

  void enqueue(FileOperation& operation) override {
    (is_transfer(operation) ? files_[operation.fd].backlog : urgent_).push_back(&operation);
  }

  void exchange(std::optional<Duration> timeout, std::vector<FileOperation*>& finished) override {
    fill_ring();
    enter(timeout);

    io_uring_cqe* completion = nullptr;
    while (io_uring_peek_cqe(&ring_, &completion) == 0) {
      auto* operation = static_cast<FileOperation*>(io_uring_cqe_get_data(completion));
      operation->result = completion->res;
      finished.push_back(operation);
      io_uring_cqe_seen(&ring_, completion);
      --in_ring_;
      if (is_poll(*operation)) --polls_in_ring_;
      if (is_transfer(*operation)) --files_[operation->fd].in_ring;
    }
  }

 private:
  using Backlog = std::deque<FileOperation*>;

  // Each file has its own backlog and count, so that a stalled device cannot fill the ring.
  struct Transfers {
    Backlog backlog;
    unsigned in_ring = 0;
  };

  // This never submits more than the ring has entries, so that completions cannot overflow.
  void fill_ring() {
    while (!urgent_.empty() && in_ring_ < kRingEntries) submit_first(urgent_);
    for (auto& [fd, file] : files_) {
      while (!file.backlog.empty() && file.in_ring < kMostTransfersPerFile &&
             in_ring_ < kMostTransfers) {
        submit_first(file.backlog);
        ++file.in_ring;
      }
    }
  }

  void submit_first(Backlog& backlog) {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    INVARIANT(entry != nullptr);
    prepare(entry, *backlog.front());
    io_uring_sqe_set_data(entry, backlog.front());
    if (is_poll(*backlog.front())) ++polls_in_ring_;
    backlog.pop_front();
    ++in_ring_;
  }

  static void prepare(io_uring_sqe* entry, const FileOperation& operation) {
    const auto size = static_cast<unsigned>(operation.data.size());
    switch (operation.kind) {
      case FileOperation::Kind::read:
        io_uring_prep_read(entry, operation.fd, operation.data.data(), size,
                           operation.offset_bytes);
        break;
      case FileOperation::Kind::write:
        io_uring_prep_write(entry, operation.fd, operation.data.data(), size,
                            operation.offset_bytes);
        break;
      case FileOperation::Kind::flush:
        io_uring_prep_fsync(entry, operation.fd, IORING_FSYNC_DATASYNC);
        break;
      case FileOperation::Kind::await_readable:
        io_uring_prep_poll_add(entry, operation.fd, POLLIN);
        break;
    }
  }

  void enter(std::optional<Duration> timeout) {
    int result = 0;
    if (timeout && *timeout <= Duration::zero()) {
      result = io_uring_submit(&ring_);
    } else if (in_ring_ == polls_in_ring_) {
      result = io_uring_submit(&ring_);
      if (io_uring_sq_ready(&ring_) == 0) sleep_while_idle(timeout);
    } else if (!timeout) {
      result = io_uring_submit_and_wait(&ring_, 1);
    } else {
      __kernel_timespec limit{timeout->count() / std::nano::den, timeout->count() % std::nano::den};
      io_uring_cqe* first = nullptr;
      result = io_uring_submit_and_wait_timeout(&ring_, &first, 1, &limit, nullptr);
    }
    // After any of these, the entries that were not taken are submitted on the next turn.
    INVARIANT(result >= 0 || result == -ETIME || result == -EINTR || result == -EAGAIN ||
              result == -EBUSY || result == -ENOMEM);
  }

  // The kernel counts a wait inside the ring as I/O wait, even if the ring holds only polls. The
  // flag that turns this off needs Linux 6.15, but a wait for the ring's descriptor works anywhere.
  void sleep_while_idle(std::optional<Duration> timeout) const {
    if (io_uring_cq_ready(&ring_) > 0) return;
    const int64_t nanoseconds = timeout.value_or(Duration()).count();
    const timespec limit{nanoseconds / std::nano::den, nanoseconds % std::nano::den};
    pollfd completions{ring_.ring_fd, POLLIN, 0};
    ::ppoll(&completions, 1, timeout ? &limit : nullptr, nullptr);
  }

  io_uring ring_{};
  bool open_ = false;
  unsigned in_ring_ = 0;
  unsigned polls_in_ring_ = 0;
  Backlog urgent_;  // Polls and flushes, which never wait behind transfers.
  std::map<int, Transfers> files_;
};

}  // namespace

Result<std::unique_ptr<IoEngine>> make_uring_engine() {
  auto engine = std::make_unique<UringEngine>();
  TRY(engine->open());
  return std::unique_ptr<IoEngine>(std::move(engine));
}

}  // namespace mostfs
