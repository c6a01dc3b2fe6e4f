// Which blocks of which extents make up one file, inside a transaction.
#pragma once

#include <vector>

#include "extent/store/transaction.h"
#include "fs/inode/live_inodes.h"

namespace mostfs {

// Adjacent file blocks in adjacent blocks of one extent.
struct Run {
  uint64_t file_block = 0;
  ExtentRange where;
  bool unwritten = false;  // Allocated, but reads as zeros.

  static std::optional<Run> decode(const Record& record);
  std::string encode() const;

  uint64_t end() const { return file_block + where.blocks.count; }
  FileBlocks blocks() const { return {file_block, end()}; }

  // The part of it within `blocks`, which it overlaps.
  Run clipped_to(const FileBlocks& blocks) const;
};

// What some blocks of a file are. Both lists are in order, and together they cover them exactly.
struct Mapping {
  std::vector<Run> runs;
  std::vector<FileBlocks> holes;
};

class RunMap {
 public:
  RunMap(Transaction& transaction, InodeId inode) : transaction_(transaction), inode_(inode) {}

  // The first run that overlaps `blocks`, whole.
  Result<std::optional<Run>> first_in(const FileBlocks& blocks);
  Result<Mapping> map(const FileBlocks& blocks);

  // Into a hole. It merges with its neighbours where it can.
  Status insert(Run run);

  // Makes a hole of `blocks`, all of which are in one run.
  Status cut(const FileBlocks& blocks);

  // Of all of `part`, which is in one run.
  Status set_unwritten(Run part, bool unwritten);

 private:
  Key key_of(const Run& run) const { return inode_key(inode_, Kind::run, run.end() - 1); }

  Transaction& transaction_;
  InodeId inode_;
};

}  // namespace mostfs
