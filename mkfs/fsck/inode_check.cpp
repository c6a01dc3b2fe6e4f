#include "mkfs/fsck/inode_check.h"

#include "fs/blocks/run_map.h"

namespace mostfs {

// A deleted inode loses its records a few at a time, so its symlink and attributes may be partial.
RecordFit InodeCheck::check(const Record& record) {
  switch (record.key.kind) {
    case Kind::inode: return check_inode(record);
    case Kind::entry:
      remake_if_lost(S_IFDIR);
      return accepted_if(inode_->is_directory() && !is_deleted());
    case Kind::run:
      remake_if_lost(S_IFREG);
      if (inode_->is_regular()) check_run(record);
      return accepted_if(inode_->is_regular());
    case Kind::symlink: return check_symlink(record);
    case Kind::xattr:
      if (inode_ && !is_deleted()) xattrs_.check_name(record);
      return accepted_if(inode_.has_value());
    case Kind::xattr_part:
      if (inode_ && !is_deleted()) xattrs_.check_part(record);
      return accepted_if(inode_.has_value());
    default: return RecordFit::rejected;
  }
}

void InodeCheck::finish(Census& census) {
  if (id_ == kRootInode) remake_if_lost(S_IFDIR);
  if (!inode_) return;
  const Key key = inode_key(id_, Kind::inode);
  if (S_ISLNK(inode_->mode) && target_bytes_ == 0 && !is_deleted()) {
    context_.problems.add(Fault::symlink_target, "symbolic link {} has no target", raw(id_));
    xattrs_.erase_all();
    return context_.draft.erase(key);
  }
  const std::string before = inode_->encode();
  check_totals();
  if (const std::string after = inode_->encode(); is_remade_ || after != before) {
    context_.draft.put(key, after);
  }
  if (blocks_in_doubt_ > 0 && !is_deleted()) context_.old_bytes.add(id_, blocks_in_doubt_);
  census.add(*inode_, is_deleted());
}

// If the inode's own record is lost, the first of its other records tells what it was.
void InodeCheck::remake_if_lost(uint32_t type) {
  if (inode_) return;
  context_.problems.add(Fault::inode_lost, "inode {} is missing or malformed", raw(id_));
  inode_ = blank_inode(id_, id_ == kRootInode ? S_IFDIR : type, context_.now);
  is_remade_ = true;
}

RecordFit InodeCheck::check_inode(const Record& record) {
  if (record.key.offset != 0) return RecordFit::rejected;
  inode_ = Inode::decode(id_, record.value);
  if (inode_ && id_ == kRootInode && !inode_->is_directory()) inode_.reset();
  return accepted_if(inode_.has_value());
}

RecordFit InodeCheck::check_symlink(const Record& record) {
  if (record.key.offset != 0 || record.value.empty() ||
      record.value.size() >= format::kMaxValueBytes) {
    return RecordFit::rejected;
  }
  remake_if_lost(S_IFLNK);
  if (!S_ISLNK(inode_->mode)) return RecordFit::rejected;
  target_bytes_ = record.value.size();
  return RecordFit::accepted;
}

void InodeCheck::check_run(const Record& record) {
  const std::optional<Run> run = Run::decode(record);
  if (!run || run->file_block < runs_end_) {
    context_.problems.add(Fault::run_record,
                          "inode {} has a malformed or overlapping run that ends at block {}",
                          raw(id_), record.key.offset);
    return context_.draft.erase(record.key);
  }
  const BlockSet kept = context_.space.take(run->where);
  const bool is_whole = kept.count() == run->where.blocks.count;
  if (!is_whole) {
    context_.problems.add(
        Fault::run_blocks,
        "inode {} has {} blocks between bytes {} and {} that are lost, or another file's", raw(id_),
        run->where.blocks.count - kept.count(), run->file_block * kBlockBytes,
        run->end() * kBlockBytes);
    context_.draft.erase(record.key);
  }
  for (auto range = kept.next_range(); range; range = kept.next_range(range->end())) {
    const uint64_t first = run->file_block + (range->first - run->where.blocks.first);
    const Run part = run->clipped_to({first, first + range->count});
    if (!is_whole) context_.draft.put(inode_key(id_, Kind::run, part.end() - 1), part.encode());
    blocks_ += range->count;
    runs_end_ = part.end();
    if (part.unwritten) {
      context_.unwritten.confirm(part.where);
    } else {
      written_end_ = part.end();
      blocks_in_doubt_ += context_.space.in_doubt(part.where).count();
    }
  }
}

void InodeCheck::check_totals() {
  Inode& inode = *inode_;
  Problems follow_from_the_loss;
  Problems& problems = is_remade_ ? follow_from_the_loss : context_.problems;
  if (inode.blocks != blocks_) {
    problems.add(Fault::block_count, "inode {} has {} blocks, but records {}", raw(id_), blocks_,
                 inode.blocks);
    inode.blocks = blocks_;
  }
  const bool is_being_truncated = is_orphan_ && !is_remade_;
  if (written_end_ > divide_up(inode.size_bytes, kBlockBytes) && !is_being_truncated) {
    problems.add(Fault::file_size, "inode {} has data past its size of {} bytes", raw(id_),
                 inode.size_bytes);
    inode.size_bytes = std::min(written_end_ * kBlockBytes, kMaxFileBytes);
  }
  if (target_bytes_ != 0 && inode.size_bytes != target_bytes_) {
    problems.add(Fault::file_size, "symbolic link {} has a target of {} bytes, but records {}",
                 raw(id_), target_bytes_, inode.size_bytes);
    inode.size_bytes = target_bytes_;
  }
  xattrs_.finish();
  if (!xattrs_.empty() && !inode.has_xattrs()) {
    problems.add(Fault::xattr_flag, "inode {} hides its extended attributes", raw(id_));
    inode.flags |= format::kInodeHasXattrs;
  }
}

}  // namespace mostfs
