// The daemon's side of `mostfs tenant`.
#pragma once

#include "fs/control/handlers.h"

namespace mostfs {

// A few at a time, from the index `first`, so that a reply fits.
Task<Result<Json>> answer_tenants(ControlCall call);

Task<Result<Json>> answer_set_tenant(ControlCall call);
Task<Result<Json>> answer_remove_tenant(ControlCall call);

}  // namespace mostfs
