#include "extent/device/open_device.h"
#include "extent/member/udev.h"
#include "fs/cli/commands/command.h"

namespace mostfs {
namespace {

Status run_identify(const Invocation& invocation) {
  TRY_ASSIGN(const auto device, peek_at_device(invocation.operands[0]));
  TRY_ASSIGN(const std::string properties, udev_properties(*device));
  return print_output(properties);
}

}  // namespace

Command identify_command() {
  return {.name = "identify",
          .summary = "Print a member's UUID, label and role, as udev wants them",
          .operands = {{"DEVICE", "A block device or an image, mounted or not"}},
          .details =
              "It writes nothing, and fails if the device is not a member of a volume.\n\n"
              "Examples:\n"
              "  mostfs identify /dev/sdb1",
          .run = run_identify};
}

}  // namespace mostfs
