// What an fsync of each file would have to wait for. Whoever changes a file says so here.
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

  // Data of the file was written.
  void note_writes(InodeId inode, const Durability& written);
  // The transaction that has just been applied created the file, or changed its size or its runs.
  void note_layout(InodeId inode);

  Task<Status> sync(InodeId inode, SyncScope scope);

 private:
  void prune();

  Store& store_;
  std::unordered_map<InodeId, Durability> files_;
  Durability of_all_files_;  // For those that `files_` had no room for.
  size_t prune_at_ = 0;
};

}  // namespace mostfs
