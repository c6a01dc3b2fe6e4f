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

Task<std::string> Control::handle(std::string request, size_t room_bytes, InodeId inode,
                                  const Requester& requester) {
  const Result<Json> outcome = co_await answer(std::move(request), inode, requester);
  co_return encode_reply(outcome, room_bytes);
}

Task<Result<Json>> Control::answer(std::string request, InodeId inode, const Requester& requester) {
  CO_TRY_ASSIGN(const ControlRequest decoded, decode_request(request));
  CO_TRY_ASSIGN(const ControlCommand* const command, command_named(decoded.command));
  CO_TRY(co_await check_access(*command, requester));
  const ControlCall call{volume_, options_, requester, inode, decoded.arguments};
  co_return co_await command->handler(call);
}

}  // namespace mostfs
