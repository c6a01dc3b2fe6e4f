"""What a daemon uses, as /proc shows it."""

import json
import time
from pathlib import Path

from ..commands import run
from .measurement import LONGEST_STEP_SECONDS, Figure, Lab, Target, cost
from .volumes import Volume, new_volume

FAKE_DEVICE = "fake-device"


def _field(path: Path, name: str) -> int:
    fields = dict(line.split(":", 1) for line in path.read_text().splitlines())
    return int(fields[name].split()[0])


def _process(volume: Volume) -> Path:
    assert volume.daemon
    return Path(f"/proc/{volume.daemon.pid}")


def replies_sent(volume: Volume) -> int:
    """Each is one system call that writes. What goes through io_uring is not counted there."""
    return _field(_process(volume) / "io", "syscw")


def memory_mib(pid: int, field: str) -> float:
    return _field(Path(f"/proc/{pid}/status"), field) / 1024


def peak_memory_mib(volume: Volume) -> float:
    assert volume.daemon
    return memory_mib(volume.daemon.pid, "VmHWM")


def _cpu_use(volume: Volume) -> tuple[float, int]:
    """Seconds on a CPU, and turns on one."""
    tasks = _process(volume).glob("task/*/schedstat") if volume.daemon else ()
    rows = [path.read_text().split() for path in tasks]
    return sum(int(row[0]) for row in rows) / 1e9, sum(int(row[2]) for row in rows)


def idle(lab: Lab, system: str) -> list[Figure]:
    seconds = max(10 * lab.scale, 1)
    with new_volume(lab, system) as volume:
        volume.data_file.write_bytes(b"x" * (16 << 20))
        volume.sync()
        time.sleep(0.7 * seconds)
        cpu, requests = _cpu_use(volume), sum(volume.device_requests().values())
        time.sleep(seconds)
        figures = [cost("Device requests", sum(volume.device_requests().values()) - requests,
                        Target(0))]
        if volume.daemon:
            used, turns = (after - before for before, after in zip(cpu, _cpu_use(volume)))
            figures += [cost("CPU, % of a core", 100 * used / seconds, Target(0.1)),
                        cost("Wake-ups a second", turns / seconds)]
    return figures


def core(lab: Lab, system: str) -> list[Figure]:
    rates = json.loads(run(lab.build / "tests/bin/core_speed",
                           "device" if system == FAKE_DEVICE else "core",
                           str(lab.scaled(5_000_000)), seconds=LONGEST_STEP_SECONDS))
    return [Figure(f"4 KiB random {kind}, for each CPU second", rates[kind], Target(1e6))
            for kind in ("reads", "writes")]
