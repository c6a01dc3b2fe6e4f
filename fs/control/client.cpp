#include "fs/control/client.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/vfs.h>

namespace mostfs {
namespace {

// Older kernel headers lack FUSE_SUPER_MAGIC.
constexpr long kFuseMagic = 0x65735546;

Error not_on_mostfs() {
  return {Errc::unsupported, "not on a mounted mostfs volume"};
}

Error control_call_error(int number) {
  if (number != ENOTCONN && number != ECONNABORTED) return static_cast<Errc>(number);
  return {static_cast<Errc>(number),
          "the daemon of this mount has stopped; unmount and mount again"};
}

// The error is ENOTTY if the file system does not know the ioctl of that size.
Result<Json> ask_with_buffer(const UniqueFd& file, const ControlRequest& request, size_t bytes) {
  TRY_ASSIGN(std::string buffer, encode_request(request, bytes));
  buffer.resize(bytes);
  if (::ioctl(file.get(), control_ioctl(bytes), buffer.data()) < 0) {
    // These are the other ways in which FUSE servers turn down an ioctl.
    const bool foreign = errno == ENOSYS || errno == EINVAL || errno == EOPNOTSUPP;
    return control_call_error(foreign ? ENOTTY : errno);
  }
  return decode_reply(std::string_view(buffer).substr(0, buffer.find('\0')));
}

bool has_failed_with(const Result<Json>& reply, int number) {
  return !reply.ok() && reply.error().code() == static_cast<Errc>(number);
}

}  // namespace

Result<UniqueFd> open_for_control(const std::string& path) {
  struct statfs file_system = {};
  struct stat attributes = {};
  if (::statfs(path.c_str(), &file_system) != 0 || ::stat(path.c_str(), &attributes) != 0) {
    return control_call_error(errno);
  }
  if (file_system.f_type != kFuseMagic) return not_on_mostfs();
  if (!S_ISREG(attributes.st_mode) && !S_ISDIR(attributes.st_mode)) {
    return Error(Errc::invalid, "neither a regular file nor a directory");
  }
  UniqueFd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
  if (!file.valid()) return control_call_error(errno);
  return file;
}

// A command whose reply can be too large changes nothing, so it does no harm to ask again.
Result<Json> ask_daemon(const UniqueFd& file, const ControlRequest& request) {
  Result<Json> reply = ask_with_buffer(file, request, kControlBytes);
  if (kHasWideControl && (has_failed_with(reply, ENOTTY) || has_failed_with(reply, EFBIG))) {
    reply = ask_with_buffer(file, request, kWideControlBytes);
  }
  if (has_failed_with(reply, ENOTTY)) return not_on_mostfs();
  return reply;
}

Result<Json> ask_daemon(const std::string& path, const ControlRequest& request) {
  const Result<UniqueFd> file = open_for_control(path);
  if (!file.ok()) return file.error().within(path);
  Result<Json> reply = ask_daemon(*file, request);
  if (!reply.ok()) return reply.error().within(path);
  return reply;
}

Result<StatusReport> ask_for_status(const std::string& path) {
  TRY_ASSIGN(const Json reply, ask_daemon(path, {"status"}));
  StatusReport report = status_from_json(reply);
  // A reply has room for only a few tenants, so ask until one has none.
  for (;;) {
    const std::string first = std::to_string(report.tenants.size());
    const ControlRequest request{"tenants", Json::object().add("first", first)};
    TRY_ASSIGN(const Json reply_of_tenants, ask_daemon(path, request));
    const std::vector<Json>& more = reply_of_tenants["tenants"].children();
    if (more.empty()) return report;
    for (const Json& tenant : more) report.tenants.push_back(tenant_from_json(tenant));
  }
}

Status cancel_job(const std::string& path, const std::string& name) {
  TRY(ask_daemon(path, {"cancel", Json::object().add("job", name)}));
  return success();
}

}  // namespace mostfs
