// Pipes in which the data of a write can wait without taking any of the daemon's memory.
//
// When a cached write is spliced from /dev/fuse into a pipe, the pipe only refers to the pages that
// the kernel has anyway. A direct write's data is copied to pages of the kernel's.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

#include "extent/device/buffer.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

class Pipe;

// Makes pipes, bounds their number, and keeps a few empty ones for reuse. Any thread may use it.
class PipeStock {
 public:
  // Finds out what pipes this process can have, and raises its limit on descriptors for them.
  PipeStock();

  // The most data that the kernel may put in one request. It fails one that does not fit the pipe.
  size_t largest_transfer_bytes() const { return largest_transfer_bytes_; }

  // Returns an empty pipe with room for any request, if one can be had.
  std::optional<Pipe> take();

  // Counts the copies that the kernel has made of direct writes. No pipe can be had while they take
  // an eighth of the machine's memory.
  void add_copied_bytes(int64_t bytes) { copied_bytes_ += bytes; }

  // Stops giving out pipes. Call it when the system turns out to forbid splicing.
  void give_up() { most_taken_ = 0; }

 private:
  friend class Pipe;
  struct Ends {
    UniqueFd outlet;
    UniqueFd inlet;
  };

  static std::optional<Ends> open_pipe(size_t bytes);

  size_t largest_transfer_bytes_;
  std::atomic<size_t> most_taken_ = 0;
  std::atomic<size_t> taken_ = 0;
  int64_t most_copied_bytes_;
  std::atomic<int64_t> copied_bytes_ = 0;

  std::mutex mutex_;  // Guards what follows.
  std::vector<Ends> spares_;
};

// Holds one request, or what is left of it. It goes back to its stock when it is destroyed.
class Pipe {
 public:
  Pipe(PipeStock& stock, PipeStock::Ends ends) : stock_(stock), ends_(std::move(ends)) {}
  Pipe(Pipe&&) noexcept = default;
  Pipe& operator=(Pipe&&) = delete;
  ~Pipe();

  // Moves the next request into the pipe, and returns its size.
  Result<size_t> fill_from(int fuse_fd);

  // Moves the next bytes of the request out of the pipe.
  Status read(Bytes into);

  // Call it when the write may have to wait; the write is then "parked". If many pipes are in use,
  // this one shrinks and closes its inlet, so it cannot be used again.
  void park();

 private:
  PipeStock& stock_;
  PipeStock::Ends ends_;
  size_t held_bytes_ = 0;
};

}  // namespace mostfs
