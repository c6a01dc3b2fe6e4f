mostfs(8)

# NAME

mostfs - watch and steer a mounted mostfs volume

# SYNOPSIS

*mostfs* _command_ [_option_...] _operand_...

# DESCRIPTION

mostfs is a file system that joins a small fast device and a large slow one. This
command talks to the daemon of a mounted volume. _dir_ is the mount point, or any
directory or file on the volume. Only an administrator may change anything. That is
root with CAP_SYS_ADMIN in the daemon's user namespace, or the ordinary user who
mounted the volume, unless a namespace or a chroot confines them. Either must be
within the daemon's PID namespace.

*mostfs* _command_ *--help* gives the options of a command, with examples.
*mostfs --version* prints the version.

# COMMANDS

*status* _dir_ [*--json*]
	Show space, load, and what the tuner is doing. The load includes each device's
	share of reads and writes, its requests a second and its queue depth.

*top* _dir_ [*--interval* _time_] [*--count* _n_]
	Watch load and migration, with recent history. Press q to quit.

*where* _path_... [*--files*] [*--json*]
	Show which device holds the data of files and trees, and how they are pinned.

*hot* _dir_ [*--json*]
	List the 20 busiest files under _dir_ that you may read, and where they are.
	It changes no access time.

*metrics* _dir_
	Print the status as Prometheus metrics.

*set* _dir_ [_key_=_value_...]
	Change options until the volume is unmounted, or list them.

*sync* _dir_
	Make what has been written durable, in open files too. *sync*(1) does the
	same only where the kernel passes it on: on root's mounts of block devices
	from Linux 6.18, and on root's other mounts from Linux 7.4.

*inspect* _device_ [_other_] [*--json*]
	Show the headers with their features, the journal, and where data and packed
	copies lie on the devices of a volume, mounted or not.

*identify* _device_
	Print a member's type, UUID, label and role as properties for *udev*(7). It
	fails for any other device.

*erase* _device_ [*--force*]
	Zero the headers that make a device a member, and nothing else. Without
	*--force*, only say which volume it belongs to. A device in use is refused.

*profile* _device_ [_capacity_] [*--output* _file_] [*--json*] [*--scratch* [*--force*]]
	Measure latency, bandwidth and the knee over request size and queue depth,
	and estimate the gain from a pair. The file is for the mount option
	*profile=*. It only reads, unless *--scratch* lets it measure writes too,
	which destroys the data on every device named. *--sizes*, *--depth*,
	*--time*, *--span* and *--sustain* set how much is measured.

*pin* performance|capacity|auto _path_... [*--background*]
	Keep files and trees on one device. What is created in a pinned directory
	gets its pin. A pin is also the extended attribute *user.mostfs.pin*.

*promote* _path_..., *demote* _path_...
	Move data to the performance or the capacity device now, without pinning it.

*tenant* set _dir_ [*--weight* _n_] [*--limit* _percent_] [*--p99* _time_]
	Make a directory tree a tenant, or change its terms. The mount option
	*sharing* says how the devices are shared among tenants.

*tenant* list _dir_ [*--json*]
	Show all tenants.

*tenant* remove _dir_
	Dissolve the tenant whose directory this is.

*scrub* _dir_ [*--background*] [*--cancel*]
	Read and verify all metadata and data, repair what has a good copy, and name
	the affected files. The volume keeps the time and the result for *status*
	and *metrics*. _mostfs-scrub.timer_ does this monthly, for every volume that
	root has mounted.

*grow* _dir_
	Use the space that the devices have gained.

*replace* _dir_ [_old_ _new_] [*--force*] [*--background*] [*--cancel*]
	Move from a member to a new device that is at least as large. _old_ is a
	path, or *performance* or *capacity*. *--force* overwrites what _new_ holds.
	You must be able to open _new_ for reading and writing yourself.
	After a crash or an unmount it goes on at the next writable mount. Without
	devices, follow the latest replacement.

*missing* _path_... [*--null*]
	On a volume mounted with *degraded,ro*, list the files that have lost data.
	*--null* prints names as they are, each ended by a NUL.

Long commands show their progress on standard error. Interrupting *pin*, *scrub*
or *replace* leaves the daemon's work running, and with *--background* they do
not wait for it. *--cancel* stops a scrub or a replacement.

# EXIT STATUS

0 for success, 1 for a failure, and 2 for a command line that cannot be parsed.
A pin that is not met, a fault that remains after a scrub, and a job that was
cancelled are failures.

# SEE ALSO

*mkfs.mostfs*(8), *mount.mostfs*(8), *fsck.mostfs*(8), *fstrim*(8), and
_administration.md_, _monitoring.md_, _profiling.md_ and _tenants.md_ in
_share/doc/mostfs/guide_ under the installation prefix
