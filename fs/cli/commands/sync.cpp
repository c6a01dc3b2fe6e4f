#include <unistd.h>

#include "fs/cli/commands/command.h"
#include "fs/control/client.h"

namespace mostfs {
namespace {

// syncfs only sends the kernel's dirty pages: most FUSE mounts never hear of the call itself.
Status sync_mount(const std::string& path) {
  TRY_ASSIGN(const UniqueFd file, open_for_control(path));
  const int writeback_error = ::syncfs(file.get()) == 0 ? 0 : errno;
  TRY(ask_daemon(file, {"sync"}));
  if (writeback_error != 0) return Error::from_errno(writeback_error, "some data was not written");
  return success();
}

Status run_sync(const Invocation& invocation) {
  const Status synced = sync_mount(invocation.operands[0]);
  return synced.ok() ? synced : synced.error().within(invocation.operands[0]);
}

}  // namespace

Command sync_command() {
  return {.name = "sync",
          .summary = "Make what has been written durable",
          .operands = {volume_operand()},
          .details =
              "Use this instead of sync(1), which the kernel seldom passes on to a FUSE daemon.\n\n"
              "Example:\n"
              "  cp -a photos /mnt && mostfs sync /mnt",
          .run = run_sync};
}

}  // namespace mostfs
