#include "fs/fuse/handshake.h"

#include "fs/fuse/request.h"

namespace mostfs {

void negotiate(void* session, fuse_conn_info* connection) {
  static_cast<Session*>(session)->kernel = abilities_offered(*connection);
  connection->want =
      connection->capable &
      (FUSE_CAP_ASYNC_READ | FUSE_CAP_ASYNC_DIO | FUSE_CAP_WRITEBACK_CACHE |
       FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_DONT_MASK | FUSE_CAP_POSIX_ACL | FUSE_CAP_IOCTL_DIR |
       FUSE_CAP_READDIRPLUS | FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_PARALLEL_DIROPS |
       FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_NO_OPENDIR_SUPPORT);
  if (!static_cast<Session*>(session)->settings.writeback) {
    connection->want &= ~FUSE_CAP_WRITEBACK_CACHE;
  }
  connection->max_write = static_cast<Session*>(session)->transfers.pipes.largest_transfer_bytes();
  connection->max_background = kBackgroundRequests;
  connection->congestion_threshold = kBackgroundRequests;
  connection->time_gran = 1;
}

}  // namespace mostfs
