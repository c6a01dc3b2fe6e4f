// How the `mostfs` command reaches the daemon: one ioctl on any file or directory of the mount. Its
// buffer holds a NUL-terminated JSON request going in, and a NUL-terminated JSON reply coming out.
//
// A request is {"command": NAME, "arguments": {KEY: STRING, ...}}. A reply is {"result": {...}} or
// {"error": {"errno": NUMBER, "message": STRING}}. Strings carry the bytes of paths as they are.
#pragma once

#include <sys/ioctl.h>

#include <cstddef>
#include <string>
#include <string_view>

#include "fs/control/json.h"

namespace mostfs {

// The size of the buffer is part of the ioctl's number. This is the largest that every architecture
// can encode: PowerPC, MIPS and Alpha have only 13 bits for it. Replies that come in pages fit it.
constexpr size_t kControlBytes = 8191;

// The first release knew only this size. Where it can be encoded, the daemon takes it too. The
// command falls back on it for such a daemon, and for a message with very long paths.
constexpr size_t kWideControlBytes = 16383;

constexpr unsigned control_ioctl(size_t bytes) {
  return static_cast<unsigned>(_IOC(_IOC_READ | _IOC_WRITE, 'M', 0x54, bytes));
}
constexpr bool kHasWideControl = _IOC_SIZE(control_ioctl(kWideControlBytes)) == kWideControlBytes;

constexpr bool is_control_ioctl(unsigned number) {
  return number == control_ioctl(kControlBytes) ||
         (kHasWideControl && number == control_ioctl(kWideControlBytes));
}

// Reading this extended attribute makes the request "heat" on a file, and gives the reply. The
// kernel allows that to whoever may read the file, and unlike an open it leaves the access time
// alone. The attribute is never listed, and cannot be set.
constexpr const char* kHeatXattr = "user.mostfs.heat";

struct ControlRequest {
  std::string command;
  Json arguments = Json::object();
};

// What these return fits in `room_bytes` with its NUL. A message that would not fit becomes the
// error `too_large`.
Result<std::string> encode_request(const ControlRequest& request,
                                   size_t room_bytes = kControlBytes);
std::string encode_reply(const Result<Json>& outcome, size_t room_bytes = kControlBytes);

// Any bytes are safe to pass. decode_reply() gives ENOTTY for what is not a reply.
Result<ControlRequest> decode_request(std::string_view text);
Result<Json> decode_reply(std::string_view text);

}  // namespace mostfs
