fsck.mostfs(8)

# NAME

fsck.mostfs - check and repair a mostfs volume

# SYNOPSIS

*fsck.mostfs* [*-n* | *-a* | *-p* | *-y*] [*-f*] _DEVICE_ [_OTHER_]

# DESCRIPTION

Checks the metadata of a volume that is not mounted: its two copies, the
journal, and whether all its parts agree with each other. It does
not read file data. _DEVICE_ is either device of the volume. _OTHER_ is searched
for if it is left out.

A volume needs no check after a crash or a power cut: mounting recovers it.

Each problem is printed with its code and its repair. The repairs are made all
at once or not at all, so it is safe to interrupt them. Without *-n*, *-a*, *-p*
or *-y* it asks first, or acts as *-n* if standard input is no terminal. Files
that have no name go to _lost+found_.

# OPTIONS

*-n*, *--no*
	Report only. The devices are opened for reading.

*-a*, *-p*, *--preen*
	Repair without asking if no repair gives up anything. Otherwise write
	nothing. If only one block device is named, wait up to 10 seconds for the
	other.

*-y*, *--yes*
	Repair everything without asking.

*-f*, *--force*
	Check everything. Without it, a volume is reported as clean if its
	headers are sound, it would mount, and no mount has met damage in it.

*-V*, *--version*
	Print the version.

*-h*, *--help*
	Print a summary.

# EXIT STATUS

*0*
	No problems.

*1*
	The problems were repaired.

*4*
	Problems are left.

*8*
	The volume could not be checked.

*12*
	The repair failed, and the problems are left.

*16*
	The arguments are wrong.

# SEE ALSO

*fsck*(8), *mkfs.mostfs*(8), *mount.mostfs*(8), *mostfs*(8), and _fsck.md_ in
_share/doc/mostfs/guide_ under the installation prefix
