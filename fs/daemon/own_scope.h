// Gives the daemon a systemd unit of its own.
//
// systemd stops and freezes whole control groups. A daemon that stayed in the group of whoever
// mounted the volume would end with that login or service, while other programs still use it.
#pragma once

#include "extent/runtime/result.h"
#include "fs/daemon/mount_request.h"

namespace mostfs {

// Moves this process into a new scope in system.slice, which no shutdown stops. The daemon then
// ends when its volume is unmounted, or else by the last signal that systemd sends to all
// processes.
//
// It does nothing where the daemon belongs with its parent: without systemd, for an ordinary user,
// in a private namespace, in a mount unit, and in the foreground of a service.
Status enter_own_scope(const MountRequest& request);

}  // namespace mostfs
