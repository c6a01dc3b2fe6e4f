// The FUSE requests of an administrator: the pin as an extended attribute, FITRIM, and control.
#include <linux/fs.h>
#include <sys/xattr.h>

#include "fs/control/protocol.h"
#include "fs/fuse/caller.h"
#include "fs/fuse/flag_operations.h"
#include "fs/fuse/request.h"
#include "fs/maintenance/maintenance.h"
#include "fs/maintenance/pin_names.h"

namespace mostfs {
namespace {

Task<Status> set_pin(Volume& volume, Caller caller, InodeId id, std::optional<Pin> pin,
                     int xattr_flags) {
  CO_TRY(co_await caller.check_is_administrator());
  if (!pin) co_return Errc::invalid;
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  CO_TRY(check_may_alter(inode, Alteration::other));
  const bool exists = inode.pin() != Pin::none;
  if (exists && (xattr_flags & XATTR_CREATE) != 0) co_return Errc::exists;
  if (!exists && (xattr_flags & XATTR_REPLACE) != 0) co_return Errc::no_attribute;
  co_return co_await volume.maintenance().pins.set(id, *pin);
}

// Free slots that are kept for metadata are discarded too, but df does not count them.
Task<Result<uint64_t>> trim_volume(Volume& volume, TrimRequest request) {
  CO_TRY_ASSIGN(const uint64_t bytes, co_await volume.maintenance().trimmer.trim(request));
  CO_TRY_ASSIGN(const Usage usage, co_await volume.usage());
  co_return std::min(bytes, usage.blocks * kBlockBytes);
}

void serve_permitted_trim(fuse_req_t request, fstrim_range range) {
  serve(
      request,
      [range](Volume& volume) {
        return trim_volume(volume, {range.start, range.len, range.minlen});
      },
      [range](fuse_req_t done, uint64_t bytes) {
        const fstrim_range reply{range.start, bytes, range.minlen};
        fuse_reply_ioctl(done, 0, &reply, sizeof(reply));
      },
      IfKilled::answer_at_once);
}

// It has two steps, since the caller must stay alive until it has been looked up.
void serve_trim(fuse_req_t request, const void* input) {
  fstrim_range range{};
  std::memcpy(&range, input, sizeof(range));
  serve(
      request, [caller = Caller(request)](Volume&) { return caller.check_is_administrator(); },
      [range](fuse_req_t permitted) { serve_permitted_trim(permitted, range); });
}

Task<Result<std::string>> run_control(const ControlHandler& control, std::string message,
                                      size_t room_bytes, InodeId inode, Caller caller) {
  co_return co_await control(std::move(message), room_bytes, inode, caller);
}

// The handler of this command can make durable only what has reached the volume.
Task<Result<std::string>> run_sync_command(Session& session, Task<Result<std::string>> command) {
  const Status pulled = co_await session.cache.pull_everything();
  const Result<std::string> reply = co_await command;
  if (!pulled.ok()) co_return encode_reply(pulled.error());
  co_return reply;
}

void serve_control(fuse_req_t request, InodeId id, std::string message, size_t room_bytes) {
  const Result<ControlRequest> decoded = decode_request(message);
  const bool is_sync = decoded.ok() && decoded->command == "sync";
  serve(
      request,
      [=, &session = Session::of(request), caller = Caller(request),
       message = std::move(message)](Volume&) {
        auto command = run_control(session.hooks.control, message, room_bytes, id, caller);
        if (!is_sync) return command;
        return run_sync_command(session, std::move(command));
      },
      [](fuse_req_t done, const std::string& reply) {
        fuse_reply_ioctl(done, 0, reply.c_str(), reply.size() + 1);
      },
      is_sync ? IfKilled::answer_at_once : IfKilled::finish);
}

void on_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, void* argument,
              fuse_file_info*, unsigned, const void* input, size_t input_bytes, size_t) {
  if (command == FITRIM && input_bytes == sizeof(fstrim_range)) return serve_trim(request, input);
  if (is_flags_ioctl(command, argument)) {
    const ConstBytes bytes(static_cast<const std::byte*>(input), input_bytes);
    return serve_flags_ioctl(request, InodeId{inode}, command, bytes);
  }
  if (!is_control_ioctl(command) || input_bytes != _IOC_SIZE(command)) {
    fuse_reply_err(request, ENOTTY);
    return;
  }
  const auto* const text = static_cast<const char*>(input);
  serve_control(request, InodeId{inode}, std::string(text, ::strnlen(text, input_bytes)),
                input_bytes);
}

}  // namespace

Task<Result<std::string>> get_pin_xattr(Volume& volume, InodeId id) {
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  if (inode.pin() == Pin::none) co_return Errc::no_attribute;
  co_return std::string(name(inode.pin()));
}

void set_pin_xattr(fuse_req_t request, InodeId id, std::string_view value, int flags) {
  serve(request, [id, flags, pin = pin_named(value), caller = Caller(request)](Volume& volume) {
    return set_pin(volume, caller, id, pin, flags);
  });
}

Task<Result<std::string>> get_heat_xattr(Session& session, InodeId id, Caller caller) {
  return run_control(session.hooks.control, R"({"command": "heat"})", kControlBytes, id,
                     std::move(caller));
}

void add_maintenance_operations(fuse_lowlevel_ops& operations) {
  operations.ioctl = on_ioctl;
}

}  // namespace mostfs
