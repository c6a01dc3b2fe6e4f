// How the daemon gets its memory from the system.
#pragma once

namespace mostfs {

// Call it once, before any thread is started.
void prepare_heap();

// Gives the heap's free pages back to the system.
void trim_heap();

}  // namespace mostfs
