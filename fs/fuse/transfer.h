// A Transfer owns the memory of one read or write, from the request's arrival until its answer. A
// write that arrives with its data has memory from the start. Any other request gets it in
// provide(), after waiting for a place in a lane (lanes.h).
#pragma once

#include <memory>

#include "fs/fuse/arrival_buffers.h"
#include "fs/fuse/lanes.h"
#include "fs/fuse/pipes.h"
#include "fs/tenants/tenant_io.h"

namespace mostfs {

struct Session;

// What all transfers of a mount share. Only `lanes` and `ended` need the core lock.
struct Transfers {
  explicit Transfers(Scheduler& scheduler) : lanes(scheduler), ended(scheduler) {}

  Lanes lanes;
  Signal ended;
  PipeStock pipes;
  ArrivalBuffers arrival_buffers{pipes.largest_transfer_bytes()};

  // How many have memory and wait for nothing but the volume. These are sure to give it back,
  // whether or not further requests are read.
  std::atomic<uint64_t> with_memory = 0;

  // This much memory is held by writes whose data came with the request. They take no place in a
  // lane.
  std::atomic<uint64_t> arrived_bytes = 0;

  // How many writes have their data in a pipe.
  std::atomic<uint64_t> parked = 0;
};

class Transfer final : public MemorySource {
 public:
  // A Transfer is made and dropped on a loop's thread, without the core lock. Ender takes the lock
  // to finish the work.
  struct Ender {
    void operator()(Transfer* transfer) const { end(std::unique_ptr<Transfer>(transfer)); }
  };
  using Owned = std::unique_ptr<Transfer, Ender>;

  Transfer(Session& session, InodeId file, Direction direction, uint64_t offset, uint64_t bytes);

  static Owned for_read(Session& session, InodeId file, uint64_t offset, uint64_t bytes);

  // Takes the data of the write that is arriving on this thread, or the pipe that holds it.
  enum class Origin { cache, program };
  static Owned for_write(Session& session, InodeId file, uint64_t offset, ConstBytes data,
                         Origin origin);

  // Its memory is null until provide() has succeeded, unless a write came with its data.
  const FileBuffer& buffer() const { return buffer_; }

  Task<Result<std::byte*>> provide() override;

  // Readahead and cached writes have no caller, since they serve every user of the file.
  void set_caller(pid_t thread) { caller_ = thread; }
  pid_t caller() const override { return caller_; }

  // Runs a task that may wait for requests which the kernel has yet to send. The transfer does not
  // count in Transfers::with_memory meanwhile, so that nobody waits for it in turn.
  Task<Status> wait_for_kernel(Task<Status> task);

  // Gives up the memory and the place in a lane before the request is answered. It needs the core
  // lock.
  void release();

 private:
  static Detached end(std::unique_ptr<Transfer> transfer);

  void keep_arrived_data(ConstBytes data);
  Task<Status> wait_in_lane(uint64_t bytes);
  Task<Status> wait_for_memory(uint64_t bytes);
  Task<Status> empty_pipe();
  void drop_pipe();
  void free_memory();
  void hold(Buffer memory, size_t skipped_bytes = 0);

  Session& session_;
  InodeId file_;
  Direction direction_;
  pid_t caller_ = 0;
  FileBuffer buffer_;
  Buffer memory_;
  uint64_t arrived_bytes_ = 0;
  std::optional<Lanes::Place> place_;
  std::optional<Pipe> pipe_;
  int64_t copied_bytes_ = 0;  // The kernel has copied so much into the pipe.
};

}  // namespace mostfs
