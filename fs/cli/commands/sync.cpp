#include <unistd.h>

#include "fs/cli/commands/command.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

// Many FUSE mounts never hear of syncfs. But the first call has the kernel send its dirty pages in
// large pieces, and the second reports those that failed after the first had returned.
Status sync_volume_at(const std::string& path) {
  TRY_ASSIGN(const UniqueFd file, open_for_control(path));
  int writeback_error = ::syncfs(file.get()) == 0 ? 0 : errno;
  TRY(ask_daemon(file, {"sync"}));
  if (::syncfs(file.get()) != 0) writeback_error = errno;
  if (writeback_error != 0) return Error::from_errno(writeback_error, "some data was not written");
  return success();
}

Status run_sync(const Invocation& invocation) {
  const Status synced = sync_volume_at(invocation.operands[0]);
  return synced.ok() ? synced : synced.error().within(invocation.operands[0]);
}

}  // namespace

Command sync_command() {
  return {.name = "sync",
          .summary = "Make what has been written durable",
          .operands = {volume_operand()},
          .details =
              "It works on every mount. The kernel passes sync(1) on only to some FUSE mounts.\n\n"
              "Example:\n"
              "  cp -a photos /mnt && mostfs sync /mnt",
          .run = run_sync};
}

}  // namespace mostfs
