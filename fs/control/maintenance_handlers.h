// The handlers for pins, moves and jobs.
#pragma once

#include "fs/control/handlers.h"

namespace mostfs {

// {pin}
Task<Result<Json>> answer_pin(ControlCall call);

// {to, block}: moves some of a file. The reply has the `block` to go on from, unless that was all.
Task<Result<Json>> answer_move(ControlCall call);

// These two start a job and reply with its `number`. The second takes {tier, path, descriptor,
// force}, and the requester must have `path` open for reading and writing as `descriptor`.
Task<Result<Json>> answer_scrub(ControlCall call);
Task<Result<Json>> answer_replace(ControlCall call);

// {job}
Task<Result<Json>> answer_cancel(ControlCall call);

// {after}: the next few `files` in which the last scrub found faults, by inode number.
Task<Result<Json>> answer_faults(ControlCall call);

// Replies with the bytes that each device has gained.
Task<Result<Json>> answer_grow(ControlCall call);

}  // namespace mostfs
