// Who made a FUSE request, and what they may do.
//
// A request names a user, a group and a thread, and no capabilities, so root in a container looks
// like any other root. The rest is looked up in /proc, on another thread and without the core lock.
// That is slow, so ask only when the answer matters, and only before the request is answered.
#pragma once

#include <fuse_lowlevel.h>

#include <vector>

#include "extent/runtime/blocking.h"
#include "fs/control/requester.h"

namespace mostfs {

// What a caller has beyond its user and its group.
struct Privileges {
  std::vector<gid_t> groups;
  uint64_t capabilities = 0;  // Only those that count in the mount's user namespace are set.

  bool has(unsigned capability) const { return (capabilities >> capability & 1) != 0; }
};

class Caller final : public Requester {
 public:
  // Any user can cause a lookup, so only this many run at a time.
  static constexpr unsigned kMostLookups = 4;

  explicit Caller(fuse_req_t request);

  uid_t uid() const { return context_.uid; }
  gid_t gid() const { return context_.gid; }

  // A caller who cannot be looked up has no privileges.
  Task<Privileges> privileges() const;

  // An administrator is root with CAP_SYS_ADMIN over the mount. So is the ordinary user who mounted
  // the volume, unless another namespace or root directory confines them.
  Task<Status> check_is_administrator() const override;

  Task<Result<UniqueFd>> prove_writable_file(std::string path, int descriptor) const override;

 private:
  fuse_ctx context_;
  BlockingThreads* lookups_;
};

}  // namespace mostfs
