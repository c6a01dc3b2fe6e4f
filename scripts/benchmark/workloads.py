"""Workloads, as fio jobs. Every request is 4 KiB and direct."""

from dataclasses import dataclass

MIB = 1 << 20
DATA_FILE = "data"

Job = dict[str, str | int]


@dataclass(frozen=True)
class Step:
    """Jobs that run together, until the first of them ends."""

    jobs: tuple[Job, ...]
    seconds: float  # An estimate, if the jobs are bounded by size.


@dataclass(frozen=True)
class Phase:
    """One point of a result. Its figures come from the measured steps, which follow the others."""

    x: float | str
    settling: tuple[Step, ...]
    measured: tuple[Step, ...]
    capacity_slowdown: float = 1  # Of a modelled disk.

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.settling + self.measured


def timed(seconds: float) -> Job:
    return {"time_based": 1, "runtime": f"{round(seconds * 1000)}ms"}


def _in_flight(depth: int) -> Job:
    """Several processes, because btrfs chooses its mirror by process id."""
    processes = next(count for count in (4, 2, 1) if depth % count == 0)
    return {"numjobs": processes, "iodepth": depth // processes}


def _skew(hot_percent: int = 20, start_percent: int = 0) -> Job:
    """90% of the requests go to the hot set."""
    after_percent = 100 - start_percent - hot_percent
    before = round(10 * start_percent / (100 - hot_percent))
    zones = [(before, start_percent), (90, hot_percent), (10 - before, after_percent)]
    text = ":".join(f"{share}/{size}" for share, size in zones if size > 0)
    return {"random_distribution": f"zoned:{text}"}


def skewed(read_percent: int, depth: int, seconds: float, hot_percent: int = 20,
           hot_start_percent: int = 0) -> Step:
    job: Job = {"filename": DATA_FILE, "rw": "randrw", "rwmixread": read_percent}
    job |= _skew(hot_percent, hot_start_percent) | _in_flight(depth) | timed(seconds)
    return Step((job,), seconds)


def scattered(read_percent: int, depth: int, seconds: float) -> Step:
    """Zipf 0.8 over single blocks, whose ranks fio hashes over the whole file.

    The second number fixes the shift that fio would otherwise draw for each job, so that all
    processes and all steps agree on which blocks are popular.
    """
    job: Job = {"filename": DATA_FILE, "rw": "randrw", "rwmixread": read_percent,
                "random_distribution": "zipf:0.8:0.5"}
    return Step((job | _in_flight(depth) | timed(seconds),), seconds)


def reads_with_write_spikes(depth: int, seconds: float, period_seconds: float,
                            spike_blocks: int) -> Step:
    spikes: Job = {"filename": DATA_FILE, "rw": "randwrite", "iodepth": 32,
                   "thinktime": f"{round(period_seconds * 1000)}ms",
                   "thinktime_blocks": spike_blocks}
    return Step(skewed(100, depth, seconds).jobs + (spikes | _skew() | timed(seconds),), seconds)


def _new_logs(name: str, size_bytes: int, depth: int) -> Job:
    """A file for each process. It starts sparse: the kernel serialises writes that extend one."""
    processes = int(_in_flight(depth)["numjobs"])
    job: Job = {"filename_format": f"{name}.$jobnum", "rw": "write", "fallocate": "truncate",
                "size": max(size_bytes // processes // MIB, 1) * MIB}
    return job | _in_flight(depth)


def log_writes(name: str, size_bytes: int, depth: int, seconds: float) -> Step:
    """Fills new files from their start, wraps if it reaches their end, and deletes them."""
    return Step((_new_logs(name, size_bytes, depth) | timed(seconds) | {"unlink": 1},), seconds)


def read_latest(generation: int, size_bytes: int, depth: int, seconds: float) -> Step:
    """Half of the requests in flight fill new files, and half read those filled before them."""
    half = max(depth // 2, 1)
    writer = _new_logs(f"log{generation}", size_bytes, half)
    if generation == 0:
        return Step((writer,), seconds)
    reader = _new_logs(f"log{generation - 1}", size_bytes, half)
    reader |= {"rw": "randread", "create_on_open": 1, "unlink": 1}
    return Step((writer, reader | _skew() | timed(3600)), seconds)
