"""Each system under test, on loop devices over new image files."""

import fcntl
import json
import os
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..commands import Child, Word, mount_point, run, started, unmount
from ..workloads import DATA_FILE, MIB
from .measurement import EXT4, LONGEST_STEP_SECONDS, MOSTFS, PASS_THROUGH, RAW, Lab

GIB = 1024 * MIB

_EXT4_IOC_SHUTDOWN = 0x8004587D
_WITHOUT_FLUSHING_THE_JOURNAL = struct.pack("I", 2)


class Volume:
    """A system that has its devices. One that cannot use two gets one of their joint size."""

    uses_two_devices = False

    def __init__(self, lab: Lab, system: str, devices: list[Path], sparse: bool,
                 root: Path) -> None:
        self._lab = lab
        self._system = system
        self._sparse = sparse
        self._mounts = ExitStack()
        self.devices = devices
        self.root = root
        self.daemon: Child | None = None

    @property
    def data_file(self) -> Path:
        return self.root / DATA_FILE

    def format(self) -> None:
        pass

    def mount(self) -> None:
        pass

    def unmount(self) -> None:
        self._mounts.close()

    def remount(self) -> None:
        """Empties its caches, and nobody else's."""
        self.unmount()
        self.mount()

    def sync(self) -> None:
        """syncfs does not reach a FUSE daemon, which may have left data in its device's cache."""
        run("sync", "--file-system", self.root)
        run("sync", *self.devices)

    def crash(self) -> None:
        """Leaves it unmounted, and in need of recovery."""
        raise NotImplementedError

    def check(self) -> None:
        """A full fsck, which must find nothing."""
        raise NotImplementedError

    def checkpoint_count(self) -> int | None:
        """Since some time in the past, if it can tell."""
        return None

    def device_requests(self) -> dict[str, int]:
        rows = [Path("/sys/block", device.name, "stat").read_text().split()
                for device in self.devices]
        return {kind: sum(int(row[column]) for row in rows)
                for kind, column in (("reads", 0), ("writes", 4), ("flushes", 15))}

    def _serve(self, *words: Word) -> None:
        self.daemon = self._mounts.enter_context(started(*words))
        self.daemon.wait_until(self.root.is_mount)
        self._mounts.callback(self._end_serving)

    def _end_serving(self) -> None:
        daemon, self.daemon = self.daemon, None
        unmount(self.root)
        if daemon:
            daemon.finish()

    def _mount_ext4(self, device: Path, directory: Path) -> None:
        run("mount", "-t", "ext4", "-o", "noinit_itable", device, directory)
        self._mounts.callback(unmount, directory)


class _Mostfs(Volume):
    uses_two_devices = True

    def format(self) -> None:
        run(self._lab.build / "bin/mkfs.mostfs", *self.devices)

    def mount(self) -> None:
        options = ["foreground", f"device={self.devices[1]}",
                   *self._lab.mount_options(self._system)]
        self._serve(self._lab.build / "bin/mount.mostfs", self.devices[0], self.root,
                    "-o", ",".join(options))

    def sync(self) -> None:
        run(self._lab.build / "bin/mostfs", "sync", self.root)

    def crash(self) -> None:
        assert self.daemon
        self.daemon.kill()
        self.daemon = None
        self.unmount()

    def check(self) -> None:
        run(self._lab.build / "bin/fsck.mostfs", "-n", "-f", *self.devices,
            seconds=LONGEST_STEP_SECONDS)

    def checkpoint_count(self) -> int:
        report = json.loads(run(self._lab.build / "bin/mostfs", "inspect", self.devices[0],
                                "--json"))
        return max(int(copy.get("generation", 0)) for copy in report["superblocks"])


class _Ext4(Volume):
    def format(self) -> None:
        """Lazy initialisation would run during the measurement, and a discard would undo the
        layout of an image. The inode tables of a huge sparse one would fill the disk, so they
        are never written."""
        lazy = int(self._sparse)
        for device in self.devices:
            run("mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-E",
                f"lazy_itable_init={lazy},lazy_journal_init={lazy},nodiscard",
                device, seconds=LONGEST_STEP_SECONDS)

    def mount(self) -> None:
        self._mount_ext4(self.devices[0], self.root)

    def crash(self) -> None:
        directory = os.open(self.root, os.O_RDONLY)
        try:
            fcntl.ioctl(directory, _EXT4_IOC_SHUTDOWN, _WITHOUT_FLUSHING_THE_JOURNAL)
        finally:
            os.close(directory)
        self.unmount()

    def check(self) -> None:
        run("e2fsck", "-n", "-f", self.devices[0], seconds=LONGEST_STEP_SECONDS)


class _Fuse2fs(_Ext4):
    def mount(self) -> None:
        self._serve("fuse2fs", self.devices[0], self.root, "-f")


class _Mergerfs(_Ext4):
    uses_two_devices = True

    def mount(self) -> None:
        self._branches = [self._mounts.enter_context(mount_point()) for _ in self.devices]
        for device, branch in zip(self.devices, self._branches):
            self._mount_ext4(device, branch)
        self._serve("mergerfs", "-f", "-o", "minfreespace=16M,use_ino",
                    ":".join(map(str, self._branches)), self.root)

    def sync(self) -> None:
        run("sync", "--file-system", self.root, *self._branches)


class _Ntfs3g(Volume):
    def format(self) -> None:
        run("mkntfs", "--fast", "--force", "--quiet", self.devices[0])

    def mount(self) -> None:
        self._serve("ntfs-3g", self.devices[0], self.root, "-o", "no_detach,big_writes")


class _PassThrough(Volume):
    def mount(self) -> None:
        self._serve(self._lab.build / "tests/bin/pass_through", self.devices[0], self.root)


class _Raw(Volume):
    @property
    def data_file(self) -> Path:
        return self.devices[0]


_KINDS: dict[str, type[Volume]] = {
    MOSTFS: _Mostfs, EXT4: _Ext4, "fuse2fs": _Fuse2fs, "mergerfs": _Mergerfs, "ntfs-3g": _Ntfs3g,
    PASS_THROUGH: _PassThrough, RAW: _Raw}


@contextmanager
def _loop_device(directory: Path, size_bytes: int, sparse: bool) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(dir=directory, suffix=".img") as image:
        if sparse:
            image.truncate(size_bytes)
        else:
            os.posix_fallocate(image.fileno(), 0, size_bytes)
        device = Path(run("losetup", "--find", "--show", "--direct-io=on", image.name).strip())
    try:
        yield device
    finally:
        run("losetup", "--detach", device)


@contextmanager
def blank_volume(lab: Lab, system: str, sizes_bytes: tuple[int, int],
                 sparse: bool = False) -> Iterator[Volume]:
    """Unless they are sparse, the images are laid out in order on the disk that holds them."""
    kind = _KINDS[system.split(",")[0]]
    with ExitStack() as stack:
        devices = [stack.enter_context(_loop_device(lab.scratch, size // MIB * MIB, sparse))
                   for size in (sizes_bytes if kind.uses_two_devices else [sum(sizes_bytes)])]
        volume = kind(lab, system, devices, sparse, stack.enter_context(mount_point()))
        stack.callback(volume.unmount)
        yield volume


@contextmanager
def new_volume(lab: Lab, system: str, sizes_bytes: tuple[int, int] | None = None,
               sparse: bool = False) -> Iterator[Volume]:
    """Formatted and mounted."""
    usual_bytes = lab.scaled(4 * GIB, least=GIB)
    with blank_volume(lab, system, sizes_bytes or (usual_bytes, usual_bytes), sparse) as volume:
        volume.format()
        volume.mount()
        yield volume
