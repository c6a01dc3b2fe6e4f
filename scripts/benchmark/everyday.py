"""Everyday loads through real mounts, on a modelled SSD and hard disk, beside an ideal LRU."""

import argparse
import json
import mmap
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from threading import Event

from . import everyday_loads
from .commands import BenchmarkError
from .devices import FULL_SPEED_PAIRS, Devices, ModelledPair
from .everyday_loads import BLOCK, MIB, IdealLru, Load, Phase, Request
from .plan import PROJECT
from .systems import mounted

HEADINGS = ("phase", "fast reads", "LRU", "MiB to fast", "LRU", "to slow", "seconds")


@dataclass(frozen=True)
class Outcome:
    """The devices count their requests, so those of the background are among them."""

    phase: str
    fast_read_share: float | None
    lru_read_share: float | None
    performance_written_bytes: int
    lru_written_bytes: int
    capacity_requests: int
    seconds: float

    def cells(self) -> list[str]:
        shares = (self.fast_read_share, self.lru_read_share)
        sizes = (self.performance_written_bytes, self.lru_written_bytes)
        return [self.phase, *("-" if share is None else f"{share:.1%}" for share in shares),
                *(f"{size / MIB:.1f}" for size in sizes), str(self.capacity_requests),
                f"{self.seconds:.2f}"]


def _transfer(root: Path, request: Request, syncs: bool) -> None:
    file = os.open(root / str(request.file),
                   os.O_DIRECT | (os.O_WRONLY if request.writes else os.O_RDONLY))
    try:
        with mmap.mmap(-1, request.length) as memory:
            moved = (os.pwritev if request.writes else os.preadv)(file, [memory], request.offset)
        if moved != request.length:
            raise BenchmarkError(f"only {moved} bytes were moved by {request}")
        if syncs:
            os.fdatasync(file)
    finally:
        os.close(file)


def play(root: Path, phase: Phase) -> float:
    """Returns the seconds that it took."""
    start = time.monotonic()
    requests = iter(phase.requests)
    stopping = Event()

    def work() -> None:
        for request in requests:
            if stopping.wait(start + request.at_seconds - time.monotonic()):
                return
            _transfer(root, request, phase.syncs)

    with ThreadPoolExecutor(phase.depth) as pool:
        try:
            for worker in [pool.submit(work) for _ in range(phase.depth)]:
                worker.result()
        finally:
            stopping.set()
    return time.monotonic() - start


def _measure(root: Path, devices: Devices, lru: IdealLru, phase: Phase) -> Outcome:
    def since(before: list[dict[str, int]]) -> list[dict[str, int]]:
        return [{key: new[key] - old[key] for key in new}
                for old, new in zip(before, devices.counters())]

    start = devices.counters()
    seconds = play(root, phase)
    fast_reads, slow_reads = (each["reads"] for each in since(start))
    time.sleep(phase.pause_seconds)
    fast, slow = since(start)

    misses = [(request, lru.misses(request)) for request in phase.requests]
    hits = [count == 0 for request, count in misses if not request.writes]
    return Outcome(
        phase.name, fast_reads / max(fast_reads + slow_reads, 1) if hits else None,
        sum(hits) / len(hits) if hits else None, fast["written_bytes"],
        sum(request.length if request.writes else count * BLOCK for request, count in misses),
        slow["reads"] + slow["writes"] + slow["flushes"], seconds)


def write_file(path: Path, size: int) -> None:
    with open(path, "ab") as file:
        for done in range(0, size, MIB):
            file.write(bytes(min(size - done, MIB)))


def fill_capacity_device(load: Load, root: Path) -> None:
    """As in virtual time, a pinned file keeps the others off the performance device."""
    (root / "old").touch()
    os.setxattr(root / "old", "user.mostfs.pin", b"performance")
    for name, size in [("old", load.fast_mib * MIB), *enumerate(load.file_sizes)]:
        write_file(root / str(name), size)
    (root / "old").unlink()


def known_loads(pause_seconds: float) -> dict[str, Callable[[], Load]]:
    return {"large": partial(everyday_loads.passes, 10, 4 * MIB, 1, pause_seconds),
            "small": partial(everyday_loads.passes, 16_000, 16 << 10, 20, pause_seconds),
            "zipf": everyday_loads.zipf, "writes": everyday_loads.synced_writes}


def _run_load(load: Load, pair: ModelledPair, programs: Path, options: str) -> Iterator[Outcome]:
    fill = partial(fill_capacity_device, load)
    capacity_mib = 2 * sum(load.file_sizes) // MIB + 256
    lru = IdealLru(load.fast_mib * MIB)
    with pair.blank((load.fast_mib, capacity_mib)) as devices, \
            mounted(options, devices, programs, fill) as mount:
        for phase in load.phases:
            yield _measure(mount.root, devices, lru, phase)


def _parse() -> tuple[argparse.Namespace, dict[str, Load]]:
    parser = argparse.ArgumentParser(prog="scripts/bench-everyday", description=__doc__)
    add = parser.add_argument
    add("loads", nargs="*", metavar="LOAD", help="large, small, zipf or writes; by default all")
    add("--trace", type=Path, action="append", default=[], metavar="PATH",
        help="a load that replays lines of seconds,R|W,offset,length")
    add("--speed", type=float, default=1, help="replay so many times as fast")
    add("--pause", type=float, default=35, metavar="SECONDS", help="between passes; by default 35")
    add("--beside", type=Path, action="append", default=[], metavar="BIN",
        help="also measure the programs of another build, in that folder")
    add("-o", dest="options", default="policy=most", help="mount options")
    add("--fast", choices=FULL_SPEED_PAIRS, default="real-ssd")
    add("--json", action="store_true")
    add("--build-dir", type=Path, default=PROJECT / "build", metavar="BUILD")
    arguments = parser.parse_args()
    known = known_loads(arguments.pause)
    if unknown := set(arguments.loads) - set(known):
        parser.error(f"no such load: {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if not (arguments.speed > 0 and arguments.pause >= 0):
        parser.error("--speed must be above 0, and --pause at least 0")
    for programs in (arguments.build_dir / "bin", *arguments.beside):
        if not (programs / "mount.mostfs").exists():
            parser.error(f"{programs} has no mount.mostfs; it must be the bin folder of a build")
    if os.geteuid() != 0:
        parser.error("it needs root, and a build with the tests")
    loads = {name: known[name]() for name in arguments.loads or ([] if arguments.trace else known)}
    for path in arguments.trace:
        loads[f"trace {path}"] = everyday_loads.trace(arguments.build_dir / "tests/bin/everyday",
                                                      path, arguments.speed)
    return arguments, loads


def _run_all(arguments: argparse.Namespace, loads: dict[str, Load]) -> None:
    pair = ModelledPair(arguments.fast, False, arguments.build_dir / "tests/bin/disk_server")
    show = partial(print, file=sys.stderr if arguments.json else sys.stdout, flush=True)
    rows = []
    for name, load in loads.items():
        for programs in (arguments.build_dir / "bin", *arguments.beside):
            show(f"{name}, {pair.name} and real-hdd, with {programs}")
            show(*(f"{cell:>12}" for cell in HEADINGS))
            for outcome in _run_load(load, pair, programs, arguments.options):
                show(*(f"{cell:>12}" for cell in outcome.cells()))
                rows.append({"load": name, "programs": str(programs), **asdict(outcome)})
    if arguments.json:
        print(json.dumps(rows, indent=2))


def main() -> int:
    try:
        _run_all(*_parse())
    except (BenchmarkError, OSError) as error:
        print(f"bench-everyday: {error}", file=sys.stderr)
        return 1
    return 0
