"""The first lines of what `make demo` prints."""

import os
import subprocess
import sys


def demo() -> str:
    command = [sys.executable, "-m", "warrantopt.cli", "solve", "fuel-engine"]
    in_utf8 = os.environ | {"PYTHONUTF8": "1"}
    printed = subprocess.check_output(command, env=in_utf8, encoding="utf-8")
    return "```text\n" + "\n\n".join(printed.split("\n\n")[:2]) + "\n```"
