#include "fs/maintenance/run_walk.h"

namespace mostfs {
namespace {

constexpr uint64_t kRecordsWalkedPerTurn = 256;

struct WalkedRecord {
  Key key;
  std::optional<Run> run;
};

Result<std::optional<WalkedRecord>> first_record_from(Transaction& transaction, const Key& key) {
  const std::optional<Record> record = transaction.seek(key, kLastKey);
  if (!record) return std::optional<WalkedRecord>();
  if (record->key.kind != Kind::run) return std::optional(WalkedRecord{record->key});
  const std::optional<Run> run = Run::decode(*record);
  if (!run) return damaged_record(record->key);
  return std::optional(WalkedRecord{record->key, run});
}

}  // namespace

Task<Result<std::optional<FileRun>>> RunWalk::next() {
  const auto find = [this](Transaction& transaction) {
    return first_record_from(transaction, next_);
  };
  while (next_.object != format::kVolumeObject) {
    if (++records_seen_ % kRecordsWalkedPerTurn == 0) co_await parts_.scheduler.yield();
    CO_TRY(progress_.check());
    CO_TRY_ASSIGN(const auto found, co_await parts_.store.transact(Intent::read, find));
    if (!found) break;
    const Key key = found->key;
    if (!found->run) {
      next_ = {key.kind < Kind::run ? key.object : key.object + 1, Kind::run, 0};
      continue;
    }
    // The run may have been merged with the one before it since that was returned.
    const FileBlocks unseen{.first = key.object == next_.object ? next_.offset : 0};
    next_ = key.next();
    co_return std::optional(FileRun{InodeId{key.object}, found->run->clipped_to(unseen)});
  }
  co_return std::optional<FileRun>();
}

}  // namespace mostfs
