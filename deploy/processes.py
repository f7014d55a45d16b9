"""The `process` runtime, inside the launcher: each node is an OS process on a free loopback port."""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from stringnet.core.errors import RunError
from stringnet.core.names import SIMULATOR, node_name
from stringnet.deploy.lockstep import POLL, Stopped
from stringnet.deploy.roles import Role, failure
from stringnet.sim.recording import FILE

# Forking from a process that has loaded a defender's libraries lets all defenders share those pages.
CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
PATIENCE = 5.0  # for the simulator to close its recording [s]


def told_to_stop() -> Stopped:
    """In a child process: whether it has had SIGTERM, or its parent is gone."""
    parent, signalled = os.getppid(), list[int]()
    signal.signal(signal.SIGTERM, lambda number, _: signalled.append(number))
    return lambda: bool(signalled) or os.getppid() != parent


def how_it_ended(process: BaseProcess) -> str:
    code = process.exitcode or 0
    return f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"


def _node(role: Role, pipe: Connection, folder: Path) -> None:
    stopped = told_to_stop()
    try:
        endpoint = role.open()
        pipe.send(endpoint.card)
        while not pipe.poll(POLL):
            if stopped():
                return
        with (folder / FILE if role.node == SIMULATOR else Path(os.devnull)).open("ab", buffering=0) as file:
            role.play(endpoint, pipe.recv(), file.write, stopped)
        if stopped():
            pipe.send(f"{node_name(role.node)} (process {os.getpid()}) was told to stop")
    except Exception as error:
        pipe.send(failure(role.node, error))
        sys.exit(1)


@contextlib.contextmanager
def _reaped() -> Iterator[list[BaseProcess]]:
    """Processes that are ended on the way out. The first is asked nicely."""
    processes: list[BaseProcess] = []
    try:
        yield processes
    finally:
        for process in processes[:1]:
            process.terminate()
            process.join(PATIENCE)
        for process in processes:
            process.kill()
        for process in processes:
            process.join()


def run_processes(roles: list[Role], folder: Path, report: Callable[[dict[str, Any]], None], stopped: Stopped) -> None:
    import stringnet.agents.defender  # noqa: F401  (loaded once, before the forks)

    gc.freeze()  # a collection in a child would otherwise copy every shared page
    with _reaped() as processes:
        pipes: list[Any] = []
        for role in roles:
            ours, theirs = CONTEXT.Pipe()
            processes.append(CONTEXT.Process(target=_node, args=(role, theirs, folder), daemon=True))
            processes[-1].start()
            theirs.close()
            pipes.append(ours)
        report({"nodes": {node_name(role.node): process.pid for role, process in zip(roles, processes, strict=True)}})
        cards, running = {}, dict(enumerate(pipes))
        while 0 in running and not stopped():
            ready = wait(running.values(), POLL)
            for k in [k for k, pipe in running.items() if pipe in ready]:
                try:
                    said = pipes[k].recv()
                except (EOFError, OSError):
                    processes[k].join(PATIENCE)
                    if processes[k].exitcode:
                        name = f"{node_name(roles[k].node)} (process {processes[k].pid})"
                        raise RunError(f"{name} {how_it_ended(processes[k])}") from None
                    del running[k]
                    continue
                if isinstance(said, str):
                    raise RunError(said)
                cards[roles[k].node] = said
                for pipe in pipes if len(cards) == len(roles) else ():
                    with contextlib.suppress(OSError):  # a node that has died is named on the next turn
                        pipe.send(cards)


def _task(work: Callable[..., Any], arguments: tuple[Any, ...], pipe: Connection) -> None:
    pipe.send(work(*arguments, told_to_stop()))


def run_tasks(
    work: Callable[..., Any], tasks: dict[int, tuple[Any, ...]], jobs: int, stopped: Stopped
) -> Iterator[tuple[int, Any]]:
    """Do each task in a process of its own, `jobs` at a time. One whose process dies gives a RunError as its result."""
    waiting, running = list(tasks.items())[::-1], dict[Any, tuple[int, BaseProcess]]()
    try:
        while (waiting or running) and not stopped():
            while waiting and len(running) < jobs:
                key, arguments = waiting.pop()
                ours, theirs = CONTEXT.Pipe(duplex=False)
                process = CONTEXT.Process(target=_task, args=(work, arguments, theirs), daemon=True)
                process.start()
                theirs.close()
                running[ours] = (key, process)
            ready = wait(list(running), POLL)
            for pipe in [pipe for pipe in running if pipe in ready]:
                key, process = running.pop(pipe)
                try:
                    result = pipe.recv()
                except EOFError:
                    process.join()
                    time.sleep(POLL)  # if everything is being killed, this is no result
                    result = RunError(f"its process {how_it_ended(process)}")
                process.join()
                if not stopped():
                    yield key, result
    finally:
        for _, process in running.values():
            process.kill()
            process.join()
