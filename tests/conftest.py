import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import contextlib  # noqa: E402
import itertools  # noqa: E402
import logging  # noqa: E402
import shutil  # noqa: E402
import signal  # noqa: E402
import socket  # noqa: E402
import subprocess  # noqa: E402

import psutil  # noqa: E402
import pytest  # noqa: E402

pytest.register_assert_rewrite("support", "sitl")

import support  # noqa: E402

import stringnet  # noqa: E402

# Under nohup, the nodes that tests start would ignore hang-ups too. Unlike SIG_IGN, a handler is not passed on to them.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture(autouse=True)
def no_process_is_left_behind():
    before = set(psutil.Process().children(recursive=True))
    yield
    support.until(lambda: not support.alive(set(psutil.Process().children(recursive=True)) - before), 15)


@pytest.fixture(autouse=True)
def the_log_level_is_restored():
    """Commands set it for their whole process, and some tests run them in this one."""
    logger = logging.getLogger("stringnet")
    level = logger.level
    yield
    logger.setLevel(level)


@pytest.fixture
def fly(tmp_path):
    """Run a scenario, inline unless told otherwise."""
    numbers = itertools.count()

    def run(scenario, overrides=None, runtime="inline", **options):
        return stringnet.run(
            scenario, tmp_path / f"run-{next(numbers)}", overrides=overrides, runtime=runtime, **options
        )

    return run


@pytest.fixture
def start(tmp_path):
    """Start a command in the background, with its output in `process.log`. What is left of it is killed at the end."""
    started = []

    def popen(*arguments, prefix=(), program=support.STRINGNET, **options):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as file:
            command = [*prefix, *program, *map(str, arguments)]
            started.append(subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, **options))
        started[-1].log = log
        return started[-1]

    yield popen
    for process in started:
        if process.poll() is None:
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()
        process.wait()


@pytest.fixture(scope="session")
def split_run(tmp_path_factory):
    """One finished run with a split, under latency, and with a name that would be markup or a formula."""
    name = '=1+1 </script><img src=x onerror="document.title=1"> $\\x$ é'
    folder = tmp_path_factory.mktemp("shared") / "a run é"
    return stringnet.run(support.splitting(name=name), folder, overrides={"network.latency": 0.3}, runtime="inline")


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """A git repository of the project as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("clone") / "project"
    ignored = [line.strip("/") for line in (support.ROOT / ".gitignore").read_text().split()]

    def left_out(parent, names):
        return shutil.ignore_patterns(".git", *ignored)(parent, names) if parent == str(support.ROOT) else ()

    shutil.copytree(str(support.ROOT), folder, ignore=left_out, symlinks=True)
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        subprocess.run(
            ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", *arguments], cwd=folder, check=True
        )
    return folder


@pytest.fixture
def bare_environment():
    """With no desktop to open a browser on, and nothing that leads back to this checkout."""
    unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER", "PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS")
    return {name: value for name, value in os.environ.items() if name not in unwanted}


@pytest.fixture
def fleet(tmp_path):
    """Make a fleet on free loopback ports."""

    from stringnet.deploy.fleet.files import write_fleet

    def make(scenario=None, name="fleet", radio="zeromq"):
        scenario = stringnet.load_scenario(scenario or support.duel())
        names = ["simulator", "coordinator", *(f"defender-{j}" for j in range(len(scenario.defenders.positions)))]
        with contextlib.ExitStack() as stack:
            ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in names]
        return write_fleet(
            scenario, tmp_path / name, {n: f"127.0.0.1:{p}" for n, p in zip(names, ports, strict=True)}, 0, radio
        )

    return make


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """The command line, in this process and in an empty folder."""
    from stringnet.deploy.cli.program import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return call


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Work in a copy of the inputs that are easy to get wrong."""
    shutil.copytree(support.DATA / "faults", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
