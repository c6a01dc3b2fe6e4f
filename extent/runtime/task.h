// Coroutine types. The core runs under one lock, or on one thread, so none of this is atomic.
//
// GCC 12 miscompiles two things in a statement that holds a co_await: a braced temporary whose
// members have destructors, and `?:`, `&&` or `||` around the co_await. Name such values first.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

#include "extent/runtime/frame_pool.h"

namespace mostfs {

// When a Result that holds an error is moved here, GCC warns of the value that it does not have.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
template <class T>
struct TaskOutcome {
  void return_value(T result) { value.emplace(std::move(result)); }
  T take() { return std::move(*value); }

  std::optional<T> value;
};
#pragma GCC diagnostic pop

template <>
struct TaskOutcome<void> {
  void return_void() {}
  void take() {}
};

// A coroutine that starts when it is awaited. Whatever it takes by reference or view must outlive
// that await.
template <class T = void>
class [[nodiscard]] Task {
 public:
  struct promise_type : TaskOutcome<T>, PooledFrame {
    struct ResumeCaller : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept {
        return self.promise().caller;
      }
    };

    Task get_return_object() {
      return Task(std::coroutine_handle<promise_type>::from_promise(*this));
    }
    std::suspend_always initial_suspend() noexcept { return {}; }
    ResumeCaller final_suspend() noexcept { return {}; }
    void unhandled_exception() { std::terminate(); }

    std::coroutine_handle<> caller = std::noop_coroutine();
  };

  Task(Task&& from) noexcept : handle_(std::exchange(from.handle_, {})) {}
  Task& operator=(Task&&) = delete;
  ~Task() {
    if (handle_) handle_.destroy();
  }

  // A task that finishes without waiting returns like a plain call, so a long loop of such tasks
  // uses no stack even where the compiler makes no tail calls.
  bool await_ready() {
    handle_.resume();
    return handle_.done();
  }
  void await_suspend(std::coroutine_handle<> caller) { handle_.promise().caller = caller; }
  T await_resume() { return handle_.promise().take(); }

 private:
  explicit Task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

// A coroutine that starts at once, and that nobody awaits. Prefer a TaskGroup.
struct Detached {
  struct promise_type : PooledFrame {
    Detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};

}  // namespace mostfs
