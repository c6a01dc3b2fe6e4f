#include "mkfs/fsck/record_check.h"

#include "extent/format/codec.h"
#include "fs/maintenance/last_scrub.h"
#include "fs/tenants/tenants.h"
#include "placement/heat/uses.h"

namespace mostfs {

Task<Status> RecordCheck::run(ShareDone progress) {
  const Draft::Visitor visit = [this](const Record& record) { check(record); };
  CO_TRY(co_await context_.draft.scan(kEveryKind, visit, std::move(progress)));
  if (!current_) turn_to(kRootInode);
  current_->finish(census_);

  for (const InodeId id : orphans_) {
    if (id != kRootInode && census_.inode(id) != nullptr) continue;
    context_.problems.add(Fault::stale_orphan,
                          "inode {} is noted for deletion, but is the root or does not exist",
                          raw(id));
    context_.draft.erase(volume_key(Kind::orphan, raw(id)));
  }
  co_return success();
}

void RecordCheck::check(const Record& record) {
  const Key& key = record.key;
  if (key.object == format::kVolumeObject) {
    if (check_volume_record(record) == RecordFit::accepted) return;
  } else if (key.object < kInodeLimit) {
    if (!current_) turn_to(kRootInode);
    turn_to(InodeId{key.object});
    if (current_->check(record) == RecordFit::accepted) return;
  }
  context_.problems.add(Fault::stray_record, "record ({}, {}, {}) is malformed or out of place",
                        key.object, raw(key.kind), key.offset);
  context_.draft.erase(key);
}

RecordFit RecordCheck::check_volume_record(const Record& record) {
  switch (record.key.kind) {
    case Kind::counters:
      if (record.key.offset == 0) counters_ = format::decode<format::Counters>(record.value);
      return accepted_if(record.key.offset == 0);
    case Kind::extent: context_.space.check_extent(record); return RecordFit::accepted;
    case Kind::blocks:  // SpaceCheck compares it with the runs later.
      return RecordFit::accepted;
    case Kind::unwritten: context_.unwritten.note(record); return RecordFit::accepted;
    case Kind::heat: return accepted_if(record.value.size() == format::kExtentsPerHeatRecord);
    case Kind::packed: context_.space.check_packed(record); return RecordFit::accepted;
    case Kind::uses: return accepted_if(UseMap::is_well_formed(record.value));
    case Kind::orphan: orphans_.push_back(InodeId{record.key.offset}); return RecordFit::accepted;
    case Kind::unsettled: return RecordFit::accepted;
    case Kind::budget:
      return accepted_if(record.key.offset == 0 && record.value.size() == sizeof(format::Budget));
    case Kind::replacement:
      return accepted_if(record.key.offset == 0 &&
                         record.value.size() > sizeof(format::Replacement) &&
                         static_cast<uint8_t>(record.value[0]) < kTiers.size());
    case Kind::tenant: return accepted_if(Tenant::decode(record).has_value());
    case Kind::last_scrub: return accepted_if(decode_last_scrub(record).has_value());
    default: return RecordFit::rejected;
  }
}

void RecordCheck::turn_to(InodeId id) {
  if (current_ && current_->id() == id) return;
  if (current_) current_->finish(census_);
  current_.emplace(context_, id, std::ranges::binary_search(orphans_, id));
}

}  // namespace mostfs
