"""ext4 on the kernel's own caches. The files are written before the cache is attached."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .commands import PATIENCE_SECONDS, BenchmarkError, mount_point, run, unmount
from .devices import Devices

Fill = Callable[[Path], None]


def _wait_until(what: str, ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not ready():
        if time.monotonic() > deadline:
            raise BenchmarkError(f"timed out waiting until {what}")
        time.sleep(0.2)


@contextmanager
def _ext4(device: Path) -> Iterator[Path]:
    with mount_point() as root:
        run("mount", "-t", "ext4", "-o", "noatime", device, root)
        try:
            yield root
        finally:
            unmount(root)


def _make_ext4(device: Path, fill: Fill) -> None:
    run("mkfs.ext4", "-q", "-F", "-b", "4096", "-m", "0", "-E",
        "lazy_itable_init=0,lazy_journal_init=0", device)
    with _ext4(device) as root:
        fill(root)


def _register(device: Path, *options: str) -> Path:
    """Returns the device's settings. The package's udev rule tells the kernel of it."""
    run("make-bcache", *options, device)
    settings = Path("/sys/class/block", device.name, "bcache")
    _wait_until(f"bcache has taken {device}", settings.exists)
    run("udevadm", "settle")
    return settings


@contextmanager
def bcache(mode: str, devices: Devices, fill: Fill) -> Iterator[Path]:
    run("modprobe", "bcache")
    backing = _register(devices.capacity, "--bdev")
    device = Path("/dev", (backing / "dev").resolve().name)
    _make_ext4(device, fill)

    # The default bucket of 512 KiB gives so small a cache too few of them.
    cache = _register(devices.performance, "--cache", "--bucket", "64k")
    cache_set = (cache / "set").resolve()
    # An emulated SSD is so slow that bcache would take it for congested, and bypass it.
    for direction in ("read", "write"):
        (cache_set / f"congested_{direction}_threshold_us").write_text("0")
    (backing / "attach").write_text(cache_set.name)
    (backing / "cache_mode").write_text(mode)
    try:
        with _ext4(device) as root:
            yield root
    finally:
        (backing / "stop").write_text("1")
        (cache_set / "stop").write_text("1")
        _wait_until("bcache has stopped", lambda: not backing.exists() and not cache.exists())


@contextmanager
def lvmcache(mode: str, devices: Devices, fill: Fill) -> Iterator[Path]:
    device = Path("/dev/peers/data")
    run("vgcreate", "--yes", "--physicalextentsize", "1M", "peers", devices.performance,
        devices.capacity)
    try:
        run("lvcreate", "--yes", "--name", "data", "--extents", "100%PVS", "peers",
            devices.capacity)
        _make_ext4(device, fill)
        run("lvcreate", "--yes", "--name", "fast", "--extents", "100%PVS", "peers",
            devices.performance)
        run("lvconvert", "--yes", "--type", "cache", "--cachevol", "fast", "--cachemode", mode,
            "peers/data")
        with _ext4(device) as root:
            yield root
    finally:
        run("vgremove", "--yes", "--force", "peers")
