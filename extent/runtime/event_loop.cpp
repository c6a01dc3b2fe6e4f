#include "extent/runtime/event_loop.h"

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/stat.h>

#include <array>
#include <ctime>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// Under a flood of requests, the devices still get their work after this many.
constexpr int kRequestsPerTurn = 16;

// A full source may get room through another loop's work, which does not wake this one.
constexpr Duration kFullSourcePause = std::chrono::milliseconds(10);

thread_local EventLoop* this_thread_loop = nullptr;

// While a loop runs the core, one reading of the calendar serves for all: every request that it
// works on had arrived before.
struct TurnInCore {
  TurnInCore() { current = this; }
  TurnInCore(const TurnInCore&) = delete;
  ~TurnInCore() { current = nullptr; }

  static inline thread_local TurnInCore* current = nullptr;
  std::optional<Timestamp> time;
};

Result<std::unique_ptr<IoEngine>> make_best_engine() {
  auto engine = make_uring_engine();
  if (engine.ok()) return engine;
  static std::once_flag reported;
  std::call_once(reported, [&] {
    log(Severity::warning, engine.error().message() + "; using threads for I/O instead");
  });
  return make_thread_engine();
}

}  // namespace

SystemClock::SystemClock() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return;
  stamped_ = UniqueFd(ends[0]);
  ::close(ends[1]);
}

TimePoint SystemClock::now() const {
  return std::chrono::steady_clock::now();
}

// The kernel stamps cached writes itself, so any other clock here would put files out of order. Its
// clock is the coarse one, but from Linux 6.13 never behind a finer stamp that any file system has
// given out. No call reads that clock, so this has the kernel stamp a pipe.
Timestamp SystemClock::calendar_time() const {
  TurnInCore* const turn = TurnInCore::current;
  if (turn != nullptr && turn->time) return *turn->time;
  struct stat status{};
  timespec& time = status.st_mtim;
  if (::futimens(stamped_.get(), nullptr) != 0 || ::fstat(stamped_.get(), &status) != 0) {
    ::clock_gettime(CLOCK_REALTIME_COARSE, &time);
  }
  const Timestamp stamp{time.tv_sec, static_cast<uint32_t>(time.tv_nsec)};
  if (turn != nullptr) turn->time = stamp;
  return stamp;
}

Result<std::unique_ptr<EventLoop>> EventLoop::create(Core& core) {
  UniqueFd doorbell(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!doorbell.valid()) return Error::from_errno(errno, "eventfd");
  TRY_ASSIGN(auto engine, make_best_engine());
  return std::make_unique<EventLoop>(core, std::move(engine), std::move(doorbell));
}

EventLoop::EventLoop(Core& core, std::unique_ptr<IoEngine> engine, UniqueFd doorbell)
    : core_(core), doorbell_(std::move(doorbell)), engine_(std::move(engine)) {
  INVARIANT(this_thread_loop == nullptr);
  this_thread_loop = this;
  doorbell_watch_.fd = doorbell_.get();
  engine_->enqueue(doorbell_watch_);
  const std::scoped_lock lock(core_.mutex);
  core_.doorbells.push_back(doorbell_.get());
}

// This may be the only loop that knows of the next deadline, so the others must look again.
EventLoop::~EventLoop() {
  this_thread_loop = nullptr;
  const std::scoped_lock lock(core_.mutex);
  std::erase(core_.doorbells, doorbell_.get());
  for (const int doorbell : core_.doorbells) ::eventfd_write(doorbell, 1);
}

EventLoop& EventLoop::current() {
  INVARIANT(this_thread_loop != nullptr);
  return *this_thread_loop;
}

void EventLoop::serve(RequestSource& source) {
  using Outcome = RequestSource::Outcome;
  source_watch_.fd = source.fd();
  while (!serving_stopped_) {
    Outcome outcome = source_watched_ ? Outcome::empty : Outcome::served;
    run_core();
    for (int i = 0; i < kRequestsPerTurn && outcome == Outcome::served; ++i) {
      outcome = source.serve_one();
      if (!entering_.empty()) run_core();
    }
    if (outcome == Outcome::closed) return;
    if (outcome == Outcome::empty && !std::exchange(source_watched_, true)) {
      engine_->enqueue(source_watch_);
    }
    if (outcome == Outcome::empty) {
      exchange();
    } else {
      exchange(outcome == Outcome::full ? kFullSourcePause : Duration::zero());
    }
  }
}

void EventLoop::stop_serving() {
  serving_stopped_ = true;
  ::eventfd_write(doorbell_.get(), 1);
}

void EventLoop::run(Task<> task) {
  bool done = false;
  run_and_report(std::move(task), done);
  for (;;) {
    run_core();
    {
      const std::scoped_lock lock(core_.mutex);
      if (done) return;
    }
    exchange();
  }
}

Detached EventLoop::run_and_report(Task<> task, bool& done) {
  co_await enter_core();
  co_await task;
  done = true;
  if (&current() != this) ::eventfd_write(doorbell_.get(), 1);
}

void EventLoop::drain() {
  for (run_core(); unfinished_ > 0; run_core()) exchange();
}

void EventLoop::call(const std::function<void()>& action) {
  bool has_news = false;
  {
    const std::scoped_lock lock(core_.mutex);
    const std::optional<TimePoint> deadline = core_.scheduler.next_deadline();
    action();
    has_news = core_.scheduler.has_ready() || core_.scheduler.next_deadline() != deadline;
  }
  if (has_news) ::eventfd_write(doorbell_.get(), 1);
}

void EventLoop::Performance::await_suspend(std::coroutine_handle<> coroutine) {
  EventLoop& loop = current();
  operation.waiter = coroutine;
  ++loop.unfinished_;
  loop.engine_->enqueue(operation);
}

void EventLoop::run_core() {
  do {
    {
      const std::scoped_lock lock(core_.mutex);
      TurnInCore turn;
      Scheduler& scheduler = core_.scheduler;
      for (const FileOperation* operation : finished_) scheduler.make_ready(operation->waiter);
      for (const std::coroutine_handle<> coroutine : entering_) scheduler.make_ready(coroutine);
      unfinished_ -= finished_.size();
      finished_.clear();
      entering_.clear();
      scheduler.wake_expired();
      scheduler.run_ready();
      deadline_ = scheduler.next_deadline();
    }
    for (const std::coroutine_handle<> coroutine : leaving_) coroutine.resume();
    leaving_.clear();
  } while (!entering_.empty());
}

void EventLoop::exchange(std::optional<Duration> longest_sleep) {
  std::optional<Duration> timeout = longest_sleep;
  if (deadline_ && timeout != Duration::zero()) {
    timeout = std::min(*deadline_ - core_.clock.now(), timeout.value_or(Duration::max()));
  }
  engine_->exchange(timeout, finished_);

  if (std::erase(finished_, &source_watch_) > 0) source_watched_ = false;
  if (std::erase(finished_, &doorbell_watch_) > 0) {
    eventfd_t rings = 0;
    ::eventfd_read(doorbell_.get(), &rings);
    engine_->enqueue(doorbell_watch_);
  }
}

}  // namespace mostfs
