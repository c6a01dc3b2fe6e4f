#include "extent/member/erase.h"

#include <fmt/core.h>

#include "extent/device/open_device.h"
#include "extent/member/identify.h"
#include "extent/runtime/log.h"
#include "fs/cli/commands/command.h"

namespace mostfs {
namespace {

std::string describe_member(const FileDevice& device) {
  const Result<Superblock> superblock = identify(device);
  if (!superblock.ok()) return "a part of a mostfs volume";
  const std::string label = label_of(*superblock);
  return fmt::format("the {} device of the mostfs volume {}{}", name(tier_of(*superblock)),
                     uuid_of(*superblock), label.empty() ? "" : " (" + label + ")");
}

Status run_erase(const Invocation& invocation) {
  const std::string& path = invocation.operands[0];
  TRY_ASSIGN(const auto device, open_device(path, Access::read_write));
  TRY(check_has_our_marks(*device));
  const std::string member = describe_member(*device);
  if (!invocation.flags.contains("--force")) {
    return Error(Errc::exists, fmt::format("{} is {}; use --force to erase it", path, member));
  }
  TRY(erase_our_marks(*device));
  return print_output(printable(fmt::format("{} is no longer {}", path, member)) + "\n");
}

}  // namespace

Command erase_command() {
  return {.name = "erase",
          .summary = "Make a device cease to be a member, so that it looks blank",
          .operands = {{"DEVICE", "A member of a volume that is not mounted, or a replaced one"}},
          .flags = {{"--force", "Do it; without this, only say what the device is"}},
          .details =
              "The volume cannot be mounted without it. Only the headers are erased: the files'\n"
              "data can still be read from the device.\n\n"
              "Examples:\n"
              "  mostfs erase /dev/sdb1\n"
              "  mostfs erase --force /dev/sdb1",
          .run = run_erase};
}

}  // namespace mostfs
