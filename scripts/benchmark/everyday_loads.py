"""The loads of build/tests/bin/everyday that are short enough to run in real time."""

import itertools
import random
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .commands import run

BLOCK = 4096
MIB = 1 << 20
WINDOW = 2 * MIB


class Request(NamedTuple):
    file: int
    offset: int  # This and the length are whole blocks, for O_DIRECT.
    length: int
    writes: bool = False
    at_seconds: float = 0  # It does not start sooner after the start of its phase.


@dataclass(frozen=True)
class Phase:
    name: str
    requests: list[Request]
    depth: int = 1
    syncs: bool = False
    pause_seconds: float = 0


@dataclass(frozen=True)
class Load:
    file_sizes: list[int]  # The files start on the capacity device.
    phases: list[Phase]
    fast_mib: int = 128


class IdealLru:
    """Of 4 KiB blocks. It admits everything that is read or written."""

    def __init__(self, size: int) -> None:
        self._room = size // BLOCK
        self._blocks: OrderedDict[tuple[int, int], None] = OrderedDict()

    def misses(self, request: Request) -> int:
        count = 0
        for offset in range(request.offset, request.offset + request.length, BLOCK):
            key = (request.file, offset)
            count += key not in self._blocks
            self._blocks[key] = None
            self._blocks.move_to_end(key)
            if len(self._blocks) > self._room:
                self._blocks.popitem(last=False)
        return count


def passes(count: int, size: int, step: int, pause_seconds: float) -> Load:
    length = min(size, 128 << 10)
    requests = [Request(file, offset, length)
                for file in range(0, count, step) for offset in range(0, size, length)]
    return Load([size] * count, [Phase(f"pass {number}", requests, pause_seconds=pause_seconds)
                                 for number in (1, 2)] + [Phase("pass 3", requests)])


def zipf() -> Load:
    """A quarter of the size that it has in virtual time, so that it warms up in two minutes."""
    fast_mib = 32
    draw = random.Random(1)
    offsets = list(range(0, 5 * fast_mib * MIB, BLOCK))
    draw.shuffle(offsets)
    weights = list(itertools.accumulate(rank ** -0.9 for rank in range(1, len(offsets) + 1)))
    rounds = [[Request(0, offset, BLOCK)
               for offset in draw.choices(offsets, cum_weights=weights, k=12_000)]
              for _ in range(3)]
    return Load([len(offsets) * BLOCK],
                [Phase(f"round {index + 1}", each, 8) for index, each in enumerate(rounds)],
                fast_mib)


def synced_writes() -> Load:
    size = 512 * MIB
    draw = random.Random(1)
    requests = [Request(0, draw.randrange(0, size, BLOCK), BLOCK, True) for _ in range(500)]
    return Load([size], [Phase("round 1", requests, syncs=True)])


def trace(everyday: Path, path: Path, speed: float) -> Load:
    """The program in virtual time reads the file, so that both take and refuse the same."""
    requests = []
    for line in run(everyday, "--tidy", path).splitlines():
        seconds, direction, offset, length = line.split(",")
        start = int(offset) // BLOCK * BLOCK
        end = _round_up(int(offset) + int(length), BLOCK)
        requests.append(Request(0, start, end - start, direction == "W", float(seconds) / speed))
    size = _round_up(max(each.offset + each.length for each in requests), WINDOW)
    half = len(requests) // 2
    second = [each._replace(at_seconds=each.at_seconds - requests[half].at_seconds)
              for each in requests[half:]]
    return Load([size], [Phase("first half", requests[:half], 64),
                         Phase("second half", second, 64)],
                max(_round_up(size // 5, WINDOW) // MIB, 32))


def _round_up(value: int, unit: int) -> int:
    return -(-value // unit) * unit
