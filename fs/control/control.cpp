#include "fs/control/control.h"

#include <fmt/core.h>

#include <algorithm>

#include "fs/control/handlers.h"
#include "fs/control/protocol.h"

namespace mostfs {
namespace {

Result<const ControlCommand*> command_named(std::string_view name) {
  const auto commands = control_commands();
  const auto command = std::ranges::find(commands, name, &ControlCommand::name);
  if (command == commands.end()) {
    return Error(Errc::unsupported,
                 fmt::format("the daemon, version {}, has no command '{}'", MOSTFS_VERSION, name));
  }
  return &*command;
}

Task<Status> check_access(const ControlCommand& command, const Requester& requester) {
  if (command.access == ControlCommand::Access::anyone) co_return success();
  const Status status = co_await requester.check_is_administrator();
  if (status.ok()) co_return status;
  co_return status.error().within(
      fmt::format("only root, or the user who mounted the volume, may use '{}'", command.name));
}

}  // namespace

Control::Control(Volume& volume, Options options) : volume_(volume), options_(std::move(options)) {}

Task<std::string> Control::handle(std::string request, InodeId inode, const Requester& requester) {
  const Result<ControlRequest> decoded = decode_request(request);
  if (!decoded.ok()) co_return encode_reply(decoded.error());
  const auto command = command_named(decoded->command);
  if (!command.ok()) co_return encode_reply(command.error());
  const Status permitted = co_await check_access(**command, requester);
  if (!permitted.ok()) co_return encode_reply(permitted.error());

  const ControlCall call{volume_, options_, requester, inode, decoded->arguments};
  const Result<Json> outcome = co_await (*command)->handler(call);
  co_return encode_reply(outcome);
}

}  // namespace mostfs
