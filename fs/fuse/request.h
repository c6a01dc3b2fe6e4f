// The life of one FUSE request: it arrives without the core lock, does its work under it, and is
// answered without it again. This is where an Error becomes an errno.
#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <type_traits>

#include "fs/fuse/caller.h"
#include "fs/fuse/kernel_cache.h"
#include "fs/fuse/kernel_protocol.h"
#include "fs/fuse/kill_watch.h"
#include "fs/fuse/server.h"
#include "fs/fuse/transfer.h"
#include "fs/volume.h"

namespace mostfs {

class Caller;

// Nothing but this daemon changes the volume, so the kernel may cache what it learns.
constexpr double kCacheSeconds = 365.0 * 24 * 60 * 60;

// What all requests of one mount share.
struct Session {
  Core& core;
  Volume& volume;
  const ServerSettings& settings;
  const ServerHooks& hooks;
  EventLoop* first_loop;
  fuse_session* fuse = nullptr;
  std::atomic<uint64_t> requests_under_way = 0;
  KernelAbilities kernel;
  KernelCache cache{*this};
  KillWatch kills{*this, core.scheduler};
  Transfers transfers{core.scheduler};
  BlockingThreads caller_lookups{core.scheduler, Caller::kMostLookups};

  static Session& of(fuse_req_t request) {
    return *static_cast<Session*>(fuse_req_userdata(request));
  }
};

// The request that this thread is giving to libfuse. Its bytes are overwritten by the next one.
struct Arrival {
  Buffer buffer;  // A write's data begins at its second block. A large write takes it away.
  std::optional<Pipe> pipe;  // If there is one, a write's data is here instead.
  RequestExtras extras;

  static Arrival& current();
};

template <class Value, class Reply>
void send_answer(fuse_req_t request, Result<Value>& result, Reply& reply) {
  if (!result.ok()) {
    fuse_reply_err(request, static_cast<int>(result.error().code()));
  } else if constexpr (std::is_void_v<Value>) {
    reply(request);
  } else {
    reply(request, *result);
  }
}

// Serves one request. `work` takes the Volume and returns a Task with a Result, and runs under the
// core lock. If it succeeds, `reply` runs without the lock, and gets the Result's value if there is
// one. Both must own what they capture.
template <class Work, class Reply>
Detached serve(fuse_req_t request, Work work, Reply reply, IfKilled if_killed = IfKilled::finish) {
  Session& session = Session::of(request);
  ++session.requests_under_way;
  co_await EventLoop::enter_core();
  KillWatch::Waiter waiter;
  session.kills.note_request(waiter, request, if_killed);
  auto result = co_await work(session.volume);
  waiter.unlink();
  const std::optional<uint64_t> free_bytes = session.cache.news_of_free_bytes();
  co_await EventLoop::leave_core();
  if (free_bytes) session.hooks.free_space_changed(*free_bytes);
  if (!waiter.is_answered) send_answer(request, result, reply);
  --session.requests_under_way;
}

// This form answers only whether the work succeeded.
template <class Work>
void serve(fuse_req_t request, Work work, IfKilled if_killed = IfKilled::finish) {
  serve(request, std::move(work), [](fuse_req_t done) { fuse_reply_err(done, 0); }, if_killed);
}

// Returns the thread that made the request, or 0 if it is outside our PID namespace.
inline pid_t thread_of(fuse_req_t request) {
  return fuse_req_ctx(request)->pid;
}

struct stat stat_of(const Inode& inode);
fuse_entry_param entry_of(const Inode& inode);

// Makes the kernel ask for the inode's attributes again. It does not wait for any request.
void invalidate_attributes(const Session& session, fuse_ino_t inode);

// Returns the first draft of the handle for an OPEN or a CREATE that asks for `file`. Its number
// says only whether it can write, and open_handle() adds the rest.
fuse_file_info handle_for(fuse_file_info file);
inline bool is_for_writing(const fuse_file_info& handle) {
  return handle.fh != 0;
}

// Makes everything durable that programs have written, including what the kernel has cached.
Task<Status> sync_mount(Session& session);

void add_name_operations(fuse_lowlevel_ops& operations);
void add_attribute_operations(fuse_lowlevel_ops& operations);
void add_data_operations(fuse_lowlevel_ops& operations);
void add_transfer_operations(fuse_lowlevel_ops& operations);
void add_maintenance_operations(fuse_lowlevel_ops& operations);

// These serve the extended attribute that holds a pin, and are in maintenance_operations.cpp.
Task<Result<std::string>> get_pin_xattr(Volume& volume, InodeId id);
void set_pin_xattr(fuse_req_t request, InodeId id, std::string_view value, int flags);
Task<Result<std::string>> get_heat_xattr(Session& session, InodeId id, Caller caller);

}  // namespace mostfs
