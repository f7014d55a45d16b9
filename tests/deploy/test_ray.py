"""Ray runs only inside network namespaces that these tests make, and that have no route out."""

import os
import re
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from namespaces import hosts, need
from support import (
    BAD_RADIO,
    alive,
    assert_same_arrays,
    cli,
    cli_json,
    duel,
    flags,
    herding,
    judge,
    recorded,
    until,
    write,
)

import stringnet
from stringnet.deploy.runtimes.ray_actors import confine


@pytest.fixture
def sealed():
    need()
    with hosts(1, linked=False) as ((prefix, _),):
        yield prefix


@pytest.mark.long
def test_embedded_ray_gives_inlines_bits_from_18_actors_and_tries_no_address_but_loopback(tmp_path, sealed, fly):
    need("strace")
    overrides, trace = BAD_RADIO | {"duration": 85}, tmp_path / "calls"
    tracer = [
        "strace",
        "-f",
        "-qq",
        "--seccomp-bpf",
        "-s0",
        "-e",
        "trace=connect,bind,sendto,sendmsg,sendmmsg",
        "-o",
        trace,
    ]
    arguments = ["run", "paper-3", "--runtime", "ray", "--json", "--out", tmp_path / "run", *flags(overrides)]
    summary = cli_json(*arguments, prefix=[*sealed, *tracer])
    assert len(set(summary["nodes"].values())) == 18 and summary["splits"]
    assert_same_arrays(stringnet.read_run(tmp_path / "run"), fly("paper-3", overrides))
    addresses = set(re.findall(r'inet_addr\("(.*?)"\)|inet_pton\(AF_INET6, "(.*?)"', trace.read_text()))
    assert {"".join(address) for address in addresses} - {"::1", "::ffff:127.0.0.1"} == {"127.0.0.1"}


@pytest.mark.long
def test_a_dead_actor_is_named_and_nothing_is_left_running(tmp_path, sealed, start):
    endless = write(duel(duration=1e5), tmp_path / "s.toml", {"attackers.groups.0.positions": [[1e6, 0]]})
    parent = start("run", endless, "--runtime", "ray", "--out", tmp_path / "run", prefix=sealed)
    until(lambda: recorded(tmp_path / "run"), 180)
    family = psutil.Process(parent.pid).children(recursive=True)
    next(process for process in alive(family) if "NodeActor" in "".join(process.cmdline())).kill()
    assert parent.wait(120) == 1
    assert re.search(r"the actor of (simulator|coordinator|defender-0) died", parent.log.read_text())
    until(lambda: not alive(family), 30)
    assert judge(stringnet.read_run(tmp_path / "run"))["active"] == 1


def test_an_unreachable_cluster_is_named(tmp_path, sealed):
    arguments = ["run", "paper-5", "--runtime", "ray", "--ray-address", "127.0.0.1:6399", "--out", tmp_path / "run"]
    assert "127.0.0.1:6399 is unreachable" in cli(*arguments, prefix=sealed, status=1).stderr


@pytest.mark.long
def test_a_cluster_of_two_machines_runs_a_scenario_on_both_and_retries_a_sweeps_lost_worker(tmp_path, start, fly):
    need()
    with hosts(2) as machines, tempfile.TemporaryDirectory(dir="/tmp", prefix="sn", ignore_cleanup_errors=True) as home:
        env = os.environ | confine(Path(home)) | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
        (head, address), cluster, daemons = machines[0], f"{machines[0][1]}:6379", []
        for k, (prefix, own) in enumerate(machines):
            role = (
                ["--head", "--include-dashboard=false", f"--temp-dir={home}"]
                if own == address
                else [f"--address={cluster}"]
            )
            arguments = [
                "start",
                "--block",
                f"--node-ip-address={own}",
                "--num-cpus=1",
                f"--object-store-memory={2**27}",
                *role,
            ]
            daemons.append(start(*arguments, prefix=prefix, program=[Path(sys.executable).with_name("ray")], env=env))
            until(lambda k=k: "Ray runtime started" in daemons[k].log.read_text(), 180)

        joined = ["--runtime", "ray", "--ray-address", cluster]
        scenario = write(herding(), tmp_path / "s.toml")
        summary = cli_json("run", scenario, "--json", "--out", tmp_path / "run", *joined, prefix=head, env=env)
        placed = {at.partition(":")[0] for name, at in summary["addresses"].items() if name.startswith("defender")}
        assert placed == {own for _, own in machines}
        assert_same_arrays(stringnet.read_run(tmp_path / "run"), fly(scenario))

        mark = tmp_path / "died"
        (tmp_path / "flaky.py").write_text(
            f"import os\ndef once(view):\n    if not os.path.exists({str(mark)!r}):\n"
            f"        open({str(mark)!r}, 'w')\n        os._exit(1)\n    return view.own[:, :2] * 0\n"
        )
        scenario = write(duel(), tmp_path / "s.toml", {"attackers.groups.0.behaviour": "flaky:once"})
        cli("sweep", scenario, "--seeds", 3, "--allow-code", "--out", tmp_path / "sweep", *joined, prefix=head, env=env)
        assert mark.exists()
        assert [(row["won"], row["error"]) for row in stringnet.read_sweep(tmp_path / "sweep")] == [(True, None)] * 3
