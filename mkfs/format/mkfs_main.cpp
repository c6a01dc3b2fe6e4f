// The command line of mkfs.mostfs.
#include <fmt/core.h>
#include <sys/stat.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdlib>

#include "extent/member/identify.h"
#include "extent/runtime/event_loop.h"
#include "extent/runtime/log.h"
#include "extent/runtime/random.h"
#include "fs/options/quantities.h"
#include "mkfs/format/format_volume.h"
#include "mkfs/format/prepare_devices.h"

namespace mostfs {
namespace {

constexpr size_t kMaxLabelBytes = sizeof(Superblock::label);

constexpr const char* kMkfsExamples = R"(Examples:
  mkfs.mostfs -L data /dev/nvme0n1p3 /dev/sdb1
  mkfs.mostfs --size 512M,4G fast.img slow.img)";

struct MkfsArguments {
  PerTier<std::string> paths;
  std::optional<std::string> sizes;
  std::string label;
  bool force = false;
  bool quiet = false;
};

Result<PerTier<TargetDevice>> parse_targets(const MkfsArguments& arguments) {
  PerTier<TargetDevice> targets{{arguments.paths.performance}, {arguments.paths.capacity}};
  if (!arguments.sizes) return targets;

  const std::string_view sizes = *arguments.sizes;
  const size_t comma = sizes.find(',');
  if (comma == std::string_view::npos) {
    return Error(Errc::invalid, "--size takes a size for each device, such as 512M,4G");
  }
  const PerTier<std::string_view> texts{sizes.substr(0, comma), sizes.substr(comma + 1)};
  for (const Tier tier : kTiers) {
    if (texts[tier].empty()) continue;
    const Result<uint64_t> size_bytes = parse_size(texts[tier]);
    if (!size_bytes.ok()) return size_bytes.error().within("--size");
    targets[tier].size_bytes = *size_bytes;
  }
  return targets;
}

std::optional<uint32_t> id_in_environment(const char* variable) {
  const char* text = std::getenv(variable);
  if (text == nullptr) return std::nullopt;
  const Result<uint64_t> id = parse_count(text);
  if (!id.ok() || *id >= UINT32_MAX) return std::nullopt;
  return static_cast<uint32_t>(*id);
}

bool is_image_of(const FileDevice& device, uid_t user) {
  struct stat status{};
  return ::fstat(device.fd(), &status) == 0 && S_ISREG(status.st_mode) && status.st_uid == user;
}

// Whoever makes a volume for their own use must be able to write to it.
FormatRequest plan_volume(const std::string& label, const Members& members) {
  const auto user = id_in_environment("SUDO_UID");
  const auto group = id_in_environment("SUDO_GID");
  const bool for_sudo_user = ::geteuid() == 0 && user && group &&
                             is_image_of(*members.performance, *user) &&
                             is_image_of(*members.capacity, *user);
  return {.label = label,
          .root_uid = for_sudo_user ? *user : ::geteuid(),
          .root_gid = for_sudo_user ? *group : ::getegid()};
}

Status print_new_volume(const Members& members) {
  TRY_ASSIGN(const Superblock superblock, identify(*members.performance));
  fmt::print("{:<13}{}\n", "uuid", uuid_of(superblock));
  const std::string label = printable(label_of(superblock));
  if (!label.empty()) fmt::print("{:<13}{}\n", "label", label);
  for (const Tier tier : kTiers) {
    fmt::print("{:<13}{}, {}\n", name(tier), printable(members[tier]->path()),
               rounded_size(member_bytes(superblock, tier)));
  }
  return success();
}

Status make_file_system(const MkfsArguments& arguments) {
  if (arguments.label.size() > kMaxLabelBytes) {
    return Error(Errc::invalid, fmt::format("the label has {} bytes; the most is {}",
                                            arguments.label.size(), kMaxLabelBytes));
  }
  TRY_ASSIGN(const auto targets, parse_targets(arguments));
  Core core;
  TRY_ASSIGN(const auto loop, EventLoop::create(core));
  const Overwrite overwrite = arguments.force ? Overwrite::allow : Overwrite::refuse;
  TRY_ASSIGN(const PreparedDevices prepared, prepare_devices(targets, overwrite));
  const Members& members = prepared.members;
  TRY(loop->run(format_volume(core.scheduler, devices_of(members),
                              plan_volume(arguments.label, members), unpredictable_seed())));
  return arguments.quiet ? success() : print_new_volume(members);
}

void declare_mkfs_arguments(CLI::App& app, MkfsArguments& arguments) {
  app.add_option("PERF", arguments.paths.performance, "The fast block device or file")->required();
  app.add_option("CAP", arguments.paths.capacity, "The large block device or file")->required();
  app.add_flag("-f,--force", arguments.force, "Overwrite what the devices hold");
  app.add_option("-L,--label", arguments.label,
                 fmt::format("A name of up to {} bytes", kMaxLabelBytes))
      ->type_name("LABEL");
  app.add_option("--size", arguments.sizes, "Create the files, or use this much of a block device")
      ->type_name("PERF_SIZE,CAP_SIZE");
  app.add_flag("-q,--quiet", arguments.quiet, "Print only errors");
  app.set_version_flag("-V,--version", "mkfs.mostfs " MOSTFS_VERSION);
  app.footer(kMkfsExamples);
}

}  // namespace
}  // namespace mostfs

int main(int argc, char** argv) {
  using namespace mostfs;
  CLI::App app("Makes a mostfs volume on a performance device and a capacity device.",
               "mkfs.mostfs");
  MkfsArguments arguments;
  declare_mkfs_arguments(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    fmt::print(stderr, "mkfs.mostfs: {}; see --help\n", printable(error.what()));
    return EXIT_FAILURE;
  }

  std::signal(SIGXFSZ, SIG_IGN);
  const Status made = make_file_system(arguments);
  if (!made.ok()) fmt::print(stderr, "mkfs.mostfs: {}\n", printable(made.error().message()));
  return made.ok() ? EXIT_SUCCESS : EXIT_FAILURE;
}
