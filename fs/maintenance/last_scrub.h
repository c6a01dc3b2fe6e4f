// The record that keeps the last scrub's time and result from one mount to the next.
#pragma once

#include "extent/store/store.h"
#include "fs/volume_status.h"

namespace mostfs {

// Returns nothing if the record is malformed.
std::optional<LastScrub> decode_last_scrub(const Record& record);

// Returns nothing if the volume has never been scrubbed.
Task<Result<std::optional<LastScrub>>> load_last_scrub(Store& store);

// Returns when the record is durable. It works on a full volume too.
Task<Status> save_last_scrub(Store& store, const LastScrub& last);

}  // namespace mostfs
