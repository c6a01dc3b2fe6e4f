"""Moving file data: direct, streamed and synced."""

import math
import os
import random
import shutil
from pathlib import Path
from statistics import median

from ..fio import StepResult, run_steps
from ..workloads import MIB, Job, Step, timed
from .measurement import EXT4, LONGEST_STEP_SECONDS, PASS_THROUGH, Figure, Lab, Target, cost
from .volumes import Volume, new_volume

_SYNCHRONOUS: Job = {"ioengine": "psync"}
_BUFFERED: Job = _SYNCHRONOUS | {"direct": 0, "fadvise_hint": 0}
_OF_FRESH = Target(0.7)


def _fio(path: Path, job: Job) -> StepResult:
    step = Step(({"filename": str(path), "fallocate": "none"} | job,), LONGEST_STEP_SECONDS / 10)
    return run_steps([step], None, lambda: None)[0]


def _per_second(path: Path, job: Job) -> float:
    result = _fio(path, job)
    return result.requests / result.seconds


def _filled(volume: Volume, size_mib: int) -> Job:
    """Writes the data file, and returns the part of a job that covers it."""
    whole: Job = {"size": size_mib * MIB}
    _fio(volume.data_file, whole | {"rw": "write", "bs": MIB, "end_fsync": 1})
    return whole


def _for(lab: Lab, seconds: float) -> Job:
    return timed(max(seconds * lab.scale, 0.1))


def direct(lab: Lab, system: str) -> list[Figure]:
    jobs: dict[str, Job] = {
        "4 KiB random reads, 32 in flight, IOPS": {"rw": "randread", "iodepth": 32},
        "4 KiB random writes, 32 in flight, IOPS": {"rw": "randwrite", "iodepth": 32},
        "1 MiB sequential reads, 4 in flight, MiB/s": {"rw": "read", "bs": MIB, "iodepth": 4},
        "1 MiB sequential writes, 4 in flight, MiB/s": {"rw": "write", "bs": MIB, "iodepth": 4}}
    with new_volume(lab, system) as volume:
        common = _filled(volume, lab.scaled(512, least=8)) | _for(lab, 2)
        return [Figure(label, _per_second(volume.data_file, common | job),
                       Target(0.9, (PASS_THROUGH,))) for label, job in jobs.items()]


def writers(lab: Lab, system: str) -> list[Figure]:
    with new_volume(lab, system) as volume:
        job = _filled(volume, lab.scaled(256, least=8)) | _for(lab, 2) | _SYNCHRONOUS
        one, eight = (_per_second(volume.data_file, job | {"rw": "randwrite", "numjobs": count})
                      for count in (1, 8))
    return [Figure("1 writer, IOPS", one, Target(None, (PASS_THROUGH,))),
            Figure("8 writers, IOPS", eight, Target(None, (PASS_THROUGH,))),
            Figure("8 writers / 1 writer", eight / one, Target(1.5))]


def loops(lab: Lab, system: str) -> list[Figure]:
    against_one = Target(None, ("mostfs,threads=1",))
    jobs: dict[str, Job] = {
        "4 KiB random reads, 2 x 32 in flight, IOPS": {"rw": "randread", "iodepth": 32},
        "4 KiB random writes, 2 x 32 in flight, IOPS": {"rw": "randwrite", "iodepth": 32},
        "1 MiB random reads, 2 x 4 in flight, MiB/s": {"rw": "randread", "bs": MIB, "iodepth": 4}}
    with new_volume(lab, system) as volume:
        common = _filled(volume, lab.scaled(512, least=8)) | _for(lab, 2) | {"numjobs": 2}
        return [Figure(label, _per_second(volume.data_file, common | job), against_one)
                for label, job in jobs.items()]


def fsync(lab: Lab, system: str) -> list[Figure]:
    figures = []
    with new_volume(lab, system) as volume:
        for count, who in ((1, "1 process"), (8, "8 processes")):
            job: Job = {
                "filename_format": f"log{count}.$jobnum", "numjobs": count, "rw": "write",
                "size": 128 * MIB, "fallocate": "none", "create_on_open": 1, "fsync": 1}
            job |= _BUFFERED | _for(lab, 3)
            before = volume.device_requests()["flushes"]
            result = run_steps([Step((job,), 3 * lab.scale)], volume.root, lambda: None)[0]
            flushes = volume.device_requests()["flushes"] - before
            figures += [cost(f"4 KiB append and fsync, {who}, us",
                             1e6 * count * result.seconds / result.requests, Target(2, (EXT4,))),
                        cost(f"Device flushes for each, {who}", flushes / result.requests,
                             Target(0.9 if count > 1 else None))]
    return figures


