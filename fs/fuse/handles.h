// Opens and closes handles. This is where it is decided whether a handle goes through the kernel's
// cache, and what it may leave there.
#pragma once

#include <fuse_lowlevel.h>

#include "fs/inode/inode.h"

namespace mostfs {

struct Session;

// How a handle can put data into the kernel's cache without our hearing of it.
enum class Dirtying {
  none,
  by_mapping,  // Only by stores to a shared mapping, which never extend the file.
  by_writing,  // By write(2) as well.
};

// These two need the core lock. `handle` comes from handle_for(), and the result is the answer to
// the OPEN or CREATE.
Task<fuse_file_info> open_handle(Session& session, Inode inode, fuse_file_info handle,
                                 pid_t caller);
Task<Status> close_handle(Session& session, InodeId id, fuse_file_info handle);

Dirtying dirtying_of(const fuse_file_info& handle);

// Whether it is an O_DIRECT handle whose writes may overlap.
bool is_parallel(const fuse_file_info& handle);

// A handle is "diverted" if its writes bypass the cache although the program did not ask for that.
// This is done when space is short, so that write(2) itself gets the error. It is also done for an
// append-only file, because the cache sends whole pages, which would hide an overwrite.
bool is_diverted(const fuse_file_info& handle);

// Whether it was opened for writing while the file was append-only.
bool only_appends(const fuse_file_info& handle);

}  // namespace mostfs
