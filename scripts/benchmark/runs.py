"""One trial of one system on one pair, from formatting to figures."""

import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .commands import started
from .devices import Devices, Pair
from .experiments import Experiment, Pace, Trial
from .fio import WINDOW_MS, StepResult, run_steps
from .limit import measure_limits, sweep
from .systems import LIMIT, Mount, Status, is_mostfs, mounted
from .workloads import DATA_FILE, MIB, Phase

Record = dict[str, Any]

_SET_UP_SECONDS = 3
_LONGEST_FILL_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Run:
    experiment: Experiment
    trial: Trial
    pair: Pair
    system: str
    pace: Pace

    def estimated_seconds(self) -> float:
        if self.system == LIMIT:
            steps = 2 * sweep(0, max(self.pace.depths), self._sweep_seconds(), Path(), 0)
        else:
            steps = [step for phase in self._phases(1024 * MIB) for step in phase.steps]
        return _SET_UP_SECONDS + sum(step.seconds + 0.3 for step in steps)

    def execute(self, programs: Path, each_second: Callable[[], None]) -> list[Record]:
        """Returns a record for each phase."""
        with self.pair.blank(self.trial.model_sizes_mib) as devices:
            if self.system == LIMIT:
                return self._limits(devices, each_second)
            size_bytes = devices.performance_bytes()
            system = self.system
            if is_mostfs(system) and self.trial.options:
                system += f",{self.trial.options}"
            with mounted(system, devices, programs,
                         lambda root: self._fill(root, size_bytes)) as mount:
                records = []
                for phase in self._phases(size_bytes):
                    devices.slow_down_capacity(phase.capacity_slowdown)
                    records.append(_run_phase(phase, mount, each_second))
                return records

    def _phases(self, performance_bytes: int) -> list[Phase]:
        pace = replace(self.pace, adapts=is_mostfs(self.system))
        return self.trial.phases(pace, performance_bytes)

    def _sweep_seconds(self) -> float:
        return max(2 * self.pace.time_scale, 0.5)

    def _limits(self, devices: Devices, each_second: Callable[[], None]) -> list[Record]:
        assert self.experiment.limit_read_percent is not None
        # A real SSD answers reads of space that was never written without touching its flash.
        size_mib = int(devices.performance_bytes() * min(self.trial.file_share, 1)) // MIB
        for device in (devices.performance, devices.capacity):
            _write_noise(device, size_mib)
        devices.end_set_up()
        limits = measure_limits(devices, size_mib * MIB, self.experiment.limit_read_percent,
                                self.pace.depths, self._sweep_seconds(), each_second)
        return [{"x": depth, "iops": round(iops)} for depth, iops in zip(self.pace.depths, limits)]

    def _fill(self, root: Path, performance_bytes: int) -> None:
        whole = shutil.disk_usage(root).free if self.trial.share_of_volume else performance_bytes
        if size_mib := int(whole * self.trial.file_share) // MIB:
            _write_noise(root / DATA_FILE, size_mib)


def _write_noise(path: Path, size_mib: int) -> None:
    with started("fio", "--name=fill", "--filename=" + str(path).replace(":", r"\:"),
                 f"--size={size_mib}M", "--rw=write", "--bs=1M", "--direct=1", "--fallocate=none",
                 "--end_fsync=1") as fio:
        fio.finish(_LONGEST_FILL_SECONDS)


def _run_phase(phase: Phase, mount: Mount, each_second: Callable[[], None]) -> Record:
    start = time.monotonic()
    samples: list[Record] = []

    def sample() -> Status:
        status = mount.status()
        if status:
            samples.append({"seconds": round(time.monotonic() - start, 2),
                            **{key: status[key]
                               for key in ("offload_ratio", "mirrored_bytes", "migrated_bytes")}})
        each_second()
        return status

    before = sample()
    results = run_steps(phase.steps, mount.root, sample)
    after = sample()
    for log in mount.root.glob("log*"):
        log.unlink()

    record: Record = {"x": phase.x, "seconds": sum(result.seconds for result in results),
                      **_figures(results, len(phase.measured))}
    if after:
        record |= {"offload_ratio": after["offload_ratio"],
                   "mirrored_mib": after["mirrored_bytes"] / MIB,
                   "migrated_mib": (after["migrated_bytes"] - before["migrated_bytes"]) / MIB,
                   "cleaned_mib": (after["cleaned_bytes"] - before["cleaned_bytes"]) / MIB,
                   "status_samples": samples, "final_status": after}
    return record


def _figures(results: list[StepResult], measured_count: int) -> Record:
    measured = results[-measured_count:]
    iops = sum(step.requests for step in measured) / sum(step.seconds for step in measured)
    timeline: list[tuple[float, int]] = []  # When each window began, and its IOPS.
    start = 0.0
    for step in results:
        timeline += [(round(start + index * WINDOW_MS / 1e3, 3), round(value))
                     for index, value in enumerate(step.iops_by_window)]
        start += step.seconds
    # Time to adapt is relative to the system's own final throughput, so read the two together.
    adapted = next((seconds for seconds, value in timeline if value >= 0.9 * iops), start)
    return {"iops": round(iops), "p50_ms": max(step.p50_us for step in measured) / 1e3,
            "p99_ms": max(step.p99_us for step in measured) / 1e3, "adapt_seconds": adapted,
            "iops_timeline": timeline}
