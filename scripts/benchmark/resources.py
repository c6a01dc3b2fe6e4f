"""Latency on the performance device beside a slow capacity device, and the daemon's memory.

It runs on modelled disks. Each ratio is to the same operation alone, just before.
"""

import argparse
import mmap
import os
import signal
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .commands import BenchmarkError, run, started
from .devices import Devices, ModelledPair
from .plan import PROJECT
from .speed.daemon import memory_mib
from .systems import Mount, mounted

BLOCK_BYTES = 4096
SLOW_FILE_MIB = 64
HARD_DISK_RATE = "profile=optane,slowdown=0.29"  # 150 MB/s for writes.

# A name, and fio's options for the requests that wait.
CROWDS = (("4,000 reads of 4 KiB", "--rw=randread --bs=4k --iodepth=4000"),
          ("2,000 reads of 1 MiB", "--rw=read --bs=1m --iodepth=50 --numjobs=40"),
          ("4,000 writes of 4 KiB", "--rw=randwrite --bs=4k --iodepth=4000"),
          ("1,000 writes of 1 MiB", "--rw=write --bs=1m --iodepth=25 --numjobs=40"))

Latencies = dict[str, float]  # The mean for each operation, in seconds.


@dataclass(frozen=True)
class Bench:
    mount: Mount
    devices: Devices
    seconds: float  # For each operation.

    def latencies(self) -> Latencies:
        root = self.mount.root
        with ExitStack() as stack:
            data = os.open(root / "fast/data", os.O_RDONLY | os.O_DIRECT)
            stack.callback(os.close, data)
            log = stack.enter_context((root / "fast/log").open("ab", buffering=0))
            block = stack.enter_context(mmap.mmap(-1, BLOCK_BYTES))

            def append() -> None:
                log.write(bytes(BLOCK_BYTES))
                os.fsync(log.fileno())

            means = {"direct read": self._mean(lambda: os.preadv(data, [block], 0)),
                     "statfs": self._mean(lambda: os.statvfs(root)),
                     "append+fsync": self._mean(append)}
        return means

    def beside(self, load: AbstractContextManager[None]) -> str:
        """The load ends in any case, since the operations may be waiting for just that."""
        alone = self.latencies()
        with ThreadPoolExecutor(1) as pool, load:
            try:
                loaded = pool.submit(self.latencies).result(3 * self.seconds + 10)
            except TimeoutError:
                return "they wait for the capacity device"
        return ", ".join(f"{name} {loaded[name] / each:.2f} x {each * 1e3:.2f} ms"
                         for name, each in alone.items())

    @contextmanager
    def stalled(self, fio_options: str) -> Iterator[None]:
        self.devices.set_capacity("profile=instant,stall=on")
        try:
            with started("fio", "--name=crowd", f"--filename={self.mount.root}/slow/data",
                         "--ioengine=libaio", "--direct=1", "--thread", "--invalidate=0",
                         *fio_options.split()) as fio:
                self._wait_until_all_have_arrived()
                try:
                    yield
                finally:
                    self.devices.set_capacity("stall=off")
                fio.finish()
        finally:
            self.devices.set_capacity("stall=off")

    @contextmanager
    def writer(self, flush_ms: int) -> Iterator[None]:
        self.devices.set_capacity(f"{HARD_DISK_RATE},flush_us={flush_ms * 1000}")
        with started("fio", "--name=writer", f"--filename={self.mount.root}/slow/new", "--rw=write",
                     "--bs=64k", "--direct=1", "--fallocate=none", "--create_on_open=1",
                     "--size=2g", "--rate=20m", "--thread", stop_with=signal.SIGINT) as fio:
            time.sleep(1)
            yield
            if fio.ended_within(0):
                fio.finish()
                raise BenchmarkError("the writer ended too soon; use fewer --seconds")

    def _wait_until_all_have_arrived(self) -> None:
        """Then the daemon uses no more clock ticks."""
        stat = Path(f"/proc/{self.mount.daemon_pid}/stat")
        time.sleep(2)
        before = None
        while before != (before := stat.read_text().split()[13:15]):
            time.sleep(1)

    def _mean(self, operation: Callable[[], object]) -> float:
        times: list[float] = []
        end = time.perf_counter() + self.seconds
        while (began := time.perf_counter()) < end or not times:
            operation()
            times.append(time.perf_counter() - began)
        return statistics.fmean(times)


@contextmanager
def _bench(build: Path, seconds: float) -> Iterator[Bench]:
    def fill(root: Path) -> None:
        for name, tier, mib in (("fast", "performance", 1), ("slow", "capacity", SLOW_FILE_MIB)):
            (root / name).mkdir()
            run(build / "bin/mostfs", "pin", tier, root / name)
            (root / name / "data").write_bytes(os.urandom(mib << 20))

    pair = ModelledPair("optane-nvme", False, build / "tests/bin/disk_server")
    with pair.blank((512, 4096)) as devices, mounted("rw", devices, build / "bin", fill) as mount:
        yield Bench(mount, devices, seconds)


def _stall(build: Path, seconds: float) -> Iterator[str]:
    for name, options in CROWDS:
        with _bench(build, seconds) as bench:
            yield f"{name}: {bench.beside(bench.stalled(options))}"


def _flush(build: Path, seconds: float) -> Iterator[str]:
    for flush_ms in (30, 200):
        with _bench(build, seconds) as bench:
            yield f"flushes of {flush_ms} ms: {bench.beside(bench.writer(flush_ms))}"


def _memory(build: Path, seconds: float) -> Iterator[str]:
    with _bench(build, seconds) as bench:
        daemon = bench.mount.daemon_pid
        assert daemon
        bench.devices.set_capacity(HARD_DISK_RATE)
        before = memory_mib(daemon, "VmRSS")
        began = time.monotonic()
        run("dd", "if=/dev/zero", f"of={bench.mount.root}/slow/new", "bs=1M", "count=1500",
            "conv=fsync")
        rate = 1500 * 2**20 / 1e6 / (time.monotonic() - began)
        time.sleep(6)
        yield (f"dd of 1,500 MiB at {rate:.0f} MB/s: {before:.0f} MiB before, "
               f"{memory_mib(daemon, 'VmHWM'):.0f} at the peak, "
               f"{memory_mib(daemon, 'VmRSS'):.0f} six seconds later")


def main() -> int:
    trials = {"stall": _stall, "flush": _flush, "memory": _memory}
    parser = argparse.ArgumentParser(prog="scripts/bench-resources", description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=", ".join(trials))
    parser.add_argument("--seconds", type=float, default=2, help="for each operation")
    parser.add_argument("--build-dir", type=Path, default=PROJECT / "build", metavar="BUILD")
    arguments = parser.parse_args()
    if unknown := set(arguments.trials) - set(trials):
        parser.error(f"no such trial: {', '.join(sorted(unknown))}")
    if os.geteuid() != 0:
        parser.error("it needs root, and a build with the tests")
    try:
        for name in arguments.trials or trials:
            for line in trials[name](arguments.build_dir, arguments.seconds):
                print(f"{name:8}{line}", flush=True)
    except (BenchmarkError, OSError) as error:
        print(f"bench-resources: {error}", file=sys.stderr)
        return 1
    return 0
