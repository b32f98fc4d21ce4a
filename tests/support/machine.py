"""What the tests need of the machine."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "streamer"]
DEMO_LOG = ROOT / "replay_logs" / "gn-junction.nmea.gz"


def tool(*names):
    """A program's path. Without it the test skips, or under CI fails."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("TSS_REQUIRE_TOOLS") else pytest.skip)(f"{names[0]} is not installed")
    return found


def free_port():
    """Below the range from which the system hands out ports, and apart for each test process."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    while True:
        port = 20000 + 1000 * (worker % 10) + next(_PORTS) % 1000
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue


_PORTS = iter(range(os.getpid(), sys.maxsize))


def eventually(condition, timeout_s=40.0):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.05)
    return value


def cli(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def refusal(*arguments, **options):
    """The one line with which a command refuses."""
    result = cli(*arguments, **options)
    lines = [line for line in result.stderr.splitlines() if not line.startswith("note:")]
    assert result.returncode != 0
    assert len(lines) == 1, result.stderr
    return lines[0]
