"""How costs grow with the number of files, and with the size of the volume."""

import itertools
import os
import random
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from ..commands import BenchmarkError
from .daemon import peak_memory_mib
from .files import create_empty, read_block, write_block
from .measurement import Figure, Lab, Target, cost, seconds_for
from .volumes import GIB, Volume, blank_volume, new_volume

_FILES_IN_A_DIRECTORY = 1000
_FLAT = Target(1.5)
_BATCH_SECONDS = 0.25


def _paths(volume: Volume, numbers: Iterable[int], suffix: str = "") -> list[str]:
    return [f"{volume.root}/{number // _FILES_IN_A_DIRECTORY}/file{number}{suffix}"
            for number in numbers]


def _make_directories(volume: Volume, file_count: int) -> None:
    for number in range(0, file_count, _FILES_IN_A_DIRECTORY):
        (volume.root / str(number // _FILES_IN_A_DIRECTORY)).mkdir(exist_ok=True)


def _us_each(operation: Callable[[str], object], paths: Sequence[str]) -> float:
    return 1e6 * seconds_for(lambda: [operation(path) for path in paths]) / len(paths)


def _time_and_reads(volume: Volume, what: str, operation: Callable[[str], object],
                    paths: Sequence[str]) -> list[Figure]:
    before = volume.device_requests()["reads"]
    us = _us_each(operation, paths)
    reads = volume.device_requests()["reads"] - before
    return [cost(f"{what}, us", us), cost(f"{what}, device reads", reads / len(paths))]


def _memory(volume: Volume, when: str) -> list[Figure]:
    if not volume.daemon:
        return []
    return [cost(f"Daemon's peak memory {when}, MiB", peak_memory_mib(volume))]


def _crash_and_mount(volume: Volume) -> Figure:
    volume.sync()
    volume.crash()
    return cost("Mount after a crash, s", seconds_for(volume.mount), Target(5))


def _side_by_side(names: Sequence[str], small: list[Figure], large: list[Figure]) -> list[Figure]:
    """What is measured in microseconds is the cost of one of something, and must stay flat."""
    figures = []
    for pair in zip(small, large):
        what, unit = pair[0].label.rsplit(", ", 1)
        figures += [cost(f"{what}, {name}, {unit}", figure.value, figure.target)
                    for name, figure in zip(names, pair)]
        if unit == "us":
            figures.append(cost(f"{what}, growth", pair[1].value / pair[0].value, _FLAT))
    return figures


def _grow_to(volume: Volume, present: int, count: int, sample_count: int) -> list[Figure]:
    _make_directories(volume, count)
    figures = [cost("Create in order, us",
                    _us_each(create_empty, _paths(volume, range(present, count)))),
               *_memory(volume, "while creating"), _crash_and_mount(volume)]
    volume.unmount()
    figures.append(cost("fsck for each file, us", 1e6 * seconds_for(volume.check) / count))
    volume.mount()
    chance = random.Random(1)
    old = _paths(volume, chance.sample(range(count), sample_count))
    new = _paths(volume, chance.sample(range(count), sample_count), ".new")
    return [*figures, *_time_and_reads(volume, "stat at random, cold", os.stat, old),
            *_time_and_reads(volume, "Create at random", create_empty, new),
            cost("unlink at random, us", _us_each(os.unlink, new)),
            *_memory(volume, "since the mount")]


def many_files(lab: Lab, system: str) -> list[Figure]:
    few = lab.scaled(200_000, least=200)
    size_bytes = lab.scaled(32 * GIB, least=GIB)  # ext4 has an inode for each 16 KiB.
    with new_volume(lab, system, (size_bytes, size_bytes), sparse=True) as volume:
        small = _grow_to(volume, 0, few, few // 20)
        large = _grow_to(volume, few, 10 * few, few // 20)
    return _side_by_side((f"{few:,} files", f"{10 * few:,} files"), small, large)


def _reserve_half(volume: Volume, size_bytes: int) -> None:
    """It writes no data, but gives the volume the extents of one that is half full."""
    for number in range(64):
        with open(volume.root / f"reserved{number}", "wb") as file:
            os.posix_fallocate(file.fileno(), 0, size_bytes // 128)


def _at_size(lab: Lab, system: str, size_gib: int) -> list[Figure]:
    size_bytes, count = size_gib * GIB, lab.scaled(10_000, least=100)
    with blank_volume(lab, system, (size_bytes // 8, size_bytes * 7 // 8), sparse=True) as volume:
        figures = [cost("mkfs, s", seconds_for(volume.format), Target(2))]
        volume.mount()
        _reserve_half(volume, size_bytes)
        _make_directories(volume, count)
        volume.sync()
        paths = _paths(volume, range(count))
        figures += [cost("Create and write 4 KiB, us", _us_each(write_block, paths)),
                    _crash_and_mount(volume)]
        random.Random(1).shuffle(paths)
        figures += [cost("Open and read 4 KiB, cold, us", _us_each(read_block, paths)),
                    cost("unlink, us", _us_each(os.unlink, paths)),
                    *_memory(volume, "since the mount")]
        volume.unmount()
        return [*figures, cost("fsck for each GiB, us", 1e6 * seconds_for(volume.check) / size_gib)]


def large_volume(lab: Lab, system: str) -> list[Figure]:
    small_gib = lab.scaled(1024)
    return _side_by_side((f"{small_gib:,} GiB", f"{10 * small_gib:,} GiB"),
                         _at_size(lab, system, small_gib), _at_size(lab, system, 10 * small_gib))


def _create_for_a_while(paths: Iterable[str]) -> list[float]:
    latencies = []
    end = time.perf_counter() + _BATCH_SECONDS
    for path in paths:
        start = time.perf_counter()
        create_empty(path)
        now = time.perf_counter()
        latencies.append(now - start)
        if now > end:
            break
    return latencies


def _tail(when: str, batches: Iterable[list[float]]) -> list[Figure]:
    ordered = sorted(itertools.chain(*batches))
    return [cost(f"Create, {when}, {name}, us", 1e6 * ordered[int(share * (len(ordered) - 1))])
            for name, share in (("median", 0.5), ("P99.9", 0.999), ("longest", 1))]


def checkpoints(lab: Lab, system: str) -> list[Figure]:
    """The journal scales with the volume, so the files fill it about as often at any scale."""
    count = lab.scaled(400_000, least=20_000)
    size_bytes = lab.scaled(2 * GIB, least=GIB // 10)
    with new_volume(lab, system, (size_bytes, 3 * size_bytes)) as volume:
        _make_directories(volume, count)
        paths = iter(_paths(volume, range(count)))
        batches: list[list[float]] = []
        looks = []
        with ThreadPoolExecutor(1) as watcher:  # A pause for looking would hide a stall.
            while not batches or batches[-1]:
                looks.append(watcher.submit(volume.checkpoint_count))
                batches.append(_create_for_a_while(paths))
        counts = [look.result() for look in looks]
    figures = _tail("whole run", batches)
    if counts[0] is None:
        return figures
    ends = [index for index in range(1, len(counts)) if counts[index] != counts[index - 1]]
    if not ends:
        raise BenchmarkError("no checkpoint came; raise --scale")
    across = [batch for index, batch in enumerate(batches)
              if any(0 <= end - index <= 3 for end in ends)]
    return [*figures, *_tail("across checkpoints", across), Figure("Checkpoints seen", len(ends))]
