// Errors as values.
#pragma once

#include <cerrno>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "extent/runtime/invariant.h"

namespace mostfs {

// Each kind has the number of the errno that an application sees for it. Errors from system calls
// keep their own number, named here or not.
enum class Errc : int {
  busy = EBUSY,
  corrupt = EUCLEAN,
  denied = EACCES,
  exists = EEXIST,
  invalid = EINVAL,
  io = EIO,
  is_directory = EISDIR,
  name_too_long = ENAMETOOLONG,
  no_attribute = ENODATA,
  no_memory = ENOMEM,
  no_space = ENOSPC,
  not_directory = ENOTDIR,
  not_empty = ENOTEMPTY,
  not_found = ENOENT,
  not_permitted = EPERM,
  out_of_range = ERANGE,
  past_end = ENXIO,
  read_only = EROFS,
  stale = ESTALE,
  too_large = EFBIG,
  too_many_links = EMLINK,
  too_much = E2BIG,
  unsupported = EOPNOTSUPP,
};

class Error {
 public:
  Error(Errc code) : code_(code) {}
  Error(Errc code, std::string message);

  // "<what>: <the system's words for number>".
  static Error from_errno(int number, std::string_view what);

  Errc code() const { return code_; }

  // The message is "<cause>; <next step>", or the cause alone if there is no next step.
  std::string message() const;
  std::string cause() const;
  std::string next_step() const;

  // The same error, as "<context>: <message>".
  Error within(std::string_view context) const;

  // The same error, with what the user should do next. If it has a next step already, it keeps
  // that one, since the code that is nearest to the cause knows best.
  Error with_next_step(std::string_view step) const;

 private:
  struct Words;

  Error(Errc code, std::string cause, std::string next_step);

  Errc code_;
  std::shared_ptr<const Words> words_;
};

template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Error error) : error_(std::move(error)) {}
  Result(Errc code) : error_(code) {}

  bool ok() const { return value_.has_value(); }
  const Error& error() const {
    INVARIANT(!ok());
    return error_;
  }

  T& operator*() {
    INVARIANT(ok());
    return *value_;
  }
  const T& operator*() const {
    INVARIANT(ok());
    return *value_;
  }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }

 private:
  std::optional<T> value_;
  Error error_{Errc::io};
};

template <>
class [[nodiscard]] Result<void> {
 public:
  Result() = default;
  Result(Error error) : ok_(false), error_(std::move(error)) {}
  Result(Errc code) : ok_(false), error_(code) {}

  bool ok() const { return ok_; }
  const Error& error() const {
    INVARIANT(!ok());
    return error_;
  }

 private:
  bool ok_ = true;
  Error error_{Errc::io};
};

using Status = Result<void>;

inline Status success() {
  return {};
}

}  // namespace mostfs

// TRY(expression) passes an error on to the caller. TRY_ASSIGN(declaration, expression) also takes
// the value. The CO_ forms are for coroutines.
#define TRY(...) MOSTFS_TRY(return, MOSTFS_UNIQUE(__COUNTER__), __VA_ARGS__)
#define CO_TRY(...) MOSTFS_TRY(co_return, MOSTFS_UNIQUE(__COUNTER__), __VA_ARGS__)
#define TRY_ASSIGN(target, ...) \
  MOSTFS_TRY_ASSIGN(return, MOSTFS_UNIQUE(__COUNTER__), target, __VA_ARGS__)
#define CO_TRY_ASSIGN(target, ...) \
  MOSTFS_TRY_ASSIGN(co_return, MOSTFS_UNIQUE(__COUNTER__), target, __VA_ARGS__)

// NOLINTBEGIN(bugprone-macro-parentheses,performance-*): arguments may be keywords, or variables.
#define MOSTFS_UNIQUE(number) MOSTFS_UNIQUE_EXPANDED(number)
#define MOSTFS_UNIQUE_EXPANDED(number) outcome_##number
#define MOSTFS_TRY(leave, outcome, ...)       \
  do {                                        \
    const auto outcome = (__VA_ARGS__);       \
    if (!outcome.ok()) leave outcome.error(); \
  } while (false)
#define MOSTFS_TRY_ASSIGN(leave, outcome, target, ...) \
  auto outcome = (__VA_ARGS__);                        \
  if (!outcome.ok()) leave outcome.error();            \
  target = std::move(*outcome)
// NOLINTEND(bugprone-macro-parentheses,performance-*)
