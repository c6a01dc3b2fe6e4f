// Reads and changes, inside a transaction, the records that say which blocks of which extents make
// up one file.
#pragma once

#include <vector>

#include "extent/space/block_ledger.h"
#include "extent/store/transaction.h"
#include "fs/inode/live_inodes.h"

namespace mostfs {

// A run maps adjacent blocks of a file to adjacent blocks of one extent.
struct Run {
  uint64_t file_block = 0;
  ExtentRange where;
  bool unwritten = false;  // The blocks are allocated, but read as zeros.

  static std::optional<Run> decode(const Record& record);
  std::string encode() const;

  uint64_t end() const { return file_block + where.blocks.count; }
  FileBlocks blocks() const { return {file_block, end()}; }

  // Returns the part of the run that lies within `blocks`. The two must overlap.
  Run clipped_to(const FileBlocks& blocks) const;
};

// The runs and holes in some blocks of a file. Both lists are in order, and together they cover
// those blocks exactly.
struct Mapping {
  std::vector<Run> runs;
  std::vector<FileBlocks> holes;
};

class RunMap {
 public:
  RunMap(Transaction& transaction, InodeId inode) : transaction_(transaction), inode_(inode) {}

  // Returns the first run that overlaps `blocks`, without clipping it.
  Result<std::optional<Run>> first_in(const FileBlocks& blocks);
  Result<Mapping> map(const FileBlocks& blocks);

  // Puts `run` into a hole, and merges it with its neighbours where it can.
  Status insert(Run run);

  // Makes a hole of `blocks`, all of which are in one run.
  Status cut(const FileBlocks& blocks);

  // These change the blocks of `part`, all of which must be in one run, and tell the ledger.
  Status mark_written(Run part, BlockLedger& ledger);
  Status mark_unwritten(Run part, BlockLedger& ledger);

 private:
  Key key_of(const Run& run) const { return inode_key(inode_, Kind::run, run.end() - 1); }

  Transaction& transaction_;
  InodeId inode_;
};

}  // namespace mostfs
