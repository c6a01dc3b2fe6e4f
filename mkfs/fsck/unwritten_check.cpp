#include "mkfs/fsck/unwritten_check.h"

#include "extent/space/block_ledger.h"

namespace mostfs {

void UnwrittenCheck::note(const Record& record) {
  const std::optional<BlockSet> blocks = decode_used_blocks(record.value);
  if (blocks && !blocks->empty()) return extents_.push_back({record.key.offset, *blocks});
  problems_.add(Fault::unwritten_bitmap, "the bitmap of unwritten blocks of extent {} is malformed",
                record.key.offset);
  draft_.erase(record.key);
}

void UnwrittenCheck::confirm(const ExtentRange& range) {
  const uint64_t id = raw(range.extent);
  const auto found = std::ranges::lower_bound(extents_, id, {}, &Extent::id);
  if (found != extents_.end() && found->id == id) found->unconfirmed -= BlockSet(range.blocks);
}

Task<Status> UnwrittenCheck::finish() {
  for (const Extent& extent : extents_) {
    if (!extent.unconfirmed.empty()) CO_TRY(co_await correct(extent));
  }
  co_return success();
}

Task<Status> UnwrittenCheck::correct(Extent extent) {
  problems_.add(Fault::unwritten_bitmap,
                "extent {} has {} blocks that are noted as unwritten, but are in no unwritten run",
                extent.id, extent.unconfirmed.count());
  const Key key = volume_key(Kind::unwritten, extent.id);
  CO_TRY_ASSIGN(const std::optional<std::string> value, co_await draft_.get(key));
  const std::optional<BlockSet> noted = value ? decode_used_blocks(*value) : std::nullopt;
  const BlockSet confirmed = noted.value_or(BlockSet()) - extent.unconfirmed;
  if (confirmed.empty()) {
    draft_.erase(key);
  } else {
    draft_.put(key, encode_used_blocks(confirmed));
  }
  co_return success();
}

}  // namespace mostfs
