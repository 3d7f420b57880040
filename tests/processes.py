"""padsim as a process of its own, for the tests that kill it."""

import subprocess
import sys
import time
from pathlib import Path

import padsim


def start(line, **options):
    command = [sys.executable, "-m", "padsim", *line.split()]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def symbols_in(path):
    return int(padsim.load_results(path)["symbols"].sum()) if Path(path).exists() else 0


def wait_for_progress(process, path, beyond):
    """Reads the file only after each save, or waiting would take a core from the run."""
    seen = None
    while process.poll() is None:
        if Path(path).exists() and (saved := Path(path).stat().st_mtime_ns) != seen:
            seen = saved
            if symbols_in(path) > beyond:
                return
        time.sleep(0.01)
