#include "fs/maintenance/scrub.h"

#include "fs/maintenance/run_walk.h"

namespace mostfs {
namespace {

constexpr uint64_t kScrubPieceBlocks = 512 * kKiB / kBlockBytes;
constexpr size_t kScrubPiecesInFlight = 2;

// It goes by files and not by slots, since only their runs tell which blocks have to agree, and
// their locks keep writes away.
class DataScrub {
 public:
  DataScrub(VolumeParts parts, Progress& progress, ScrubFindings& findings)
      : parts_(parts), progress_(progress), findings_(findings), pieces_(parts.scheduler) {}

  Task<Status> run() {
    const Status walked = co_await walk();
    CO_TRY(co_await pieces_.join());
    co_return walked;
  }

 private:
  Task<Status> walk() {
    for (RunWalk runs(parts_, progress_);;) {
      CO_TRY_ASSIGN(const std::optional<FileRun> found, co_await runs.next());
      if (!found) co_return success();
      const FileBlocks blocks = found->run.blocks();
      for (uint64_t first = blocks.first; first < blocks.end; first += kScrubPieceBlocks) {
        co_await pieces_.wait_until_fewer_than(kScrubPiecesInFlight);
        pieces_.spawn(
            check(found->inode, {first, std::min(first + kScrubPieceBlocks, blocks.end)}));
      }
    }
  }

  Task<Status> check(InodeId id, FileBlocks blocks) {
    RangeLock lock(parts_.live, id, blocks, RangeLock::Mode::shared);
    co_await lock.acquire();
    const auto map = [=](Transaction& transaction) { return RunMap(transaction, id).map(blocks); };
    CO_TRY_ASSIGN(const Mapping mapping, co_await parts_.store.transact(Intent::read, map));
    for (const Run& run : mapping.runs) {
      if (!parts_.placement.locator().exists(run.where.extent))
        co_return missing_extent(run.where.extent);
      const Contents contents = run.unwritten ? Contents::unwritten : Contents::written;
      CO_TRY_ASSIGN(const Verdict verdict, co_await parts_.placement.verify(run.where, contents));
      note(id, verdict);
      progress_.done_bytes += run.where.blocks.bytes();
    }
    progress_.total_bytes = std::max(progress_.total_bytes, progress_.done_bytes);
    co_return success();
  }

  void note(InodeId id, const Verdict& verdict) {
    if (verdict.lost + verdict.bad_copies == 0) return;
    findings_.faults.repaired += verdict.repaired;
    findings_.faults.unrepaired += verdict.lost + verdict.bad_copies - verdict.repaired;
    if (findings_.files.size() == ScrubFindings::kMostFiles && !findings_.files.contains(id))
      return;
    FileFaults& file = findings_.files[id];
    file.lost += verdict.lost;
    file.differing += verdict.differing;
    file.bad_copies += verdict.bad_copies;
  }

  VolumeParts parts_;
  Progress& progress_;
  ScrubFindings& findings_;
  TaskGroup pieces_;
};

}  // namespace

Task<Status> scrub(VolumeParts parts, Progress& progress, ScrubFindings& findings) {
  progress.total_bytes = parts.store.node_space().nodes() * format::kNodeBytes +
                         parts.allocator.ledger().used_blocks() * kBlockBytes;
  CO_TRY(co_await scrub_metadata(parts.store, progress, findings.faults));
  if (parts.store.is_writable()) CO_TRY(co_await parts.placement.drop_freed_subpages());
  DataScrub data(parts, progress, findings);
  CO_TRY(co_await data.run());
  progress.total_bytes = progress.done_bytes;
  if (parts.store.devices().failure()) co_return *parts.store.devices().failure();
  co_return success();
}

}  // namespace mostfs
