"""The pair of devices under test: modelled, or named by the user."""

import json
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from .commands import BenchmarkError, mount_point, run, started

MODELLED_PAIRS = {
    "optane-nvme": ("optane", "nvme"),
    "nvme-sata": ("nvme", "sata"),
    "sata-hdd": ("sata", "hdd"),
}
# These are too fast to be kept full through a mount, so the benchmark of balancing leaves them out.
FULL_SPEED_PAIRS = {
    "real-ssd": ("real-ssd", "real-hdd"),
    "real-flash": ("real-flash", "real-hdd"),
}
TIERS = ("performance", "capacity")


@dataclass(frozen=True)
class Devices:
    performance: Path
    capacity: Path
    model_settings: tuple[tuple[Path, str], ...] = ()  # Control files, and what to write to them.

    def performance_bytes(self) -> int:
        return int(run("blockdev", "--getsize64", self.performance))

    def end_set_up(self) -> None:
        """Modelled disks answer at once until this is called."""
        for control, settings in self.model_settings:
            control.write_text(settings)

    def counters(self) -> list[dict[str, int]]:
        """Only for a modelled pair: what each disk has served, the performance device first."""
        return [json.loads(control.with_suffix(".counters").read_text())
                for control, _ in self.model_settings]

    def set_capacity(self, settings: str) -> None:
        """Only for a modelled pair."""
        self.model_settings[-1][0].write_text(settings)

    def slow_down_capacity(self, factor: float) -> None:
        if self.model_settings:
            self.set_capacity(f"slowdown={factor}")
        elif factor != 1:
            raise BenchmarkError("only a modelled disk can be congested")


class Pair(Protocol):
    @property
    def name(self) -> str: ...

    def blank(self, sizes_mib: tuple[int, int]) -> AbstractContextManager[Devices]:
        """Devices with no file system on them. Only a model can follow the sizes."""


@dataclass(frozen=True)
class ModelledPair:
    kind: str
    realistic: bool
    server: Path

    @property
    def name(self) -> str:
        return f"modelled {self.kind}" + (" realistic" if self.realistic else "")

    @contextmanager
    def blank(self, sizes_mib: tuple[int, int]) -> Iterator[Devices]:
        with ExitStack() as stack:
            files = stack.enter_context(mount_point())
            disks = [f"name={tier},size_mib={size}" for tier, size in zip(TIERS, sizes_mib)]
            stack.enter_context(started(self.server, files, *disks)).wait_until(files.is_mount)
            loops, settings = [], []
            profiles = (MODELLED_PAIRS | FULL_SPEED_PAIRS)[self.kind]
            for seed, (tier, profile) in enumerate(zip(TIERS, profiles)):
                loop = run("losetup", "--find", "--show", "--direct-io=on", files / tier).strip()
                stack.callback(run, "losetup", "--detach", loop)
                loops.append(Path(loop))
                realism = "on" if self.realistic else "off"
                settings.append((files / f"{tier}.control",
                                 f"profile={profile},realistic={realism},seed={seed}"))
            yield Devices(loops[0], loops[1], tuple(settings))


@dataclass(frozen=True)
class NamedPair:
    performance: Path
    capacity: Path

    @property
    def name(self) -> str:
        return f"{self.performance.name}-{self.capacity.name}"

    def check_unused(self) -> None:
        """Claims both at once, which also refuses one device twice, or a disk and its partition."""
        with ExitStack() as stack:
            for device in (self.performance, self.capacity):
                try:
                    if not stat.S_ISBLK(device.stat().st_mode):
                        raise BenchmarkError(f"{device} is not a block device")
                    stack.callback(os.close, os.open(device, os.O_RDONLY | os.O_EXCL))
                except OSError as error:
                    raise BenchmarkError(f"cannot use {device}: {error.strerror}") from error

    @contextmanager
    def blank(self, sizes_mib: tuple[int, int]) -> Iterator[Devices]:
        self.check_unused()
        run("wipefs", "--all", "--force", self.performance, self.capacity)
        yield Devices(self.performance, self.capacity)
