"""What is measured. Figure numbers are those of the MOST paper."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from .systems import BASELINE, LIMIT
from .workloads import (MIB, Phase, Step, log_writes, read_latest, reads_with_write_spikes,
                        scattered, skewed)

MIXES = {"read": 100, "write": 0, "mixed": 50}  # The share of reads, in percent.
LIGHT, HEAVY = 4, 128  # Requests in flight.

MOST = "policy=most"
PUBLISHED = "policy=most,balance=equal-latency"
POLICIES = (MOST, PUBLISHED, "policy=tiering")
# BATMAN's share is that of the modelled Optane + NVMe pair's reads. Colloid is at its best when it
# migrates no faster than it can see the effect.
COLLOID = "policy=colloid,migrate_rate=2M"
OTHER_POLICIES = ("policy=striping", "policy=mirroring", "policy=batman,capacity_share=31%",
                  COLLOID, f"{COLLOID},colloid=+", "policy=caching", "policy=orthus",
                  "policy=netcas")
EVERYONE = (BASELINE, "btrfs-raid0", "btrfs-raid1", *POLICIES)


@dataclass(frozen=True)
class Pace:
    depths: tuple[int, ...]
    time_scale: float
    adapts: bool = True  # A peer has no controller to wait for.

    def settling(self, seconds: float) -> float:
        return seconds * self.time_scale if self.adapts else min(seconds * self.time_scale, 1)

    def phase(self, x: float | str, load: Callable[[float], Step], settling_seconds: float = 15,
              measured_seconds: float = 6) -> Phase:
        return Phase(x, (load(self.settling(settling_seconds)),),
                     (load(measured_seconds * self.time_scale),))


@dataclass(frozen=True)
class Trial:
    """Phases that follow each other on one new volume, which holds one file."""

    phases: Callable[[Pace, int], list[Phase]]  # Also takes the performance device's size in bytes.
    file_share: float = 400 / 1024  # Of the performance device.
    share_of_volume: bool = False  # Of the free space instead.
    model_sizes_mib: tuple[int, int] = (1024, 1366)
    options: str = ""  # Added to those of mostfs.


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    x_label: str  # Empty if the phases are plotted over time.
    trials: tuple[Trial, ...]
    systems: tuple[str, ...]  # Unless the user chooses.
    metrics: tuple[str, ...] = ("iops",)
    variants: tuple[str, ...] = ("",)  # Options of mostfs to compare. Peers then take no part.
    limit_read_percent: int | None = None  # If LIMIT is defined for this workload.


def _rising_load(read_percent: int, pace: Pace, _: int) -> list[Phase]:
    return [pace.phase(depth, partial(skewed, read_percent, depth)) for depth in pace.depths]


def _rising_load_on_much_data(load: Callable[[int, int, float], Step], read_percent: int,
                              pace: Pace, _: int) -> list[Phase]:
    """The warm-up leaves time to move data, which a file that fits does not need."""
    warm_up = pace.phase("warm-up", partial(load, read_percent, max(pace.depths)), 40, 5)
    return [warm_up, *(pace.phase(depth, partial(load, read_percent, depth))
                       for depth in pace.depths)]


def _sequential(pace: Pace, performance_bytes: int) -> list[Phase]:
    size_bytes = performance_bytes * 3 // 4 // MIB * MIB
    return [Phase(depth, (log_writes("settling", size_bytes, depth, pace.settling(10)),),
                  (log_writes("measured", size_bytes, depth, 6 * pace.time_scale),))
            for depth in pace.depths]


def _read_latest(pace: Pace, performance_bytes: int) -> list[Phase]:
    """On modelled Optane, a generation lasts about two seconds."""
    settling = 1 + round(pace.settling(10) / 2)
    measured = max(round(3 * pace.time_scale), 1)
    phases = []
    for depth in pace.depths:
        size_bytes = max(performance_bytes // (16 if depth >= 16 else 64) // MIB, 1) * MIB
        steps = [read_latest(index, size_bytes, depth, 2) for index in range(settling + measured)]
        phases.append(Phase(depth, tuple(steps[:settling]), tuple(steps[settling:])))
    return phases


def _heavy_then_light(read_percent: int, pace: Pace, _: int) -> list[Phase]:
    pace = replace(pace, adapts=True)  # Timelines must line up.
    return [pace.phase("heavy", partial(skewed, read_percent, HEAVY), 25, 5),
            pace.phase("light", partial(skewed, read_percent, LIGHT), 15, 5)]


def _bursts(read_percent: int, pace: Pace, _: int) -> list[Phase]:
    pace = replace(pace, adapts=True)
    heavy, light = (partial(skewed, read_percent, depth) for depth in (HEAVY, LIGHT))
    phases = [pace.phase("warm-up", heavy, 25, 5)]
    for number in (1, 2):
        phases += [pace.phase(f"lull {number}", light, 15, 5),
                   pace.phase(f"burst {number}", heavy, 10, 5)]
    return phases


def _burst_after_lull(x: float, hot_percent: int, pace: Pace, _: int) -> list[Phase]:
    heavy = partial(skewed, 100, HEAVY, hot_percent=hot_percent)
    light = partial(skewed, 100, LIGHT, hot_percent=hot_percent)
    return [pace.phase("warm-up", heavy, 25, 5), pace.phase("lull", light, 15, 5),
            pace.phase(x, heavy, 20, 5)]


def _steady_mix(x: float, pace: Pace, _: int) -> list[Phase]:
    return [pace.phase(x, partial(skewed, 50, HEAVY), 30, 10)]


def _write_spikes(period_seconds: float, blocks: int, pace: Pace, _: int) -> list[Phase]:
    load = partial(reads_with_write_spikes, HEAVY, period_seconds=period_seconds,
                   spike_blocks=blocks)
    return [pace.phase("warm-up", partial(skewed, 100, HEAVY)),
            pace.phase(period_seconds, load, 10, 30)]


def _moving_hot_set(pace: Pace, _: int) -> list[Phase]:
    pace = replace(pace, adapts=True)
    return [pace.phase(f"from {at}%", partial(skewed, 100, HEAVY, hot_start_percent=at), 35, 5)
            for at in (0, 40, 80)]


def _congestion(pace: Pace, _: int) -> list[Phase]:
    pace = replace(pace, adapts=True)
    load = partial(skewed, 100, HEAVY)
    return [pace.phase("warm-up", load, 15, 5),
            replace(pace.phase("congested", load, 2, 18), capacity_slowdown=4),
            pace.phase("recovered", load, 2, 8)]


_DEPTH = "requests in flight"
_SKEWS = {"hot": ("A hot set", skewed), "zipf": ("Scattered blocks by Zipf 0.8", scattered)}


def _much_data(skew: str, data_percent: int, mix: str) -> Experiment:
    """The peers take no part, because not all of them have room for the file."""
    title, load = _SKEWS[skew]
    return Experiment(
        f"{skew}{data_percent}-{mix}",
        f"{title}, data of {data_percent}% of the fast device, {MIXES[mix]}% reads", _DEPTH,
        (Trial(partial(_rising_load_on_much_data, load, MIXES[mix]), data_percent / 100),),
        (LIMIT, MOST, "policy=tiering"), limit_read_percent=MIXES[mix])


EXPERIMENTS = (
    *(Experiment(name, f"Skewed random requests, {percent}% reads (figure 4)", _DEPTH,
                 (Trial(partial(_rising_load, percent)),), (LIMIT, *EVERYONE),
                 limit_read_percent=percent) for name, percent in MIXES.items()),
    *(_much_data(*each) for each in product(_SKEWS, (100, 160), MIXES)),
    Experiment("sequential", "Sequential writes to new space (figure 4c)", _DEPTH,
               (Trial(_sequential, file_share=0),), EVERYONE),
    Experiment("latest", "Writes to new space, reads of the latest (figure 4d)", _DEPTH,
               (Trial(_read_latest, file_share=0),), EVERYONE),
    *(Experiment(f"offload-{name}", f"Heavy load, then light, {MIXES[name]}% reads", "",
                 (Trial(partial(_heavy_then_light, MIXES[name])),), (BASELINE, MOST, PUBLISHED))
      for name in ("read", "write")),
    *(Experiment(f"bursts-{name}", f"Bursts, {percent}% reads (figure 5)", "",
                 (Trial(partial(_bursts, percent)),), EVERYONE) for name, percent in MIXES.items()),
    Experiment("adapt-rate", "A burst after a lull, by migration limit (figure 6a)",
               "migration limit, MiB/s",
               tuple(Trial(partial(_burst_after_lull, rate, 20), options=f"migrate_rate={rate}M")
                     for rate in (2, 6, 12)), POLICIES, ("adapt_seconds", "iops", "migrated_mib")),
    Experiment("adapt-hot-set", "A burst after a lull, by hot set (figure 6b)",
               "hot set, % of the file",
               tuple(Trial(partial(_burst_after_lull, hot, hot)) for hot in (10, 20, 40)),
               POLICIES, ("adapt_seconds", "iops", "migrated_mib")),
    Experiment("working-set", "Mirror size and throughput by working set (figures 7a, 7b)",
               "working set, % of the volume",
               tuple(Trial(partial(_steady_mix, percent), percent / 100, True, (384, 512))
                     for percent in (25, 50, 75, 95)), POLICIES, ("mirrored_mib", "iops")),
    Experiment("subpages", "Writes as the load drops, with and without subpages (figure 7c)", "",
               (Trial(partial(_heavy_then_light, 0)),), (MOST,),
               variants=("subpages=on", "subpages=off")),
    Experiment("cleaning", "Reads with write spikes (figure 7d)", "seconds between spikes",
               tuple(Trial(partial(_write_spikes, period, blocks))
                     for period, blocks in ((0.1, 256), (1, 1024), (30, 8192))),
               (MOST,), ("iops", "cleaned_mib"),
               variants=("cleaning=selective", "cleaning=full", "cleaning=none")),
    Experiment("tail", "Read latency with and without the offload cap", _DEPTH,
               (Trial(partial(_rising_load, 100)),), (MOST,), ("p99_ms", "iops"),
               variants=("offload_max=100%", "offload_max=10%", "offload_max=0")),
    Experiment("congestion", "Reads while the capacity device is 4 times slower for a time", "",
               (Trial(_congestion),), (*POLICIES, "policy=orthus", "policy=netcas")),
    Experiment("moving", "Reads of a hot set that moves", "",
               (Trial(_moving_hot_set, file_share=2, model_sizes_mib=(256, 1024)),),
               ("ext4-capacity", *POLICIES)),
)
