"""Shells, limits and settings that are not ours."""

import json
import os
import re
import signal
import socket
import struct
import subprocess
from pathlib import Path

import pytest
from PIL import Image
from support import STRINGNET, cli, recorded, until

import stringnet
from stringnet.core.notes import InputNote
from stringnet.deploy.sweep.perform import usable_cores

pytestmark = pytest.mark.usefixtures("inputs")


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_pictures_are_drawn_whatever_matplotlib_has_been_told():
    Path("matplotlibrc").write_text("text.usetex: True\n")
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    cli("run", "duel.toml", "--out", "out", env=notebook)
    cli("plot", "out", env=notebook)
    cli("sweep", "duel.toml", "--grid", "network.loss=0,0.1", "--out", "swept", env=notebook)
    for path in ("out/paths.png", "out/phases.png", next(Path("swept").glob("*.png"))):
        assert Image.open(path).width > 300


def test_no_picture_fails_a_run(fly, monkeypatch):
    monkeypatch.setattr(Image.Image, "save", lambda *_, **__: 1 / 0)
    with pytest.warns(InputNote, match="could not be drawn"):
        assert fly("duel.toml").summary["won"]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_a_sweep_takes_only_the_cores_that_it_may_use():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_low_limit_on_open_files_is_raised_or_named():
    run = ("run", "paper-3", "--set", "duration=1", "--out")
    cli(*run, "out", prefix=["sh", "-c", 'ulimit -Sn 40; exec "$@"', "sh"])
    assert summary()["duration"] == 1
    said = cli(*run, "other", prefix=["sh", "-c", 'ulimit -n 40; exec "$@"', "sh"], status=1).stderr
    assert re.search(r"need about \d+ open files, and the limit is 40", said)


@pytest.mark.parametrize("arguments", [["run", "duel.toml", "--out", "out"], ["schema"], ["list"], ["--help"]])
def test_output_that_nobody_reads_is_dropped_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*STRINGNET, *arguments], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 0 and "Error" not in done.stderr
    assert arguments[0] != "run" or summary()["won"]


@pytest.mark.parametrize("runtime", ["inline", "process"])
def test_a_hang_up_ends_a_run_quietly_with_its_summary(start, runtime):
    process = start("run", "paper-1", "--runtime", runtime, "--out", "out", start_new_session=True)
    until(lambda: recorded(Path("out")))
    os.killpg(process.pid, signal.SIGHUP)
    process.wait(60)
    assert "Traceback" not in process.log.read_text()
    assert 0 < summary()["duration"] == pytest.approx(stringnet.read_run("out").arrays()["t"][-1])


def test_closing_the_live_page_disturbs_nothing(start, bare_environment):
    process = start("run", "paper-5", "--live", "--runtime", "inline", "--out", "out", env=bare_environment)
    _, port, path = until(lambda: re.search(r"http://(127\.0\.0\.1):(\d+)(\S*)", process.log.read_text())).groups()
    for _ in range(3):
        with socket.create_connection(("127.0.0.1", int(port))) as page:
            page.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            page.sendall(f"GET {path} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
    assert process.wait(120) == 0
    assert "Traceback" not in process.log.read_text() and summary()["won"]
