// The command line of fsck.mostfs.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "extent/runtime/log.h"
#include "mkfs/fsck/fsck.h"

namespace mostfs {
namespace {

constexpr const char* kFsckFooter = R"(Without -n, -a, -p or -y it asks before it repairs.

Exit status: 0 no problems, 1 repaired, 4 problems left, 8 could not check,
12 the repair failed, 16 usage.

Examples:
  fsck.mostfs -n -f /dev/nvme0n1p3
  fsck.mostfs -y -f fast.img slow.img)";

void declare_fsck_arguments(CLI::App& app, FsckRequest& request) {
  app.add_option("DEVICE", request.device, "Either device of the volume")->required();
  app.add_option("OTHER", request.partner, "The other; by default it is searched for");
  const auto add_mode = [&](const char* names, Consent consent, const char* help) {
    return app.add_flag_callback(names, [&request, consent] { request.consent = consent; }, help);
  };
  CLI::Option* no = add_mode("-n,--no", Consent::never, "Report only, and write nothing");
  CLI::Option* preen = add_mode("-a,-p,--preen", Consent::harmless, "Repair if that loses nothing");
  add_mode("-y,--yes", Consent::always, "Repair everything")->excludes(no, preen);
  preen->excludes(no);
  app.add_flag("-f,--force", request.force, "Check everything, even if the volume seems clean");
  app.set_version_flag("-V,--version", "fsck.mostfs " MOSTFS_VERSION);
  app.footer(kFsckFooter);
}

}  // namespace
}  // namespace mostfs

int main(int argc, char** argv) {
  using namespace mostfs;
  CLI::App app("Checks and repairs a mostfs volume that is not mounted.", "fsck.mostfs");
  FsckRequest request;
  declare_fsck_arguments(app, request);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& asked) {
    return app.exit(asked);
  } catch (const CLI::ParseError& error) {
    fmt::print(stderr, "fsck.mostfs: {}; see --help\n", printable(error.what()));
    return static_cast<int>(FsckExit::usage);
  }
  std::signal(SIGXFSZ, SIG_IGN);
  return static_cast<int>(run_fsck(request));
}
