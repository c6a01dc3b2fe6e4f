// mount.mostfs
#include <fmt/core.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <filesystem>

#include "extent/runtime/log.h"
#include "fs/cli/profile/profile_file.h"
#include "fs/daemon/daemon.h"
#include "fs/daemon/detach.h"
#include "fs/daemon/next_steps.h"
#include "fs/daemon/remount.h"

namespace mostfs {
namespace {

constexpr const char* kMountExamples = R"(Examples:
  mount.mostfs fast.img mnt
  mount -t mostfs /dev/nvme0n1p3 /data -o device=/dev/sdb1,noatime
  mount /data -o remount,offload_max=0.5)";

// These are the arguments that mount(8) passes to a helper.
struct MountArguments {
  std::string program;
  std::string device;
  std::string directory;
  std::vector<std::string> option_lists;
  bool sloppy = false;
  bool fake = false;
  bool verbose = false;

  std::string options() const {
    std::string joined;
    for (const std::string& list : option_lists) joined += list + ",";
    return joined;
  }
};

void declare_mount_arguments(CLI::App& app, MountArguments& arguments) {
  app.add_option("DEVICE", arguments.device, "Either member of the volume")->required();
  app.add_option("DIR", arguments.directory, "Where to mount it")->required();
  app.add_option("-o,--options", arguments.option_lists, "Mount options, separated by commas")
      ->type_name("OPTIONS")
      ->allow_extra_args(false);
  app.add_flag("-s,--sloppy", arguments.sloppy, "Ignore unknown mount options");
  app.add_flag("-f,--fake", arguments.fake, "Check the arguments, and mount nothing");
  app.add_flag("-v,--verbose", arguments.verbose, "Say what was mounted");
  app.add_flag("-n,--no-mtab")->description("Ignored");
  app.add_option("-t,--types")->description("Ignored")->expected(1)->type_name("TYPE");
  app.set_version_flag("-V,--version", "mount.mostfs " MOSTFS_VERSION);
  app.footer(fmt::format("Mount options:\n{}\n{}", options_help(), kMountExamples));
}

Result<Options> read_options(const MountArguments& arguments) {
  Options defaults;
  defaults.sloppy = arguments.sloppy;
  // What root mounts is for everybody, as far as the permissions of the files go.
  defaults.allow_other = ::geteuid() == 0;
  TRY_ASSIGN(Options options, parse_mount_options(arguments.options(), defaults));
  if (options.degraded && !options.volume.read_only) {
    return Error(Errc::invalid, "a degraded volume cannot be written")
        .with_next_step("mount with -o degraded,ro");
  }

  // A remount repeats the options of fstab, and must not fail for a file that has gone since.
  PlacementSettings& placement = options.volume.placement;
  if (!placement.profile_path.empty() && !options.remount) {
    TRY_ASSIGN(placement.profile, profiling::load_profile(placement.profile_path));
  }
  return options;
}

std::string absolute_device_path(const std::string& path) {
  std::error_code error;
  return std::filesystem::absolute(path, error);
}

Result<MountRequest> make_mount_request(const MountArguments& arguments, Options options) {
  std::error_code error;
  const std::filesystem::path directory = std::filesystem::canonical(arguments.directory, error);
  const bool is_directory = !error && std::filesystem::is_directory(directory, error);
  struct statfs answer{};  // Unlike stat(), statfs() is never answered from a cache.
  if (::statfs(arguments.directory.c_str(), &answer) != 0 &&
      (errno == ENOTCONN || errno == ECONNABORTED)) {
    return Error(Errc::busy, arguments.directory + " is a mount whose daemon has died")
        .with_next_step("unmount it");
  }
  if (!is_directory) {
    return Error::from_errno(error ? error.value() : ENOTDIR, "mount point " + arguments.directory);
  }
  if (arguments.device.empty()) {
    return Error(Errc::invalid, "the device's name is empty")
        .with_next_step("name either member of the volume");
  }
  options.device = absolute_device_path(options.device);
  const bool bare_type = std::filesystem::path(arguments.program).filename() == "mount.fuse.mostfs";
  return MountRequest{absolute_device_path(arguments.device), directory, options, bare_type};
}

int exit_code_of(const Status& outcome, int code_for_failure = kExitMountFailure) {
  if (!outcome.ok()) log(Severity::error, outcome.error().message());
  return outcome.ok() ? 0 : code_for_failure;
}

int carry_out(const MountRequest& request, const MountArguments& arguments) {
  if (arguments.fake) return 0;
  if (request.options.remount) {
    return exit_code_of(with_next_step(MountStage::remount, remount(request, arguments.options())));
  }
  if (request.options.foreground) return exit_code_of(run_daemon(request, [] {}));
  return run_detached([&](const auto& ready) { return exit_code_of(run_daemon(request, ready)); });
}

int mount_command(const MountArguments& arguments) {
  const Result<Options> options = with_next_step(MountStage::options, read_options(arguments));
  if (!options.ok()) return exit_code_of(options.error(), kExitUsage);
  const Result<MountRequest> request =
      with_next_step(MountStage::mount_point, make_mount_request(arguments, *options));
  if (!request.ok()) return exit_code_of(request.error());

  const int exit_code = carry_out(*request, arguments);
  if (exit_code == 0 && arguments.verbose && !options->foreground) {
    fmt::print("mostfs: {} {} on {}\n", printable(request->device),
               arguments.fake ? "would be mounted" : "mounted", printable(request->directory));
  }
  return exit_code;
}

}  // namespace
}  // namespace mostfs

int main(int argc, char** argv) {
  using namespace mostfs;
  occupy_standard_streams();
  std::signal(SIGCHLD, SIG_DFL);  // If it came ignored, no child's exit code could be had.

  CLI::App app("Mounts a mostfs volume, and returns once it is serving.", "mount.mostfs");
  MountArguments arguments{.program = argc > 0 ? argv[0] : ""};
  declare_mount_arguments(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    log(Severity::error, fmt::format("{}; see --help", error.what()));
    return kExitUsage;
  }
  return mount_command(arguments);
}
