mount.mostfs(8)

# NAME

mount.mostfs - mount a mostfs volume

# SYNOPSIS

*mount.mostfs* [*-sfnv*] _device_ _dir_ [*-o* _options_]

*mount -t mostfs* _device_ _dir_ [*-o* _options_]

# DESCRIPTION

Starts the daemon of a volume, and returns once it serves files at _dir_, or
with the reason why it does not. The daemon then logs to syslog.

_device_ is either member. The other is found by its header: among the block
devices in /dev, or for an image, beside it. If a copy of either member is there
too, nothing is mounted and both are named; choose with *device=*. An old copy of
a member is refused: copy a volume only while it is unmounted, and both members
together.

Under systemd, root's daemon moves to a scope of its own, _mostfs-PID.scope_. It
outlives the login or service that started it, and at shutdown it serves until it
is unmounted. It stays where it is in a mount unit, in a private namespace, and in
the foreground of a service.

An ordinary user can mount images of their own, and unmounts them with
*fusermount3 -u*. SIGTERM, SIGINT and SIGHUP also unmount the volume. Programs
that keep it busy for two more seconds are cut off, and get errors.

# OPTIONS

*-o*, *--options* _options_
	Mount options, separated by commas.

*-s*, *--sloppy*
	Ignore unknown mount options.

*-f*, *--fake*
	Check the arguments, and mount nothing.

*-v*, *--verbose*
	Say what was mounted.

*-n*, *--no-mtab*; *-t*, *--types* _type_
	Ignored.

*-h*, *--help*; *-V*, *--version*
	Print the usage or the version.

# MOUNT OPTIONS

*mount.mostfs --help* lists every option with its range and default. Besides
those that any file system takes, the usual ones are:

*device=*_path_
	The other member.

*device_wait=*_time_
	How long to wait for the members to appear.

*foreground*
	Do not detach, and log to standard error.

*policy=*_name_, *offload_max=*_share_, *mirror_max=*_amount_, *migrate_rate=*_rate_
	How data is placed, and the limits on offloading, mirroring and copying.

*migrate_daily=*_size_
	The most that optional migration and compaction write in a day.

*sharing=*_name_
	How the devices are shared among the tenants of *mostfs tenant*.

*profile=*_file_
	The JSON of *mostfs profile*, by which the policy *netcas* splits reads.

*writeback=on*|*off*
	Whether the kernel may cache writes, as it does by default. With *off*, small
	writes are slow, and every error comes from the call that caused it.

*discard*
	Discard free space in the background. *fstrim*(8) works without it.

*degraded*
	With *ro*, mount even if the other member cannot be had.

*config=*_file_
	Read options from a JSON file.

*remount*
	Change the kernel's flags and the live options of a mounted volume. A volume
	that was mounted with *ro* cannot become writable.

# EXIT STATUS

As for *mount*(8): 0 for success, 1 for a wrong argument or option, 2 for a
system error, and 32 if the mount failed.

# EXAMPLES

A line of _/etc/fstab_:

```
LABEL=data /data mostfs defaults,nofail 0 2
```

# SEE ALSO

*mkfs.mostfs*(8), *fsck.mostfs*(8), *mostfs*(8), *fstab*(5), and _mounting.md_ and
_options.md_ in _share/doc/mostfs/guide_ under the installation prefix
