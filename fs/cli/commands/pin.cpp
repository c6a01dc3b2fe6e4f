#include <fmt/core.h>

#include "fs/cli/commands/command.h"
#include "fs/cli/file_requests.h"
#include "fs/cli/progress_line.h"
#include "fs/cli/watch.h"
#include "fs/maintenance/pin_names.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

Status set_pins(std::span<const std::string> roots, Pin pin) {
  ControlRequest request{"pin"};
  request.arguments.add("pin", std::string(name(pin)));
  ProgressLine line;
  uint64_t count = 0;
  const auto set = [&](const WalkedFile& file) -> Status {
    line.show(fmt::format("pinning, {} files and directories so far", count++));
    TRY_ASSIGN(const UniqueFd opened, open_written_back(file));
    const Result<Json> reply = ask_daemon(opened, request);
    if (reply.ok()) return success();
    line.clear();
    return reply.error();
  };
  Status walked = for_each_file(roots, "pinned", set, Directories::visit);
  for (const std::string& root : roots) {
    const Result<Json> synced = ask_daemon(root, {"sync"});
    if (walked.ok()) TRY(synced);
  }
  return walked;
}

Status wait_for_pins(std::span<const std::string> roots, Pin pin) {
  for (const std::string& root : roots) {
    TRY(watch_status(root, [](const VolumeStatus& volume) {
      return volume.pinning
                 ? "moving pinned data, " + rounded_size(volume.unmet_pin_bytes) + " queued"
                 : "";
    }));
  }
  if (pin == Pin::none) return success();
  uint64_t misplaced_bytes = 0;
  TRY(for_each_file(roots, "examined", [&](const WalkedFile& file) -> Status {
    TRY_ASSIGN(const Whereabouts bytes, locate_file(file));
    misplaced_bytes += bytes.mirrored_bytes +
                       (pin == Pin::performance ? bytes.capacity_bytes : bytes.performance_bytes);
    return success();
  }));
  if (misplaced_bytes == 0) return success();
  return Error(Errc::no_space, fmt::format("the pin is set but not met: {} could not be moved to "
                                           "the {} device, and will be when it has room",
                                           rounded_size(misplaced_bytes), name(pin)));
}

Status run_pin(const Invocation& invocation) {
  const std::optional<Pin> pin = pin_named(invocation.operands[0]);
  if (!pin) {
    return Error(Errc::invalid,
                 fmt::format("'{}' is not performance, capacity or auto", invocation.operands[0]));
  }
  const auto roots = std::span(invocation.operands).subspan(1);
  TRY(set_pins(roots, *pin));
  return invocation.flags.contains("--background") ? success() : wait_for_pins(roots, *pin);
}

}  // namespace

Command pin_command() {
  return {.name = "pin",
          .summary = "Keep files and trees on one device",
          .operands = {{"DEVICE", "performance, capacity, or auto for no pin"}, trees_operand()},
          .flags = {background_flag()},
          .details =
              "What is created in a pinned directory gets its pin. It fails if the data does not\n"
              "fit; the pin then stands, and is met when there is room.\n\n"
              "Examples:\n"
              "  mostfs pin performance /mnt/db\n"
              "  mostfs pin capacity /mnt/backups --background\n"
              "  getfattr -n user.mostfs.pin /mnt/db",
          .run = run_pin};
}

}  // namespace mostfs
