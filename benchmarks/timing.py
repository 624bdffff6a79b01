"""What the benchmarks share. Each reports ratios of times measured in the same run."""

import os
import platform
import statistics
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from pathlib import Path

WARRANTOPT = str(Path(sysconfig.get_path("scripts")) / "warrantopt")
IMPORT_SCIPY = (sys.executable, "-c", "import scipy.optimize")


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """After a warm-up, the works take turns, so that a busy moment falls on all alike."""
    for work in works:
        work()
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def process(command: Sequence[str]) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True, capture_output=True)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new Python process that runs `code`. Linux only."""
    probe = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{probe}"], text=True)
    return int(output.split()[-1]) / 1024


def print_machine() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")


def report(
    what: str, figure: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    verdict = ""
    if at_least is not None:
        verdict = f" (target ≥ {at_least:g}: {'met' if figure >= at_least else 'MISSED'})"
    if at_most is not None:
        verdict = f" (target ≤ {at_most:g}: {'met' if figure <= at_most else 'MISSED'})"
    print(f"{what}: {figure:,.4g}{verdict}", flush=True)
