"""The file systems under test."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .commands import mount_point, run, started, unmount
from .devices import Devices

# The raw devices at their best split: no file system, but what one could reach at most.
LIMIT = "limit"
BASELINE = "ext4-performance"
PEERS = (BASELINE, "ext4-capacity", "btrfs-raid0", "btrfs-raid1")

Status = dict[str, Any]


def is_mostfs(system: str) -> bool:
    """Any other name is a string of mount options for mostfs."""
    return system != LIMIT and system not in PEERS


@dataclass(frozen=True)
class Mount:
    root: Path
    mostfs_command: Path | None = None
    daemon_pid: int | None = None

    def status(self) -> Status:
        if self.mostfs_command is None:
            return {}
        return dict(json.loads(run(self.mostfs_command, "status", self.root, "--json")))

    def wait_until_nothing_moves(self) -> None:
        """So that a policy that wants second copies starts with them."""
        before = None
        while before != (before := self.status()["migrated_bytes"]):
            time.sleep(0.7)


@contextmanager
def mounted(system: str, devices: Devices, programs: Path,
            fill: Callable[[Path], None]) -> Iterator[Mount]:
    """Formats the devices, has `fill` write the files, and ends the set-up."""
    with mount_point() as root:
        if is_mostfs(system):
            run(programs / "mkfs.mostfs", "-f", devices.performance, devices.capacity)
            # What is measured during set-up must neither place data nor outlast it.
            with _mostfs(f"{system},offload_max=0,migrate_rate=1G", devices, programs, root):
                fill(root)
                Mount(root, programs / "mostfs").wait_until_nothing_moves()
            devices.end_set_up()
            with _mostfs(system, devices, programs, root) as daemon_pid:
                yield Mount(root, programs / "mostfs", daemon_pid)
        else:
            with _peer(system, devices, root):
                fill(root)
                run("sync", "--file-system", root)
                devices.end_set_up()
                yield Mount(root)


@contextmanager
def _mostfs(options: str, devices: Devices, programs: Path, root: Path) -> Iterator[int]:
    with started(programs / "mount.mostfs", devices.performance, root, "-o",
                 f"foreground,noatime,device={devices.capacity},{options}") as daemon:
        daemon.wait_until(root.is_mount)
        try:
            yield daemon.pid
        finally:
            unmount(root)
            daemon.finish()


@contextmanager
def _peer(system: str, devices: Devices, root: Path) -> Iterator[None]:
    kind, layout = system.split("-")
    both = (devices.performance, devices.capacity)
    if kind == "ext4":
        device = getattr(devices, layout)
        run("mkfs.ext4", "-q", "-F", "-b", "4096", "-m", "0", "-E",
            "lazy_itable_init=0,lazy_journal_init=0", device)
        run("mount", "-t", kind, "-o", "noatime", device, root)
    else:
        # Like the others, it then overwrites in place and has no data checksums.
        run("mkfs.btrfs", "-q", "-f", "--data", layout, "--metadata", "raid1", *both)
        run("mount", "-t", kind, "-o", f"noatime,nodatacow,device={both[1]}", both[0], root)
    try:
        yield
    finally:
        unmount(root)
        if kind == "btrfs":
            subprocess.run(["btrfs", "device", "scan", "--forget", *both], capture_output=True)
