#include "fs/blocks/run_map.h"

#include "extent/format/codec.h"
#include "fs/inode/inode.h"

namespace mostfs {
namespace {

bool continues(const Run& run, const Run& next) {
  return run.end() == next.file_block && run.unwritten == next.unwritten &&
         run.where.extent == next.where.extent && run.where.blocks.end() == next.where.blocks.first;
}

}  // namespace

std::optional<Run> Run::decode(const Record& record) {
  const auto stored = format::decode<format::Run>(record.value);
  const uint64_t last_block = record.key.offset;
  if (!stored || last_block > kMaxFileBytes / kBlockBytes) return std::nullopt;
  const BlockRange blocks{stored->first, stored->count};
  if (blocks.count == 0 || blocks.count > last_block + 1 || blocks.end() > kBlocksPerExtent) {
    return std::nullopt;
  }
  return Run{last_block + 1 - blocks.count,
             {ExtentId{stored->extent.value()}, blocks},
             (stored->flags & format::kRunUnwritten) != 0};
}

std::string Run::encode() const {
  return std::string(format::encode(format::Run{
      raw(where.extent), static_cast<uint16_t>(where.blocks.first),
      static_cast<uint16_t>(where.blocks.count), unwritten ? format::kRunUnwritten : uint8_t{0}}));
}

Run Run::clipped_to(const FileBlocks& blocks) const {
  const uint64_t first = std::max(file_block, blocks.first);
  const BlockRange part{where.blocks.first + static_cast<uint32_t>(first - file_block),
                        static_cast<uint32_t>(std::min(end(), blocks.end) - first)};
  return {first, {where.extent, part}, unwritten};
}

Result<std::optional<Run>> RunMap::first_in(const FileBlocks& blocks) {
  if (blocks.empty()) return std::optional<Run>();
  const Key first = inode_key(inode_, Kind::run, blocks.first);
  const std::optional<Record> record = transaction_.seek(first, first.last_of_kind());
  if (!record) return std::optional<Run>();
  const std::optional<Run> run = Run::decode(*record);
  if (!run) return damaged_record(record->key);
  return run->file_block < blocks.end ? run : std::nullopt;
}

Result<Mapping> RunMap::map(const FileBlocks& blocks) {
  Mapping mapping;
  for (FileBlocks rest = blocks; !rest.empty();) {
    TRY_ASSIGN(const std::optional<Run> run, first_in(rest));
    const uint64_t hole_end = run ? run->file_block : rest.end;
    if (hole_end > rest.first) mapping.holes.push_back({rest.first, hole_end});
    if (!run) break;
    mapping.runs.push_back(run->clipped_to(rest));
    rest.first = run->end();
  }
  return mapping;
}

Status RunMap::insert(Run run) {
  if (run.file_block > 0) {
    TRY_ASSIGN(const std::optional<Run> before, first_in({run.file_block - 1, run.file_block}));
    if (before && continues(*before, run)) {
      transaction_.erase(key_of(*before));
      run.file_block = before->file_block;
      run.where.blocks = {before->where.blocks.first,
                          before->where.blocks.count + run.where.blocks.count};
    }
  }
  TRY_ASSIGN(const std::optional<Run> after, first_in({run.end(), run.end() + 1}));
  if (after && continues(run, *after)) run.where.blocks.count += after->where.blocks.count;
  transaction_.put(key_of(run), run.encode());
  return success();
}

Status RunMap::cut(const FileBlocks& blocks) {
  TRY_ASSIGN(const std::optional<Run> whole, first_in(blocks));
  if (!whole || whole->file_block > blocks.first || whole->end() < blocks.end) {
    return damaged_record(inode_key(inode_, Kind::run, blocks.end - 1));
  }
  transaction_.erase(key_of(*whole));
  for (const FileBlocks& kept :
       {FileBlocks{whole->file_block, blocks.first}, FileBlocks{blocks.end, whole->end()}}) {
    if (kept.empty()) continue;
    const Run part = whole->clipped_to(kept);
    transaction_.put(key_of(part), part.encode());
  }
  return success();
}

Status RunMap::mark_written(Run part, BlockLedger& ledger) {
  TRY(cut(part.blocks()));
  TRY(ledger.mark_written(transaction_, part.where));
  part.unwritten = false;
  return insert(part);
}

Status RunMap::mark_unwritten(Run part, BlockLedger& ledger) {
  TRY(cut(part.blocks()));
  TRY(ledger.mark_unwritten(transaction_, part.where));
  part.unwritten = true;
  return insert(part);
}

}  // namespace mostfs
