// Reads and changes one directory's entries, inside a transaction.
#pragma once

#include "fs/inode/inode.h"
#include "fs/inode/name_table.h"

namespace mostfs {

struct DirectoryEntry {
  uint64_t position;
  InodeId inode;
  uint32_t type;  // The S_IFMT bits of the inode's mode.
  std::string_view name;
};

class Directory {
 public:
  Directory(Transaction& transaction, InodeId id, uint64_t salt);

  Result<std::optional<DirectoryEntry>> find(std::string_view name);
  Result<std::optional<DirectoryEntry>> next(uint64_t first_position);
  // Loads the inode that the entry leads to. An inode that contradicts the entry counts as damage.
  Result<Inode> load(const DirectoryEntry& entry);

  // Fails with `exists` if the name is already there.
  Status add(std::string_view name, const Inode& inode);

  // Makes a name lead to another inode. It keeps its position, and so its place in a listing.
  void repoint(uint64_t position, std::string_view name, const Inode& inode);
  void remove(uint64_t position) { table_.erase(position); }

 private:
  Result<std::optional<DirectoryEntry>> decode(
      const Result<std::optional<NamedRecord>>& found) const;

  Transaction& transaction_;
  InodeId id_;
  NameTable table_;
};

// Fails if no entry may have this name.
Status check_name(std::string_view name);

}  // namespace mostfs
