"""The everyday loads under mostfs, bcache and lvmcache, by what reaches each disk.

This runs inside the guest of `scripts/test-guest --peers`, and overwrites that guest's disks.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from shutil import which
from typing import Any

from . import kernel_caches
from .commands import BenchmarkError, run
from .devices import Devices
from .everyday import fill_capacity_device, known_loads, play, write_file
from .everyday_loads import MIB, Load
from .systems import mounted

MONITOR = Path("/dev/virtio-ports/monitor")
PAUSE_SECONDS = 35
# About what a disk of 7200 rpm can do.
SLOW_REQUESTS_PER_SECOND = 150
SLOW_BYTES_PER_SECOND = 180_000_000

COLUMNS = ("requests", "reads", "writes", "flushes", "MiB read", "MiB written")
Counts = list[float]
System = Callable[[Devices, Load], AbstractContextManager[Path]]


class Emulator:
    """QEMU's monitor. QEMU counts what the disks get, whatever is stacked on them."""

    def __init__(self) -> None:
        self._port = open(MONITOR, "r+b", buffering=0)
        self._ask("qmp_capabilities")

    def _ask(self, command: str, **arguments: str | int) -> Any:
        self._port.write(json.dumps({"execute": command, "arguments": arguments}).encode())
        while True:
            answer = json.loads(self._port.readline())
            if "error" in answer:
                raise BenchmarkError(f"QEMU refused {command}: {answer['error']['desc']}")
            if "return" in answer:
                return answer["return"]

    def _limit(self, requests_per_second: int, bytes_per_second: int) -> None:
        self._ask("block_set_io_throttle", device="slow", iops=requests_per_second,
                  bps=bytes_per_second, iops_rd=0, iops_wr=0, bps_rd=0, bps_wr=0)

    @contextmanager
    def throttled(self) -> Iterator[None]:
        self._limit(SLOW_REQUESTS_PER_SECOND, SLOW_BYTES_PER_SECOND)
        try:
            yield
        finally:
            self._limit(0, 0)

    def counts(self) -> Counts:
        """The COLUMNS of the slow disk, and then of the fast one."""
        disks = {disk["device"]: disk["stats"] for disk in self._ask("query-blockstats")}
        counts: Counts = []
        for disk in (disks["slow"], disks["fast"]):
            requests = [disk[f"{kind}_operations"] for kind in ("rd", "wr", "flush")]
            counts += [sum(requests), *requests, disk["rd_bytes"] / MIB, disk["wr_bytes"] / MIB]
        return counts


def _blank_partition(disk: str, mib: int) -> Path:
    path = Path(f"/dev/disk/by-id/virtio-{disk}")
    run("udevadm", "settle")
    run("blkdiscard", "--force", "--zeroout", path)
    run("parted", "--script", path, "mklabel", "gpt", "mkpart", disk, "1MiB", f"{1 + mib}MiB")
    run("udevadm", "settle")
    return Path(f"{path}-part1").resolve(strict=True)


@contextmanager
def _mostfs(devices: Devices, load: Load) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as programs:
        for name in ("mkfs.mostfs", "mount.mostfs", "mostfs"):
            Path(programs, name).symlink_to(str(which(name)))
        fill = partial(fill_capacity_device, load)
        with mounted("policy=most", devices, Path(programs), fill) as mount:
            yield mount.root


def _on_cache(cache: Callable[[str, Devices, kernel_caches.Fill], AbstractContextManager[Path]],
              mode: str, devices: Devices, load: Load) -> AbstractContextManager[Path]:
    def fill(root: Path) -> None:
        for number, size in enumerate(load.file_sizes):
            write_file(root / str(number), size)

    return cache(mode, devices, fill)


SYSTEMS: dict[str, System] = {
    "mostfs": _mostfs,
    **{f"{cache.__name__} {mode}": partial(_on_cache, cache, mode)
       for cache in (kernel_caches.bcache, kernel_caches.lvmcache)
       for mode in ("writethrough", "writeback")}}


def _print_row(system: str, phase: str, cells: list[str]) -> None:
    print(f"{system:<22}{phase:<9}" + "".join(f"{cell:>{max(len(column), 6) + 2}}"
                                              for cell, column in zip(cells, COLUMNS * 2)))


def _print_counts(system: str, phase: str, before: Counts, after: Counts) -> None:
    _print_row(system, phase, [f"{new - old:.{int('MiB' in column)}f}"
                               for old, new, column in zip(before, after, COLUMNS * 2)])


def _measure(emulator: Emulator, system: str, load: Load) -> None:
    """Each phase includes the pause after it, so that work that was put off is counted too."""
    devices = Devices(_blank_partition("fast", load.fast_mib),
                      _blank_partition("slow", 2 * sum(load.file_sizes) // MIB + 256))
    with SYSTEMS[system](devices, load) as root:
        run("udevadm", "settle")
        with emulator.throttled():
            start = before = emulator.counts()
            for phase in load.phases:
                play(root, phase)
                time.sleep(PAUSE_SECONDS if phase is load.phases[-1] else phase.pause_seconds)
                after = emulator.counts()
                _print_counts(system, phase.name, before, after)
                before = after
            _print_counts(system, "in all", start, before)


def _measure_all(names: list[str]) -> None:
    known = known_loads(PAUSE_SECONDS)
    if unknown := set(names) - set(known):
        raise BenchmarkError(f"no such load: {', '.join(unknown)}; choose from {', '.join(known)}")
    emulator = Emulator()
    for name in names or known:
        print(f"\nThe load {name}: the slow disk, and then the fast one")
        _print_row("system", "phase", list(COLUMNS * 2))
        load = known[name]()
        for system in SYSTEMS:
            _measure(emulator, system, load)


if __name__ == "__main__":
    try:
        _measure_all(sys.argv[1:])
    except (BenchmarkError, OSError) as error:
        sys.exit(f"peers: {error}")
