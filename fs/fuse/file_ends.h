// While the kernel holds writes that extend a file, the file is longer than we know. Two requests
// depend on where it really ends, and this finds that out for them. All of it needs the core lock.
#pragma once

#include <fuse_lowlevel.h>

#include <optional>
#include <unordered_map>

#include "fs/data/file_space.h"

namespace mostfs {

struct Session;

// Only a read that bypasses the kernel's cache names its owner. O_DIRECT would not tell, since a
// mapping of such a handle is filled through the cache.
inline bool is_direct_read(const fuse_file_info& file) {
  return file.lock_owner != 0;
}

class FileEnds {
 public:
  FileEnds(Session& session, Scheduler& scheduler)
      : session_(session), search_ended_(scheduler), answered_(scheduler) {}

  // Call it before a direct read, which is then short only at the true end. It may wait for writes,
  // so the caller must hold nothing that they need. That rules out a read that fills the cache, for
  // which the kernel has locked pages.
  Task<Status> prepare_direct_read(InodeId id, ByteRange range);

  // Calls FileSpace::truncate(), which frees the space reserved past the new end unless the file
  // grows. Whether it grows is decided here by its true size, with the cached writes.
  Task<Status> truncate(InodeId id, uint64_t size_bytes, FileSpace::Amendment amend);

  // Takes the kernel's answer to a RETRIEVE notification, which names the bytes that it has cached.
  void note_retrieved(InodeId id, ByteRange range);

 private:
  struct Question {
    uint64_t offset = 0;
    std::optional<bool> is_cached;
  };

  Task<Status> wait_for_turn_to_search();
  Task<Status> pull_until_size(InodeId id, ByteRange range);
  Task<Result<bool>> only_seems_to_grow(InodeId id, uint64_t size_bytes);
  Task<bool> is_byte_cached(InodeId id, uint64_t offset);

  Session& session_;
  unsigned searches_ = 0;  // A search is a read that pulls dirty pages to find the end.
  TimePoint stuck_at_;     // If no search has ended by then, a waiting read gives up.
  Signal search_ended_;
  std::unordered_map<InodeId, Question> questions_;  // One for each truncation that is asking.
  Signal answered_;
};

}  // namespace mostfs
