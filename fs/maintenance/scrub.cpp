#include "fs/maintenance/scrub.h"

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
  struct Found {
    Key key;
    std::optional<Run> run;
  };

  static Result<std::optional<Found>> first_from(Transaction& transaction, const Key& key) {
    const std::optional<Record> record = transaction.seek(key, kLastKey);
    if (!record) return std::optional<Found>();
    if (record->key.kind != Kind::run) return std::optional(Found{record->key});
    const std::optional<Run> run = Run::decode(*record);
    if (!run) return damaged_record(record->key);
    return std::optional(Found{record->key, run});
  }

  Task<Status> walk() {
    Key next = inode_key(kRootInode, Kind::run);
    const auto find = [&](Transaction& transaction) { return first_from(transaction, next); };
    for (uint64_t steps = 1; next.object != format::kVolumeObject; ++steps) {
      if (steps % 256 == 0) co_await parts_.scheduler.yield();
      CO_TRY(progress_.check());
      CO_TRY_ASSIGN(const auto found, co_await parts_.store.transact(Intent::read, find));
      if (!found) break;
      const Key key = found->key;
      if (!found->run) {
        next = {key.kind < Kind::run ? key.object : key.object + 1, Kind::run, 0};
        continue;
      }
      const FileBlocks blocks = found->run->blocks();
      for (uint64_t first = blocks.first; first < blocks.end; first += kScrubPieceBlocks) {
        co_await pieces_.wait_until_fewer_than(kScrubPiecesInFlight);
        pieces_.spawn(
            check(InodeId{key.object}, {first, std::min(first + kScrubPieceBlocks, blocks.end)}));
      }
      next = key.next();
    }
    co_return success();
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
  DataScrub data(parts, progress, findings);
  CO_TRY(co_await data.run());
  progress.total_bytes = progress.done_bytes;
  if (parts.store.devices().failure()) co_return *parts.store.devices().failure();
  co_return success();
}

}  // namespace mostfs
