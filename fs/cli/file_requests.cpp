#include "fs/cli/file_requests.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/xattr.h>

#include "extent/runtime/log.h"

namespace mostfs {

// An error in writing the pages is ignored here: it is for the file's writer to hear.
Result<UniqueFd> open_written_back(const WalkedFile& file) {
  TRY_ASSIGN(UniqueFd opened, open_for_control(file.short_path));
  ::sync_file_range(opened.get(), 0, 0, SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER);
  return opened;
}

Result<Whereabouts> locate_file(const WalkedFile& file) {
  TRY_ASSIGN(const UniqueFd opened, open_written_back(file));
  TRY_ASSIGN(const Json reply, ask_daemon(opened, {"where"}));
  return whereabouts_from_json(reply);
}

Result<Pin> pin_of_path(const std::string& path) {
  std::array<char, 32> value{};
  const ssize_t bytes =
      ::getxattr(path.c_str(), std::string(kPinXattr).c_str(), value.data(), value.size());
  if (bytes < 0 && errno != ENODATA) return static_cast<Errc>(errno);
  if (bytes < 0) return Pin::none;
  return pin_named({value.data(), static_cast<size_t>(bytes)}).value_or(Pin::none);
}

Status for_each_file(std::span<const std::string> roots, std::string_view verbed,
                     const std::function<Status(const WalkedFile&)>& visit,
                     Directories directories) {
  size_t failures = 0;
  const auto complain = [&](const Error& error) {
    log(Severity::error, error.message());
    ++failures;
  };
  for (const std::string& root : roots) {
    // Even an empty directory must be refused if it is not on mostfs.
    const Result<StatusReport> status = ask_for_status(root);
    status.ok() ? walk_files(root, visit, complain, directories) : complain(status.error());
  }
  if (failures == 0) return success();
  return Error(Errc::io, fmt::format("{} path{} could not be {}", failures,
                                     failures == 1 ? "" : "s", verbed));
}

}  // namespace mostfs
