// Empties the sources of one batch, step by step.
//
// The sources are closed to new data for as long as the evacuation exists. Its first steps walk
// through all runs, to find those in the sources. Each further step relocates the runs of one
// source, which the allocator then destroys like any extent that has become empty.
//
// A caller who is out of space may be waiting for the evacuation, with blocks locked. So it never
// waits long for a lock, and never asks anybody else for space.
#pragma once

#include <deque>
#include <unordered_map>

#include "fs/maintenance/relocation.h"
#include "fs/maintenance/run_walk.h"
#include "fs/maintenance/waste.h"

namespace mostfs {

// Whether data may go into new extents while there are free slots. It then lies in order and is
// written in large pieces, but the slots come back later than if it filled the receivers' gaps.
enum class NewExtents { allowed, forbidden };

class Evacuation {
 public:
  Evacuation(VolumeParts parts, CompactionBatch batch, NewExtents new_extents,
             const Progress& progress);
  Evacuation(const Evacuation&) = delete;
  ~Evacuation();

  bool is_over() const { return !walk_ && queue_.empty(); }

  // Returns the bytes that it has copied. A source that is locked or cannot be read is passed over,
  // and an error means that it is no use going on.
  Task<Result<uint64_t>> step();

  // Returns how many more extents it has emptied than created. An extent counts once the relocation
  // of its runs is durable.
  uint64_t slots_gained() const;

 private:
  struct LocatedBlocks {
    InodeId inode;
    FileBlocks blocks;
  };

  struct Source {
    uint32_t blocks = 0;  // How many were occupied at the start.
    uint32_t blocks_found = 0;
    std::vector<LocatedBlocks> runs;
  };

  Task<Status> find_some_runs();
  void note_run(const FileRun& found);
  Source take_source(ExtentId extent);
  Task<Result<uint64_t>> empty_source(ExtentId extent, std::span<const LocatedBlocks> runs);
  Task<Status> lock_runs(std::span<const LocatedBlocks> runs, std::deque<RangeLock>& locks);
  Task<Status> plan(ExtentId extent, LocatedBlocks located, std::vector<Relocation>& relocations);
  Task<Result<Reservation>> reserve(FileBlocks blocks);

  VolumeParts parts_;
  CompactionBatch batch_;
  NewExtents new_extents_;
  std::optional<RunWalk> walk_;

  // These are the sources that have yet to be emptied. The queue has them in the order in which the
  // walk came upon them, so that a file's blocks stay in order.
  std::unordered_map<ExtentId, Source> sources_;
  std::deque<ExtentId> queue_;
  uint64_t runs_found_ = 0;
  uint64_t blocks_to_find_ = 0;
  uint64_t blocks_to_place_ = 0;

  std::optional<ExtentId> filling_;
  uint64_t extents_created_ = 0;
  uint32_t failures_ = 0;
  Duration lock_patience_;
};

}  // namespace mostfs
