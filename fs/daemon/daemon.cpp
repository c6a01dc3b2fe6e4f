#include "fs/daemon/daemon.h"

#include <fmt/core.h>
#include <sys/prctl.h>

#include <atomic>
#include <csignal>

#include "extent/member/held_devices.h"
#include "extent/runtime/event_loop.h"
#include "extent/runtime/log.h"
#include "extent/runtime/random.h"
#include "fs/control/control.h"
#include "fs/daemon/abort_guard.h"
#include "fs/daemon/heap.h"
#include "fs/daemon/kernel_mount.h"
#include "fs/daemon/next_steps.h"
#include "fs/daemon/own_scope.h"
#include "fs/daemon/unmount.h"
#include "fs/fuse/server.h"
#include "fs/volume.h"
#include "tuner/tuner_thread.h"

namespace mostfs {
namespace {

class Daemon {
 public:
  Daemon(const MountRequest& request, Core& core, EventLoop& loop, HeldDevices& devices,
         Volume& volume)
      : request_(request), core_(core), loop_(loop), devices_(devices), volume_(volume) {}

  // Closes the volume, whatever happens.
  Status run(const std::function<void()>& serving) {
    const Status served = with_next_step(MountStage::kernel, mount_and_serve(serving));
    finish();
    return served.ok() ? *closed_ : served;
  }

 private:
  Status mount_and_serve(const std::function<void()>& serving) {
    TRY(tuner_.emplace(loop_, volume_.tuner()).start());
    UnmountOnSignal unmounter;
    TRY(unmounter.start());
    TRY_ASSIGN(KernelMount mount, mount_in_kernel(request_, devices_.lock_of(request_.device)));
    devices_.announce_serving(mount.number);

    unmounter.arm(mount.number);
    const Status served = serve(mount, unmounter, serving);
    // Nothing may wait for an answer any longer, least of all an unmount of our own.
    mount.connection = UniqueFd();
    if (!served.ok()) detach_mount(mount.number);
    return served;
  }

  Status serve(const KernelMount& mount, UnmountOnSignal& unmounter,
               const std::function<void()>& serving) {
    const VolumeStatus status = volume_.status();
    if (status.degraded) log(Severity::warning, *status.degraded);
    Control control(volume_, request_.options);
    AbortGuard guard(mount.number);
    ServerHooks hooks;
    hooks.control = std::bind_front(&Control::handle, &control);
    hooks.serving = [&] {
      raise_readahead(mount);
      serving();
      log(Severity::info, fmt::format("serving {} and {} on {}", status.devices.performance.path,
                                      status.devices.capacity.path, request_.directory));
    };
    hooks.free_space_changed = [&](uint64_t free_bytes) {
      dirty_limit_bytes_ = budget_dirty_pages(mount, free_bytes);
    };
    hooks.dirty_limit_bytes = [&] { return dirty_limit_bytes_.load(); };
    hooks.before_waiting = [&] { guard.cover_this_thread(); };
    hooks.is_cutting_off = [&] { return unmounter.is_cutting_off(); };
    hooks.caught_up = [&] { unmounter.note_caught_up(); };
    hooks.lull = trim_heap;
    hooks.finish = [&] {
      unmounter.disarm();
      finish();
    };
    const Options& options = request_.options;
    const ServerSettings settings{options.threads, options.parallel_direct, options.writeback};
    return serve_fuse(core_, volume_, mount.connection.get(), settings, hooks);
  }

  // The devices are free when this returns, which on fuseblk is before umount does.
  void finish() {
    if (closed_) return;
    devices_.announce_finishing();
    tuner_.reset();
    closed_ = loop_.run(volume_.close());
    devices_.release();
  }

  const MountRequest& request_;
  Core& core_;
  EventLoop& loop_;
  HeldDevices& devices_;
  Volume& volume_;
  std::optional<TunerThread> tuner_;
  std::optional<Status> closed_;
  std::atomic<uint64_t> dirty_limit_bytes_ = 0;
};

// This must come before any thread is started, since threads inherit these settings.
Status prepare_daemon_process() {
  defer_stop_signals();
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Keeps our allocations from waiting for writeback that only we can serve. It takes privilege.
  ::prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
  prepare_heap();
  if (::chdir("/") != 0)
    return Error::from_errno(errno, "/").with_next_step("let this user search the root directory");
  return success();
}

}  // namespace

Status run_daemon(const MountRequest& request, const std::function<void()>& serving) {
  const Options& options = request.options;
  const Access access = options.volume.read_only ? Access::read_only : Access::read_write;
  MemberRequest wanted{request.device, options.device, access, options.device_wait};
  wanted.degraded = options.degraded;
  TRY_ASSIGN(Members members, with_next_step(MountStage::members, open_members(wanted)));
  const PerTier<Device*> pair = devices_of(members);
  HeldDevices devices(std::move(members));
  if (const Status moved = enter_own_scope(request); !moved.ok()) {
    log(Severity::warning,
        moved.error().message() + "; the daemon will stop with the login or service that ran it");
  }
  TRY(prepare_daemon_process());

  Core core;
  TRY_ASSIGN(const auto loop, with_next_step(MountStage::process, EventLoop::create(core)));
  auto opening = Volume::open(core.scheduler, pair, options.volume, unpredictable_seed(), &devices);
  TRY_ASSIGN(const auto volume, with_next_step(MountStage::volume, loop->run(std::move(opening))));
  TRY(Daemon(request, core, *loop, devices, *volume).run(serving));
  log(Severity::info, "unmounted " + request.directory);
  return success();
}

}  // namespace mostfs
