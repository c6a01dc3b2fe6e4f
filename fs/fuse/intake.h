// Takes requests from /dev/fuse, as far as the daemon has room for them.
//
// The kernel has one queue for all requests, so not reading it holds up everybody. That is the last
// resort. Before it, writes leave their data in pipes (pipes.h), and reads wait without a buffer.
#pragma once

#include <semaphore>

#include "fs/fuse/request.h"

namespace mostfs {

// Any loop may use it, without the core lock.
class Intake {
 public:
  Intake(Session& session, int fuse_fd) : session_(session), fuse_fd_(fuse_fd) {}

  // Puts the next request into this thread's Arrival, and returns its bytes. The error is `busy` if
  // there is no room for one, and otherwise the kernel's.
  Result<Bytes> take();

  // Call it after every take(), also one that failed, once libfuse has seen the request.
  void finish();

 private:
  bool has_room() const;
  Result<Bytes> read_whole(Bytes room) const;
  Result<Bytes> read_through(Pipe pipe, Bytes room);

  Session& session_;
  int fuse_fd_;

  // Only a few loops take a request at a time, so that the others need no buffer.
  std::counting_semaphore<> turns_{ArrivalBuffers::kMostKept};
};

}  // namespace mostfs