def _read_cold(volume: Volume, path: Path, size_mib: int) -> float:
    volume.remount()
    return _per_second(path, _BUFFERED | {"rw": "read", "bs": MIB, "size": size_mib * MIB})


def _stream(volume: Volume, size_mib: int, rounds: int = 1) -> tuple[float, float]:
    """The MiB/s of writing a new file through to the disk, and of reading it back."""
    job: Job = {**_BUFFERED, "rw": "write", "bs": MIB, "size": size_mib * MIB, "create_on_open": 1,
                "end_fsync": 1}
    writes, reads = [], []
    for _ in range(rounds):
        writes.append(_per_second(volume.data_file, job))
        reads.append(_read_cold(volume, volume.data_file, size_mib))
        volume.data_file.unlink()
        volume.sync()
    return median(writes), median(reads)


def streaming(lab: Lab, system: str) -> list[Figure]:
    with new_volume(lab, system) as volume:
        write, read = _stream(volume, lab.scaled(2048, least=8))
    return [Figure("Buffered write and fsync, MiB/s", write, Target(0.6, (EXT4,))),
            Figure("Buffered read, cold, MiB/s", read, Target(0.6, (EXT4,)))]


def scattered(lab: Lab, system: str) -> list[Figure]:
    """The writes are direct, because the page cache would put them in order. The reads take turns,
    because on a virtual machine two reads of one file can differ by a factor of three."""
    size_mib = lab.scaled(512, least=8)
    with new_volume(lab, system) as volume:
        in_order, at_random = volume.root / "in-order", volume.root / "at-random"
        job: Job = {"size": size_mib * MIB, "fallocate": "truncate", "end_fsync": 1}
        _fio(in_order, job | {"rw": "write", "bs": MIB})
        _fio(at_random, job | {"rw": "randwrite", "iodepth": 32, "norandommap": 0})
        rounds = [[_read_cold(volume, path, size_mib) for path in (in_order, at_random)]
                  for _ in range(7)]
        fresh, shuffled = (median(speeds) for speeds in zip(*rounds))
    return [Figure("Read of a file written in order, MiB/s", fresh),
            Figure("Read of a file written in random order, MiB/s", shuffled),
            Figure("Random order / in order", shuffled / fresh, _OF_FRESH)]


def _age(volume: Volume) -> None:
    """Fills it to 90% with files of 4 KiB to 4 MiB, and replaces a random tenth, 20 times."""
    chance = random.Random(1)
    noise = memoryview(os.urandom(4 * MIB))
    room_bytes = shutil.disk_usage(volume.root).free * 9 // 10
    sizes: dict[Path, int] = {}
    for generation in range(21):
        for path in chance.sample(list(sizes), len(sizes) // 10):
            path.unlink()
            room_bytes += sizes.pop(path)
        volume.sync()
        while room_bytes > 0:
            path = volume.root / f"{generation}.{len(sizes)}"
            sizes[path] = min(4096 * round(math.pow(1024, chance.random())), room_bytes)
            room_bytes -= path.write_bytes(noise[:sizes[path]])
    volume.sync()


def aged(lab: Lab, system: str) -> list[Figure]:
    size_mib = lab.scaled(2048, least=256)
    with new_volume(lab, system, (size_mib * MIB // 4, size_mib * MIB * 3 // 4)) as volume:
        stream_mib = shutil.disk_usage(volume.root).free * 7 // 100 // MIB
        fresh = _stream(volume, stream_mib, rounds=3)
        _age(volume)
        old = _stream(volume, stream_mib, rounds=3)
    return [figure for verb, before, after in zip(("Write", "Read"), fresh, old)
            for figure in (Figure(f"{verb}, fresh, MiB/s", before),
                           Figure(f"{verb}, aged, MiB/s", after),
                           Figure(f"{verb}, aged / fresh", after / before, _OF_FRESH))]
