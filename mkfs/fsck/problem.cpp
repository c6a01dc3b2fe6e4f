#include "mkfs/fsck/problem.h"

#include "extent/runtime/invariant.h"
#include "extent/runtime/log.h"

namespace mostfs {

FaultInfo info(Fault fault) {
  // clang-format off
  switch (fault) {
    case Fault::superblock_copy:  return {"superblock-copy",  true,  "write it again"};
    case Fault::marked_damaged:   return {"marked-damaged",   true,  "clear the mark"};
    case Fault::feature_bit:      return {"feature-bit",      true,  "set the bit"};
    case Fault::journal_gap:      return {"journal-gap",      false, "keep every other record"};
    case Fault::node_copy:        return {"node-copy",        true,  "use the other copy"};
    case Fault::node_key:         return {"node-key",         true,  "correct the key"};
    case Fault::node_lost:        return {"node-lost",        false, "go on without its records"};
    case Fault::root_lost:        return {"root-lost",        false, "use the checkpoint before"};
    case Fault::stray_record:     return {"stray-record",     false, "remove it"};
    case Fault::counters:         return {"counters",         true,  "correct them"};
    case Fault::extent_record:    return {"extent-record",    false, "remove the extent"};
    case Fault::extent_slot:      return {"extent-slot",      false, "give up that slot"};
    case Fault::packed_record:    return {"packed-record",    false, "remove the record"};
    case Fault::packed_place:     return {"packed-place",     false, "give up those subpages"};
    case Fault::old_bytes:        return {"old-bytes",        false, "keep the bytes that are left"};
    case Fault::block_bitmap:     return {"block-bitmap",     true,  "correct the bitmap"};
    case Fault::unwritten_bitmap: return {"unwritten-bitmap", true,  "correct the bitmap"};
    case Fault::stale_orphan:     return {"stale-orphan",     true,  "remove the note"};
    case Fault::inode_lost:       return {"inode-lost",       false, "make a new one, for root only"};
    case Fault::block_count:      return {"block-count",      true,  "correct the count"};
    case Fault::file_size:        return {"file-size",        false, "correct the size"};
    case Fault::symlink_target:   return {"symlink-target",   false, "remove the link"};
    case Fault::run_record:       return {"run-record",       false, "leave a hole"};
    case Fault::run_blocks:       return {"run-blocks",       false, "leave a hole"};
    case Fault::xattr_record:     return {"xattr-record",     false, "remove the attribute"};
    case Fault::xattr_flag:       return {"xattr-flag",       true,  "set the flag"};
    case Fault::entry_record:     return {"entry-record",     false, "remove the name"};
    case Fault::entry_position:   return {"entry-slot",       false, "enter the name again"};
    case Fault::entry_target:     return {"entry-target",     false, "remove the name"};
    case Fault::entry_type:       return {"entry-type",       true,  "correct the type"};
    case Fault::directory_names:  return {"directory-names",  false, "remove this name"};
    case Fault::directory_parent: return {"directory-parent", true,  "correct the parent"};
    case Fault::directory_loop:   return {"directory-loop",   false, "move it to lost+found"};
    case Fault::unreachable:      return {"unreachable",      false, "move it to lost+found"};
    case Fault::link_count:       return {"link-count",       true,  "correct the count"};
  }
  // clang-format on
  invariant_failed("a known fault", __FILE__, __LINE__);
}

std::string Problem::text() const {
  return fmt::format("{}: {}", info(fault).code, printable(message));
}

}  // namespace mostfs
