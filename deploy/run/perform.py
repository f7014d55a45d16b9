"""One run from start to finish, on the runtime that was asked for."""

import contextlib
import importlib.util
import os
import sys
from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from stringnet.core.baseline import refuse_baseline
from stringnet.core.choices import RADIOS, RUNTIMES
from stringnet.core.errors import InputError, RunError
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.reading import Source, load_scenario
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.typed import choice
from stringnet.deploy.code.bundle import Code, released
from stringnet.deploy.code.capture import permit_code
from stringnet.deploy.hosting.stopping import interruptible
from stringnet.deploy.run.folder import RunFolder, fresh_folder
from stringnet.deploy.runtimes.launcher_client import launch
from stringnet.sim.output.recording import FILE
from stringnet.sim.output.stored import Run


def perform(
    folder: RunFolder,
    scenario: Scenario,
    runtime: str,
    radio: str | None,
    ray_address: str | None,
    picture: bool = True,
    autopilot: str | None = None,
    code: Code | None = None,
) -> Run:
    """Run the scenario into the folder: in real time if a `radio` is named, and otherwise in lockstep.

    `code` is what `permit_code` gave for it. After Ctrl-C the run so far is kept, and KeyboardInterrupt is raised.
    """
    folder.facts |= {"runtime": runtime, "realtime": bool(radio)}
    if radio:
        folder.facts["radio"] = radio
    if autopilot:
        folder.facts["autopilot"] = autopilot
    with interruptible() as interrupted, folder.summarised(picture), released():

        def stopped() -> bool:
            folder.catch_up()
            return interrupted()

        if runtime == "inline":
            _run_in_this_process(folder, scenario, radio, autopilot, stopped)
        else:
            request = {
                "folder": str(folder.path.resolve()),
                "code": code,
                "runtime": runtime,
                "radio": radio,
                "autopilot": autopilot,
                "ray_address": ray_address,
            }
            launch(request, folder.facts.update, stopped)
        folder.catch_up()
        if not folder.tally.totals.get("over"):
            if interrupted():
                raise KeyboardInterrupt
            raise RunError("the run was stopped before its end")
    return Run(folder.path)


def _run_in_this_process(
    folder: RunFolder, scenario: Scenario, radio: str | None, autopilot: str | None, stopped: Callable[[], bool]
) -> None:
    from stringnet.deploy.runtimes.lockstep import run_inline
    from stringnet.deploy.runtimes.node_spec import node_specs
    from stringnet.deploy.runtimes.threads import run_threads

    nodes = (SIMULATOR, COORDINATOR, *range(len(scenario.defenders.positions)))
    folder.facts["nodes"] = dict.fromkeys(map(node_name, nodes), os.getpid())
    with (folder.path / FILE).open("ab", buffering=0) as file, contextlib.redirect_stdout(sys.stderr):
        if radio:
            run_threads(node_specs(scenario, radio, None, autopilot), file.write, stopped)
        else:
            run_inline(scenario, file.write, stopped)


def check_runtime(runtime: str, ray_address: str | None, choices: tuple[str, ...] = RUNTIMES) -> str:
    """The runtime's standard name. Raises `InputError` if it is unknown, or cannot use a Ray address."""
    runtime = choice(runtime, choices, "runtime")
    if ray_address and runtime != "ray":
        raise InputError("--ray-address: needs --runtime ray")
    return runtime


def check_radio(realtime: bool, radio: str | None) -> str | None:
    """The transport of a real-time run, or None for a run in lockstep."""
    if radio and not realtime:
        raise InputError("--radio: needs --realtime; in lockstep the simulator carries every message")
    return choice(radio or RADIOS[0], RADIOS, "radio") if realtime else None


def check_autopilot(autopilot: str | None, scenario: Scenario) -> str | None:
    """The autopilot's standard name, if its airframe can fly the scenario and its libraries are installed."""
    if autopilot is None:
        return None
    from stringnet.deploy.flight.autopilots import AUTOPILOTS
    from stringnet.deploy.flight.limits import beyond_limits

    autopilot = choice(autopilot, tuple(AUTOPILOTS), "autopilot")
    refuse_baseline(node_settings(scenario), f"--autopilot {autopilot}: each defender")
    if beyond := beyond_limits(AUTOPILOTS[autopilot], node_settings(scenario), {}):
        raise InputError(f"--autopilot {autopilot}: the airframe cannot fly {scenario.name}: {beyond}")
    if not importlib.util.find_spec("pymavlink"):
        raise InputError('--autopilot: needs pymavlink; in a clone, run pip install ".[flight]"')
    return autopilot


def run(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "process",
    realtime: bool = False,
    ray_address: str | None = None,
    allow_code: bool = False,
    radio: str | None = None,
    autopilot: str | None = None,
) -> Run:
    """Run a scenario to its end, and store it in a new folder.

    After Ctrl-C the run so far is kept, and KeyboardInterrupt is raised.

    Args:
        scenario: Any source that `load_scenario` accepts.
        out: The run folder. By default it is `runs/NAME-TIME`.
        overrides: Values by dotted key, such as `{"network.loss": 0.2, "seed": 3}`.
        runtime: "process" gives each node a process, "inline" keeps all in this one, and "ray" makes them Ray actors.
            In lockstep, all three give the same run.
        realtime: Run at the pace of the wall clock, in place of lockstep. Such a run does not repeat exactly.
        ray_address: The cluster to join, with `runtime="ray"`. By default Ray starts on this machine.
        allow_code: Let the plug-ins that the scenario names run, with all your rights.
        radio: The transport of a real-time run: "zeromq", the default, or "udp".
        autopilot: "px4" or "ardupilot". Each defender flies on a simulated autopilot, in real time.

    Returns:
        The stored run. A lost defense raises no error, so read `summary["won"]`.

    Raises:
        InputError: The scenario or an argument is wrong, `out` is not empty, or a plug-in is not allowed.
        RunError: A node or a plug-in failed.
    """
    runtime = check_runtime(runtime, ray_address)
    loaded = load_scenario(scenario, overrides)
    autopilot = check_autopilot(autopilot, loaded)
    radio = check_radio(realtime or bool(autopilot), radio)
    code = permit_code(loaded, scenario, allow_code)
    folder = RunFolder(fresh_folder(out, "runs", loaded.name), loaded, [], code)
    return perform(folder, loaded, runtime, radio, ray_address, autopilot=autopilot, code=code)
