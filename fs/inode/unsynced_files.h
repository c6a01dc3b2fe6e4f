// Remembers what an fsync of each file would have to wait for. Whoever changes a file reports it
// here.
#pragma once

#include <unordered_map>

#include "extent/store/store.h"

namespace mostfs {

enum class SyncScope {
  data,        // As fdatasync: the bytes, the size, and the file's creation.
  everything,  // As fsync: its other attributes too, and every earlier change to a name.
};

class UnsyncedFiles {
 public:
  explicit UnsyncedFiles(Store& store) : store_(store) {}

  // Call this after writing data of the file.
  void note_writes(InodeId inode, const Durability& written);
  // Call this right after a transaction that created the file, or changed its size or its runs.
  void note_layout(InodeId inode);

  Task<Status> sync(InodeId inode, SyncScope scope);

 private:
  void prune();

  Store& store_;
  std::unordered_map<InodeId, Durability> files_;
  // Every sync waits for this too. It takes over what `files_` has no room for.
  Durability of_all_files_;
  size_t prune_at_ = 0;
};

}  // namespace mostfs
