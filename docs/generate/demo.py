"""The first lines of what `make demo` prints."""

import os
import subprocess
import sys


def demo() -> str:
    command = [sys.executable, "-m", "warrantopt.cli", "solve", "fuel-engine"]
    terminal = os.environ | {"COLUMNS": "92", "PYTHONUTF8": "1"}
    printed = subprocess.check_output(command, env=terminal, encoding="utf-8")
    return "```text\n" + "\n\n".join(printed.split("\n\n")[:2]) + "\n```"
