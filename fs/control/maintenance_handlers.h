// The handlers for pins, moves and jobs.
#pragma once

#include "fs/control/handlers.h"

namespace mostfs {

// Sets the inode's pin to the argument `pin`.
Task<Result<Json>> answer_pin(ControlCall call);

// Moves some of a file, from its block `block` on, to the device `to`. The reply has the `block` to
// go on from, unless the end was reached.
Task<Result<Json>> answer_move(ControlCall call);

// These two start a job and reply with its `number`. The second takes `tier`, `path`, `descriptor`
// and `force`. The requester must have `path` open for reading and writing as `descriptor`.
Task<Result<Json>> answer_scrub(ControlCall call);
Task<Result<Json>> answer_replace(ControlCall call);

// Cancels the job that the argument `job` names.
Task<Result<Json>> answer_cancel(ControlCall call);

// Replies with the next few `files` in which the last scrub found faults, in order of inode number
// from just above `after`.
Task<Result<Json>> answer_faults(ControlCall call);

// Replies with the bytes that each device has gained.
Task<Result<Json>> answer_grow(ControlCall call);

}  // namespace mostfs
