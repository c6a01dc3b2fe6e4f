#include "fs/fuse/notifier.h"

#include "fs/fuse/request.h"

namespace mostfs {

Task<Status> Notifier::drop_pages(InodeId id, ByteRange range) {
  return drop_pages(id, std::vector{range});
}

Task<Status> Notifier::drop_pages(InodeId id, std::vector<ByteRange> ranges) {
  return threads_.run([this, id, ranges = std::move(ranges)] {
    session_.hooks.before_waiting();
    for (const ByteRange& range : ranges) {
      fuse_lowlevel_notify_inval_inode(session_.fuse, raw(id), static_cast<off_t>(range.offset),
                                       static_cast<off_t>(range.bytes));
    }
    return success();
  });
}

Task<Status> Notifier::prune(InodeId id) {
  return threads_.run([this, id] { return notify_prune(session_.fuse, raw(id)); });
}

}  // namespace mostfs
