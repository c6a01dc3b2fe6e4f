mkfs.mostfs(8)

# NAME

mkfs.mostfs - make a mostfs volume on two devices

# SYNOPSIS

*mkfs.mostfs* [*-fq*] [*-L* _label_] [*--size* _perf-size_,_cap-size_] _perf_ _cap_

# DESCRIPTION

Formats the performance device _perf_ and the capacity device _cap_ as one
volume, with the space of both. Each is a block device or a regular file of
16 MiB to 256 TiB. The volume needs both: it is not redundant.

Both devices are checked before either is written. A device that is in use, or
that is given twice, is always refused. While it writes, it holds the lock that
keeps *udev*(7) from reading the disks.

Other formatters do not recognise a member, and overwrite it without asking unless
it is mounted. *lsblk -f* shows it, and *mostfs erase* erases it.

For a sparse file, room for metadata is set aside on the host at once: about
7 MiB, and for _perf_ also the journal, which is 1/32 of it, up to 64 MiB.

The root directory belongs to the caller. Under *sudo*(8), it belongs to the user
who called sudo if both devices are files of that user.

# OPTIONS

*-f*, *--force*
	Overwrite a file system, a RAID or swap signature or a partition table, and
	resize a file that is not empty. Old signatures are erased.

*-L*, *--label* _label_
	Name the volume, in up to 64 bytes.

*--size* _perf-size_,_cap-size_
	Create sparse files of these sizes, readable by their owner only. Of a block
	device, use only this much. Either size may be empty. Sizes are written as in
	*512M*, *2g* or *1.5GiB*.

*-q*, *--quiet*
	Print only errors.

*-h*, *--help*; *-V*, *--version*
	Print the usage or the version.

# EXIT STATUS

0 if the volume was made, and otherwise 1.

# EXAMPLES

```
mkfs.mostfs -L data /dev/nvme0n1p3 /dev/sdb1
mkfs.mostfs --size 512M,4G fast.img slow.img
```

# SEE ALSO

*mount.mostfs*(8), *fsck.mostfs*(8), *mostfs*(8)
