"""Runs a command at each stated limit, or at those whose names hold an argument, under caps.

The tests run each just beyond its limit.
"""

import contextlib
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from warrantopt import cli

from . import timing
from .stated_limits import EVERY_LIMIT

MEGABYTES, SECONDS = 4000, 300


class Ending(NamedTuple):
    status: int
    errors: str
    seconds: float
    megabytes: float


def _child(words, folder, megabytes, seconds):
    os.chdir(folder)
    for stream, name in ((1, os.devnull), (2, "errors")):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), stream)
    resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)
    try:
        cli.main(words)
    except SystemExit as ending:
        Path("peak").write_text(str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
        sys.stderr.flush()
        # multiprocessing would wait for joblib's idle workers, which a command does not.
        os._exit(ending.code)


def capped(limit, beyond, megabytes, seconds):
    """Each process may use `megabytes` of memory, and `seconds` of processor time."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["warrantopt.cli", "pandas", "scipy.special"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with contextlib.chdir(folder):
            words = limit.words(beyond)
        child = context.Process(target=_child, args=(words, folder, megabytes, seconds))
        child.start()
        started = time.perf_counter()
        child.join()
        peak = int((folder / "peak").read_text()) / 1024 if (folder / "peak").exists() else 0
        errors = (folder / "errors").read_text()
        return Ending(child.exitcode, errors, time.perf_counter() - started, peak)


def main(parts):
    timing.print_machine()
    for name, limit in EVERY_LIMIT.items():
        if any(part in name for part in parts):
            status, errors, seconds, peak = capped(limit, False, MEGABYTES, SECONDS)
            verdict = f" FAILED with {status}: {errors[-300:]}" if status else ""
            print(f"{limit.what}: {seconds:.1f} s, {peak:,.0f} MB{verdict}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
