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

// This is the largest size that an ioctl number can encode.
constexpr size_t kControlBytes = 16383;
constexpr unsigned kControlIoctl = _IOWR('M', 0x54, char[kControlBytes]);

// Reading this extended attribute makes the request "heat" on a file, and gives the reply. The
// kernel allows that to whoever may read the file, and unlike an open it leaves the access time
// alone. The attribute is never listed, and cannot be set.
constexpr const char* kHeatXattr = "user.mostfs.heat";

struct ControlRequest {
  std::string command;
  Json arguments = Json::object();
};

// What these return fits in kControlBytes with its NUL. A message that would not fit becomes an
// error.
Result<std::string> encode_request(const ControlRequest& request);
std::string encode_reply(const Result<Json>& outcome);

// Any bytes are safe to pass. decode_reply() gives ENOTTY for what is not a reply.
Result<ControlRequest> decode_request(std::string_view text);
Result<Json> decode_reply(std::string_view text);

}  // namespace mostfs
