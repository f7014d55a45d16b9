"""What several test files share."""

import contextlib
import json
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import psutil
import referee

import stringnet
from stringnet.core.scales import Scales
from stringnet.core.scenario.reading import scenario_text
from stringnet.core.scenario.schema import node_settings

ROOT = Path(__file__).parents[1]
DATA, EXAMPLES = ROOT / "tests" / "data", ROOT / "examples"
STRINGNET = [sys.executable, "-P", "-m", "stringnet"]
BAD_RADIO = {
    "network.latency": 0.2,
    "network.jitter": 0.05,
    "network.loss": 0.3,
    "network.burst": 5,
    "sensing.position_noise": 0.3,
    "sensing.velocity_noise": 0.12,
}


def world(defenders, *groups, **top):
    """A scenario at the paper's limits."""
    return {
        "name": "test",
        "duration": 200,
        "world": {
            "drag": 1.5,
            "sensing_radius": 1300,
            "protected": {"center": [0, 0], "radius": 45},
            "safe_areas": [{"center": [230, 170], "radius": 100}],
        },
        "defenders": {
            "max_accel": 18.4,
            "radius": 0.5,
            "capture_radius": 5,
            "string_length": 30,
            "positions": defenders,
        },
        "attackers": {"max_accel": 9, "radius": 0.5, "sensing_radius": 120, "groups": list(groups)},
    } | top


def duel(**top):
    return world([[60, 0]], {"behaviour": "direct", "positions": [[150, 20]]}, **top)


def herding(count=4, **top):
    """As many defenders as there are attackers in one swarm."""
    swarm = {"behaviour": "flock", "count": count, "center": [430, 0], "spread": 2.7 * (count - 1) ** 0.5}
    return world([[150, 20 * k - 10 * count] for k in range(count)], swarm, **top)


def splitting(**top):
    """Eight defenders against a swarm that becomes a swarm of three, one of four, and a risk-taker."""
    scenario = herding(8, **top)
    parts = [([0, 1, 2], "flock", 45), ([3, 4, 5, 6], "flock", -45), ([7], "direct", 100)]
    listed = [dict(zip(("members", "behaviour", "veer"), part, strict=True)) for part in parts]
    scenario["attackers"]["groups"][0] |= {"center": [520, 0], "split": {"within": 100, "parts": listed}}
    return scenario


def scales(scenario="paper-3", overrides=None):
    return Scales(node_settings(stringnet.load_scenario(scenario, overrides)))


def write(scenario, path, overrides=None):
    path.write_text(scenario_text(stringnet.load_scenario(scenario, overrides)), "utf-8")
    return path


def judge(run):
    """The referee's verdict on a stored run, which must be legal and agree with the run's own summary."""
    scenario = tomllib.loads((run.folder / "scenario.toml").read_text("utf-8"))
    verdict = referee.Referee(scenario, run.arrays()).verdict()
    assert verdict["violations"] == {}
    for key in ("won", "intercepted", "herded", "breached", "active", "collisions", "strikes", "snaps", "fouls"):
        assert run.summary[key] == verdict[key], key
    return verdict


def assert_same_arrays(one, two):
    first, second = one.arrays(), two.arrays()
    assert first.keys() == second.keys()
    for name, array in first.items():
        assert np.array_equal(array, second[name]), name


def flags(overrides):
    return [f"--set={key}={value}" for key, value in overrides.items()]


def cli(*arguments, prefix=(), status=0, **options):
    done = subprocess.run(
        [*prefix, *STRINGNET, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == status, done.stderr[-3000:]
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, **options).stdout)


def until(condition, seconds=90):
    """Wait for the condition to give something, and return that. The limit is only there to end a hung test."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def alive(processes):
    living = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def recorded(folder, size=20_000):
    path = folder / "recording.msgpack"
    return path.exists() and path.stat().st_size > size
