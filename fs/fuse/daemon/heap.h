// How the daemon gets its memory from the system.
#pragma once

namespace mostfs {

// Call it once, before any thread is started.
void prepare_heap();

}  // namespace mostfs
