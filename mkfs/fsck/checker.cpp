#include "mkfs/fsck/checker.h"

#include "extent/format/codec.h"
#include "fs/volume.h"
#include "mkfs/fsck/feature_check.h"
#include "mkfs/fsck/foundation.h"
#include "mkfs/fsck/name_check.h"
#include "mkfs/fsck/record_check.h"

namespace mostfs {

class Checker::Work {
 public:
  Work(Scheduler& scheduler, PerTier<Device*> devices, uint64_t seed, Progress progress)
      : scheduler_(scheduler),
        devices_(scheduler, devices),
        seed_(seed),
        progress_(std::move(progress)) {}

  Task<Status> check() {
    CO_TRY_ASSIGN(foundation_, co_await read_superblocks(devices_, problems));
    CO_TRY(check_features_are_known(foundation_.newest));
    CO_TRY(co_await read_checkpoint(devices_, foundation_, problems));
    Superblock start = foundation_.newest;
    start.root = foundation_.root;
    SoundTree tree = co_await survey_tree(scheduler_, devices_, start, problems, pass("tree"));
    const std::vector<format::Cell> nodes = tree.cells;
    draft_.emplace(scheduler_, devices_, std::move(tree), std::move(foundation_.journal));
    space_.emplace(*draft_, problems, start, nodes);
    co_return co_await check_records();
  }

  Task<Status> repair() {
    CO_TRY_ASSIGN(const NodePointer root, co_await draft_->write(space_->data_slots()));
    co_return co_await publish_repair(scheduler_, devices_, foundation_, root, seed_);
  }

  Problems problems;
  Totals totals;

 private:
  ShareDone pass(std::string_view name) const {
    return [this, name](double share) {
      if (progress_) progress_(name, share);
    };
  }

  Task<Status> check_records() {
    const uint64_t salt = foundation_.newest.salt;
    const Timestamp now = scheduler_.calendar_time();
    Census census;
    UnwrittenCheck unwritten(*draft_, problems);
    OldBytesReport old_bytes(problems);
    RecordCheck records({*draft_, problems, *space_, unwritten, old_bytes, salt, now}, census);
    CO_TRY(co_await records.run(pass("inodes")));
    old_bytes.finish();
    CO_TRY(co_await space_->check_bitmaps());
    CO_TRY(co_await unwritten.finish());

    const uint64_t next_inode = check_counters(records.counters(), census);
    NameCheck names(*draft_, problems, census, salt, now, InodeId{next_inode});
    CO_TRY(co_await names.run(pass("names")));
    const format::Counters counters{std::max(next_inode, raw(census.inodes.back().id) + 1),
                                    census.inodes.size()};
    draft_->put(volume_key(Kind::counters), format::encode(counters));
    totals = {census.inodes.size(), space_->used_blocks() * kBlockBytes};
    co_return co_await add_missing_features(*draft_, census, foundation_.newest, problems);
  }

  // Returns the first inode number that was never used.
  uint64_t check_counters(const std::optional<format::Counters>& counters, const Census& census) {
    const uint64_t least = raw(census.inodes.back().id) + 1;
    if (!counters || counters->next_inode < least || counters->next_inode >= kInodeLimit) {
      problems.add(Fault::counters, "the next inode number is missing, taken or impossible");
      return least;
    }
    if (counters->inode_count != census.inodes.size()) {
      problems.add(Fault::counters, "the volume has {} inodes, but records {}",
                   census.inodes.size(), counters->inode_count.value());
    }
    return counters->next_inode;
  }

  Scheduler& scheduler_;
  DevicePair devices_;
  uint64_t seed_;
  Progress progress_;
  Foundation foundation_;
  std::optional<Draft> draft_;
  std::optional<SpaceCheck> space_;
};

Checker::Checker(Scheduler& scheduler, PerTier<Device*> devices, uint64_t seed, Progress progress)
    : work_(std::make_unique<Work>(scheduler, devices, seed, std::move(progress))) {}

Checker::~Checker() = default;

Task<Status> Checker::check() {
  return work_->check();
}

const std::vector<Problem>& Checker::problems() const {
  return work_->problems.list();
}

Checker::Totals Checker::totals() const {
  return work_->totals;
}

Task<Status> Checker::repair() {
  return work_->repair();
}

Task<Result<std::vector<Problem>>> check_volume(Scheduler& scheduler, PerTier<Device*> devices) {
  Checker checker(scheduler, devices, 0);
  CO_TRY(co_await checker.check());
  co_return checker.problems();
}

Task<bool> needs_check(Scheduler& scheduler, PerTier<Device*> devices) {
  DevicePair pair(scheduler, devices);
  Problems problems;
  const Result<Foundation> foundation = co_await read_superblocks(pair, problems);
  if (!foundation.ok() || !problems.list().empty()) co_return true;

  VolumeSettings settings;
  settings.read_only = true;
  const auto volume = co_await Volume::open(scheduler, devices, settings, 0);
  if (!volume.ok()) co_return true;
  const Status closed = co_await (*volume)->close();
  co_return !closed.ok();
}

}  // namespace mostfs
