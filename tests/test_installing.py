"""The demo and its page, installed away from the checkout."""

import re
import signal
import subprocess
import sys
import urllib.request
from urllib.parse import urljoin

import pytest

from tests.support.machine import ROOT, eventually, tool
from tests.support.services import Process

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(_):
    tool("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_demo_gives_advice_and_serves_its_page(tmp_path, source):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)
    env = {"PYTHONPATH": str(site), "PYTHONUNBUFFERED": "1"}
    where = [sys.executable, "-c", "import streamer; print(streamer.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, env=env, text=True).startswith(str(site))

    with Process([site / "bin" / "tss-advisor", "demo"], tmp_path / "demo.log", env) as demo:
        eventually(lambda: "ADVICE." in demo.log or demo.process.poll() is not None, 120)
        assert "ADVICE." in demo.log
        address = re.search(r"Display: (\S+)", demo.log)[1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(address) as response:
            parts = re.findall(r'(?:src|href)="([^"]+\.(?:js|css))"', response.read().decode())
        assert len(parts) >= 3
        for part in parts:
            with opener.open(urljoin(address, part)) as response:
                assert response.read()
        demo.signal(signal.SIGINT)
        assert demo.process.wait(30) == 0


def test_the_station_does_not_carry_the_planners_compiler_or_the_plotting_library():
    code = "import sys, streamer.cli.run; print(*{'numba', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == []
