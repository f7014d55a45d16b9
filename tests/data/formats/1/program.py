"""Uses every name and plug-in view of the first release. It is never edited; program.txt is what it printed then."""

from pathlib import Path

import stringnet

PLUGINS = """
def inward(view):
    assert view.t >= 0 and view.defenders.shape[1] == 4 and 0 <= view.rng.random() < 1
    return (view.protected_center - view.own[:, :2]) * view.max_accel

def same(view):
    assert view.t >= 0 and view.id == 0 and view.role in ("guard", "intercept") and view.max_accel > view.drag
    assert view.own.shape == view.goal.shape == (4,)
    return view.nominal

def prompt(view):
    assert view.t >= 0 and view.sender != view.receiver and view.size > 0 and view.distance >= 0
    return [0.01 * view.rng.random()]

def judge(scenario, trace):
    return {"files": scenario.suffix + trace.suffix}
"""
Path("mine.py").write_text(PLUGINS)
attack = stringnet.random_attack(3, attackers=1, defenders=1)
print(attack["name"], attack["defenders"]["positions"], attack["attackers"]["groups"])
near = {"attackers.groups.0.positions": [[260, 0]], "defenders.positions": [[60, 0]], "world.protected.center": [0, 0]}
scenario = stringnet.load_scenario(attack, near)
print(isinstance(scenario, stringnet.Scenario), scenario.strategy.mode, scenario.defenders.latch_distance)

code = {
    "attackers.groups.0.behaviour": "mine:inward",
    "strategy.controller": "mine:same",
    "network.model": "mine:prompt",
}
run = stringnet.run(
    scenario, "run", overrides=code, runtime="inline", realtime=False, ray_address=None, allow_code=True
)
stored = stringnet.read_run(run.folder)
print(isinstance(stored, stringnet.Run), stored.scenario.name, stored.summary["won"], stored.events[-1]["text"])
print(stored.arrays()["defenders"].shape[1:], stored.summary["nodes"].keys() >= {"simulator", "defender-0"})

told = []
rows = stringnet.sweep(
    [scenario],
    "sweep",
    grid={"strategy.mode": ["paper"]},
    seeds=[1],
    overrides={"network.loss": 0.1},
    jobs=1,
    runtime="process",
    judge="mine:judge",
    progress=lambda done, total: told.append((done, total)),
)
print(rows == stringnet.read_sweep("sweep"), rows[0]["won"], rows[0]["judge_files"], told[-1])

case = {"swarm_sizes": [3], "herd_cost": [[1], [2], [3], [9]], "intercept_cost": [[4], [4], [4], [4]]}
print(stringnet.assign(case, solver="miqcqp", gap=0, backend=None)["tasks"])
print(issubclass(stringnet.InputError, ValueError), issubclass(stringnet.RunError, RuntimeError))
print(stringnet.BodyState(1, 2, 3, 4, (5,)).tied, stringnet.Command(1, 2, (3,), 4).capture)
print(
    stringnet.Sensed.of([(7, 1, 2, 3, 4)], (8,)).rows.tolist(),
    hasattr(stringnet.Body, "write"),
    hasattr(stringnet.Sensor, "read"),
)
