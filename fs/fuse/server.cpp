#include "fs/fuse/server.h"

#include <fcntl.h>

#include "extent/runtime/log.h"
#include "extent/runtime/thread.h"
#include "fs/fuse/handshake.h"
#include "fs/fuse/intake.h"
#include "fs/fuse/lull_watch.h"
#include "fs/fuse/request.h"

namespace mostfs {
namespace {

constexpr size_t kLoopStackBytes = 1 * kMiB;
constexpr size_t kBytesKeptFromStacks = 16 * kMiB;

// With fewer requests under way, the kernel holds none back. It may grant an ordinary user far
// fewer than kBackgroundRequests.
constexpr uint64_t kFewRequests = 512;

struct SessionDeleter {
  void operator()(fuse_session* session) const { fuse_session_destroy(session); }
};
using FuseSession = std::unique_ptr<fuse_session, SessionDeleter>;

Result<FuseSession> open_session(Session& session, int fuse_fd) {
  fuse_lowlevel_ops operations{};
  operations.init = negotiate;
  add_name_operations(operations);
  add_attribute_operations(operations);
  add_data_operations(operations);
  add_transfer_operations(operations);
  add_maintenance_operations(operations);

  std::string program = "mostfs";
  std::array<char*, 1> words = {program.data()};
  fuse_args arguments = FUSE_ARGS_INIT(1, words.data());
  FuseSession fuse(fuse_session_new(&arguments, &operations, sizeof(operations), &session));
  fuse_opt_free_args(&arguments);
  if (!fuse) return Error(Errc::io, "libfuse cannot start a session");

  UniqueFd own(::fcntl(fuse_fd, F_DUPFD_CLOEXEC, 0));
  if (!own.valid() || ::fcntl(own.get(), F_SETFL, O_NONBLOCK) != 0) {
    return Error::from_errno(errno, "/dev/fuse");
  }
  const int attached = attach_session(fuse.get(), own.get());
  if (attached != 0) return Error::from_errno(-attached, "libfuse");
  own.release();
  return fuse;
}

// Every loop takes its requests from here.
class Server final : public RequestSource {
 public:
  Server(Session& session, int fuse_fd) : session_(session), fuse_fd_(fuse_fd) {}

  Status run() {
    EventLoop& loop = *session_.first_loop;
    loop.serve(*this);
    loop.run(wait_until_idle());
    loop.run(session_.kills.stop());
    loop.run(lull_watch_.stop());
    session_.hooks.finish();
    if (!destroy_request_.empty()) process(destroy_request_);
    return status_;
  }

  int fd() const override { return fuse_fd_; }

  Outcome serve_one() override {
    const Result<Bytes> request = intake_.take();
    const Outcome outcome =
        request.ok() ? dispatch(*request) : outcome_of(static_cast<int>(request.error().code()));
    intake_.finish();
    return outcome;
  }

 private:
  Outcome dispatch(Bytes request) {
    Arrival& arrival = Arrival::current();
    arrival.extras = inspect_request(request);
    if (arrival.extras.is_destroy) {
      // umount returns when this is answered, so that waits until the volume is closed.
      destroy_request_.assign(request.begin(), request.end());
      session_.first_loop->stop_serving();
      return Outcome::closed;
    }
    process(request);
    lull_watch_.note_request();
    if (!greeted_) greet();
    return Outcome::served;
  }

  void process(Bytes request) const {
    fuse_buf buffer{};  // NOLINT(bugprone-invalid-enum-default-initialization): it has no flags.
    buffer.mem = request.data();
    buffer.size = request.size();
    fuse_session_process_buf(session_.fuse, &buffer);
  }

  Outcome outcome_of(int error) {
    if (error == EAGAIN) {
      if (session_.requests_under_way < kFewRequests) session_.hooks.caught_up();
      return Outcome::empty;
    }
    if (error == EBUSY) return Outcome::full;
    if (error == EINTR || error == ENOENT) return Outcome::served;  // ENOENT: it was withdrawn.
    const std::scoped_lock lock(loops_mutex_);
    if (error != ENODEV && error != ECONNABORTED) status_ = Error::from_errno(error, "/dev/fuse");
    session_.first_loop->stop_serving();
    return Outcome::closed;
  }

  // The first request is the handshake, and the other loops start after it.
  void greet() {
    greeted_ = true;
    session_.hooks.serving();
    // Under a limit on memory, the stacks must leave some for the requests.
    const Result<Buffer> kept_free = Buffer::allocate(kBytesKeptFromStacks);
    for (unsigned i = 1; i < session_.settings.loop_count; ++i) {
      ++other_loops_running_;
      Result<Thread> thread = Thread::start(kLoopStackBytes, [this] { run_other_loop(); });
      if (!thread.ok()) {
        --other_loops_running_;
        return log(Severity::warning, "running with fewer loops: " + thread.error().message());
      }
      threads_.push_back(std::move(*thread));
    }
  }

  void run_other_loop() {
    if (auto created = EventLoop::create(session_.core); created.ok()) {
      EventLoop& loop = **created;
      with_loops([&] { other_loops_.push_back(&loop); });
      loop.serve(*this);
      loop.drain();
      with_loops([&] { std::erase(other_loops_, &loop); });
    } else {
      log(Severity::warning, "running with one loop less: " + created.error().message());
    }
    --other_loops_running_;
  }

  void with_loops(const std::function<void()>& action) {
    const std::scoped_lock lock(loops_mutex_);
    action();
  }

  Task<> wait_until_idle() {
    while (other_loops_running_ > 0 || session_.requests_under_way > 0) {
      with_loops([&] { std::ranges::for_each(other_loops_, &EventLoop::stop_serving); });
      co_await session_.core.scheduler.sleep_for(std::chrono::milliseconds(1));
    }
  }

  Session& session_;
  int fuse_fd_;
  Intake intake_{session_, fuse_fd_};
  LullWatch lull_watch_{session_.core.scheduler, session_.requests_under_way, session_.hooks.lull};
  bool greeted_ = false;
  std::vector<std::byte> destroy_request_;
  std::atomic<unsigned> other_loops_running_ = 0;

  std::mutex loops_mutex_;  // Guards the next two.
  std::vector<EventLoop*> other_loops_;
  Status status_;

  std::vector<Thread> threads_;
};

}  // namespace

Status serve_fuse(Core& core, Volume& volume, int fuse_fd, const ServerSettings& settings,
                  const ServerHooks& hooks) {
  Session session{core, volume, settings, hooks, &EventLoop::current()};
  TRY_ASSIGN(const FuseSession fuse, open_session(session, fuse_fd));
  session.fuse = fuse.get();
  return Server(session, fuse_fd).run();
}

}  // namespace mostfs
