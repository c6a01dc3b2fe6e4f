// The daemon's side of `mostfs tenant`.
#pragma once

#include "fs/control/handlers.h"

namespace mostfs {

// Replies with a few `tenants`, from the index `first` on, since all may not fit in one reply.
Task<Result<Json>> answer_tenants(ControlCall call);

Task<Result<Json>> answer_set_tenant(ControlCall call);
Task<Result<Json>> answer_remove_tenant(ControlCall call);

}  // namespace mostfs
