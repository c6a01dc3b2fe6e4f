#include "extent/space/block_ledger.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

// This much freed space is worth a commit of its own, which makes it usable again soon.
constexpr uint64_t kEagerFreeBlocks = 32 * kMiB / kBlockBytes;

Key blocks_key(ExtentId extent) {
  return volume_key(Kind::blocks, raw(extent));
}

}  // namespace

std::string encode_used_blocks(const BlockSet& used) {
  return used == BlockSet::all() ? std::string() : std::string(format::encode(used.bitmap()));
}

std::optional<BlockSet> decode_used_blocks(std::string_view value) {
  if (value.empty()) return BlockSet::all();
  const auto bitmap = format::decode<format::Bitmap>(value);
  return bitmap ? std::optional(BlockSet(*bitmap)) : std::nullopt;
}

Task<Status> BlockLedger::load() {
  const Key first = volume_key(Kind::blocks);
  return store_.scan(first, first.last_of_kind(), [this](const Record& record) -> Status {
    const std::optional<BlockSet> blocks = decode_used_blocks(record.value);
    const auto extent = static_cast<ExtentId>(record.key.offset);
    if (!blocks || record.key.offset >= table_.id_limit() || !table_.exists(extent)) {
      return damaged_record(record.key);
    }
    occupied_count(extent) = static_cast<uint16_t>(blocks->count());
    used_blocks_ += blocks->count();
    return success();
  });
}

Task<Result<BlockSet>> BlockLedger::occupancy(ExtentId extent) const {
  return store_.transact(
      Intent::read, [=, this](Transaction& transaction) { return occupancy(transaction, extent); });
}

Result<BlockSet> BlockLedger::occupancy(Transaction& transaction, ExtentId extent) const {
  TRY_ASSIGN(const BlockSet in_runs, used(transaction, extent));
  const auto held = held_.find(extent);
  return held == held_.end() ? in_runs : in_runs | held->second;
}

uint32_t BlockLedger::free_in(ExtentId extent) const {
  return kBlocksPerExtent -
         (raw(extent) < occupied_counts_.size() ? occupied_counts_[raw(extent)] : 0);
}

void BlockLedger::hold(const ExtentRange& range) {
  held_[range.extent] |= BlockSet(range.blocks);
  occupied_count(range.extent) += range.blocks.count;
}

void BlockLedger::release(const ExtentRange& range) {
  unhold(range);
  occupied_count(range.extent) -= range.blocks.count;
  if (on_release) on_release(range.extent);
}

Status BlockLedger::use(Transaction& transaction, const ExtentRange& range) {
  TRY_ASSIGN(const BlockSet before, used(transaction, range.extent));
  transaction.depend_on(ExtentTable::key_of(range.extent));
  transaction.put(blocks_key(range.extent), encode_used_blocks(before | BlockSet(range.blocks)));
  transaction.then([this, range] {
    unhold(range);
    used_blocks_ += range.blocks.count;
  });
  return success();
}

Status BlockLedger::free(Transaction& transaction, const ExtentRange& range) {
  TRY_ASSIGN(const BlockSet before, used(transaction, range.extent));
  if (!before.contains(BlockSet(range.blocks))) return damaged_record(blocks_key(range.extent));
  const BlockSet after = before - BlockSet(range.blocks);
  if (after.empty()) {
    transaction.erase(blocks_key(range.extent));
  } else {
    transaction.put(blocks_key(range.extent), encode_used_blocks(after));
  }
  transaction.then([this, range] { free_when_durable(range); });
  return success();
}

Result<BlockSet> BlockLedger::used(Transaction& transaction, ExtentId extent) const {
  const std::optional<std::string_view> value = transaction.get(blocks_key(extent));
  if (!value) return BlockSet();
  const std::optional<BlockSet> blocks = decode_used_blocks(*value);
  if (!blocks) return damaged_record(blocks_key(extent));
  return *blocks;
}

void BlockLedger::unhold(const ExtentRange& range) {
  BlockSet& held = held_.at(range.extent);
  held -= BlockSet(range.blocks);
  if (held.empty()) held_.erase(range.extent);
}

void BlockLedger::free_when_durable(const ExtentRange& range) {
  held_[range.extent] |= BlockSet(range.blocks);
  used_blocks_ -= range.blocks.count;
  pending_blocks_ += range.blocks.count;
  store_.when_durable(blocks_key(range.extent), [this, range] {
    pending_blocks_ -= range.blocks.count;
    release(range);
  });
  if (pending_blocks_ >= kEagerFreeBlocks) store_.commit_soon();
}

uint16_t& BlockLedger::occupied_count(ExtentId extent) {
  if (raw(extent) >= occupied_counts_.size()) occupied_counts_.resize(raw(extent) + size_t{1});
  return occupied_counts_[raw(extent)];
}

}  // namespace mostfs
