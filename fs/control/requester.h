#pragma once

#include <string>

#include "extent/runtime/result.h"
#include "extent/runtime/task.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

// Whoever made a control request, and is waiting for the reply. The daemon may have more rights
// than they have, and asks here before it uses any on their behalf.
class Requester {
 public:
  virtual ~Requester() = default;

  // Fails with `not_permitted` and the reason, unless they may change the volume as a whole.
  virtual Task<Status> check_is_administrator() const = 0;

  // Proves that they could overwrite the file that they call `path`: they must have it open for
  // reading and writing, as `descriptor`. The result is an O_PATH descriptor of that file.
  virtual Task<Result<UniqueFd>> prove_writable_file(std::string path, int descriptor) const = 0;
};

}  // namespace mostfs
