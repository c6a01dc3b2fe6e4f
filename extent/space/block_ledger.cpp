#include "extent/space/block_ledger.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

// This much freed space is worth a commit of its own, which makes it usable again soon.
constexpr uint64_t kEagerFreeBlocks = 32 * kMiB / kBlockBytes;

Key blocks_key(ExtentId extent) {
  return volume_key(Kind::blocks, raw(extent));
}

Key unwritten_key(ExtentId extent) {
  return volume_key(Kind::unwritten, raw(extent));
}

Result<BlockSet> load_block_set(Transaction& transaction, const Key& key) {
  const std::optional<std::string_view> value = transaction.get(key);
  if (!value) return BlockSet();
  const std::optional<BlockSet> blocks = decode_used_blocks(*value);
  if (!blocks) return damaged_record(key);
  return *blocks;
}

void save_block_set(Transaction& transaction, const Key& key, const BlockSet& blocks) {
  if (blocks.empty()) return transaction.erase(key);
  transaction.put(key, encode_used_blocks(blocks));
}

// Whether the record of a set would appear, or turn from an empty value into a bitmap.
bool record_grows(const BlockSet& before, const BlockSet& after) {
  return !after.empty() && (before.empty() || before == BlockSet::all());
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
  TRY_ASSIGN(const BlockSet used, load_block_set(transaction, blocks_key(extent)));
  return used | held_.of(extent);
}

Task<Result<BlockSet>> BlockLedger::data_blocks(ExtentId extent) const {
  return store_.transact(Intent::read, [=, this](Transaction& transaction) -> Result<BlockSet> {
    TRY_ASSIGN(const BlockSet used, load_block_set(transaction, blocks_key(extent)));
    TRY_ASSIGN(const BlockSet unwritten, load_block_set(transaction, unwritten_key(extent)));
    BlockSet data = used - unwritten;
    data |= held_.of(extent) - held_blank_.of(extent);
    data |= first_writes_.of(extent);
    data |= zeroed_in(extent);
    return data;
  });
}

uint32_t BlockLedger::free_in(ExtentId extent) const {
  return kBlocksPerExtent -
         (raw(extent) < occupied_counts_.size() ? occupied_counts_[raw(extent)] : 0);
}

void BlockLedger::hold(const ExtentRange& range) {
  held_.add(range);
  occupied_count(range.extent) += range.blocks.count;
}

void BlockLedger::release(const ExtentRange& range) {
  unhold(range);
  occupied_count(range.extent) -= range.blocks.count;
  if (on_release) on_release(range.extent);
}

Status BlockLedger::use(Transaction& transaction, const ExtentRange& range, Contents contents) {
  const Key key = blocks_key(range.extent);
  TRY_ASSIGN(const BlockSet before, load_block_set(transaction, key));
  transaction.depend_on(ExtentTable::key_of(range.extent));
  save_block_set(transaction, key, before | BlockSet(range.blocks));
  transaction.then([this, range] {
    unhold(range);
    used_blocks_ += range.blocks.count;
  });
  return record_contents(transaction, range, contents);
}

Status BlockLedger::free(Transaction& transaction, const ExtentRange& range) {
  const Key key = blocks_key(range.extent);
  TRY_ASSIGN(const BlockSet before, load_block_set(transaction, key));
  if (!before.contains(BlockSet(range.blocks))) return damaged_record(key);
  save_block_set(transaction, key, before - BlockSet(range.blocks));

  TRY_ASSIGN(const BlockSet unwritten, load_block_set(transaction, unwritten_key(range.extent)));
  transaction.then([this, range, unwritten] { free_when_durable(range, unwritten); });
  // Only used blocks may be in the record of unwritten ones.
  return unwritten.empty() ? success() : mark_written(transaction, range);
}

Status BlockLedger::mark_written(Transaction& transaction, const ExtentRange& range) {
  return record_contents(transaction, range, Contents::written);
}

Status BlockLedger::mark_unwritten(Transaction& transaction, const ExtentRange& range) {
  transaction.then([this, range] { keep_until_durable(range); });
  return record_contents(transaction, range, Contents::unwritten);
}

// Deleting, and writing to allocated space, must go on while room for metadata is short. So a
// record that would then have to grow is given up.
Status BlockLedger::record_contents(Transaction& transaction, const ExtentRange& range,
                                    Contents contents) {
  const Key key = unwritten_key(range.extent);
  TRY_ASSIGN(const BlockSet before, load_block_set(transaction, key));
  const BlockSet blocks(range.blocks);
  BlockSet after = contents == Contents::unwritten ? before | blocks : before - blocks;
  if (after != before && record_grows(before, after) && store_.is_short_of_room()) after = {};
  if (after != before) save_block_set(transaction, key, after);
  return success();
}

void BlockLedger::unhold(const ExtentRange& range) {
  held_.remove(range);
  held_blank_.remove(range);
}

void BlockLedger::free_when_durable(const ExtentRange& range, const BlockSet& unwritten) {
  held_.add(range);
  held_blank_.add(range.extent, (unwritten & BlockSet(range.blocks)) - zeroed_in(range.extent));
  used_blocks_ -= range.blocks.count;
  pending_blocks_ += range.blocks.count;
  store_.when_durable(blocks_key(range.extent), [this, range] {
    pending_blocks_ -= range.blocks.count;
    release(range);
  });
  if (pending_blocks_ >= kEagerFreeBlocks) store_.commit_soon();
}

// A move's record can overtake a deferred zeroing. A power cut would then bring back the written
// run, and the move must not have left its data behind.
void BlockLedger::keep_until_durable(const ExtentRange& range) {
  const auto [zeroed, is_first] = zeroed_.try_emplace(range.extent);
  zeroed->second.blocks |= BlockSet(range.blocks);
  zeroed->second.has_later_change = !is_first;
  if (is_first) await_zeroing(range.extent);
}

// Only one wait is under way for each extent, however often its blocks are zeroed.
void BlockLedger::await_zeroing(ExtentId extent) {
  store_.when_durable(unwritten_key(extent), [this, extent] {
    if (std::exchange(zeroed_.at(extent).has_later_change, false)) return await_zeroing(extent);
    zeroed_.erase(extent);
  });
}

BlockSet BlockLedger::zeroed_in(ExtentId extent) const {
  const auto zeroed = zeroed_.find(extent);
  return zeroed == zeroed_.end() ? BlockSet() : zeroed->second.blocks;
}

uint16_t& BlockLedger::occupied_count(ExtentId extent) {
  if (raw(extent) >= occupied_counts_.size()) occupied_counts_.resize(raw(extent) + size_t{1});
  return occupied_counts_[raw(extent)];
}

FirstWrites::~FirstWrites() {
  for (const ExtentRange& range : ranges_) ledger_.first_writes_.remove(range);
}

void FirstWrites::add(const ExtentRange& range) {
  ranges_.push_back(range);
  ledger_.first_writes_.add(range);
}

}  // namespace mostfs
