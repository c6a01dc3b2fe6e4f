// Sends the notifications during which the kernel may wait for us to serve a request. An event loop
// must not make them, so each runs on a thread of its own, and fails if none can be started. Every
// call needs the core lock.
#pragma once

#include <vector>

#include "extent/runtime/blocking.h"
#include "fs/data/file_space.h"

namespace mostfs {

struct Session;

class Notifier {
 public:
  // Further notifications wait until one of these has ended.
  static constexpr unsigned kMostThreads = 8;

  Notifier(Session& session, Scheduler& scheduler)
      : session_(session), threads_(scheduler, kMostThreads) {}

  // Makes the kernel write the dirty pages that the range touches, and drop all of them. A range of
  // no bytes reaches to the end of the file.
  Task<Status> drop_pages(InodeId id, ByteRange range);

  // Does that for each of the ranges in turn.
  Task<Status> drop_pages(InodeId id, std::vector<ByteRange> ranges);

  // Asks the kernel to evict an inode that nothing uses. Before Linux 6.18 it fails.
  Task<Status> prune(InodeId id);

 private:
  Session& session_;
  BlockingThreads threads_;
};

}  // namespace mostfs
