"""A defender's winning region, drawn from its definition and checked by flying duels."""

import cmath
import math
import random

import numpy as np

from stringnet.core.geometry.plane import State
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.typed import plain
from stringnet.core.vehicles.interception import races
from stringnet.deploy.bench.paper.claim import Claim
from stringnet.deploy.bench.report import Report
from stringnet.deploy.bench.splits import paper_scales
from stringnet.deploy.sweep.perform import sweep
from stringnet.sim.output.plots.figures import draw_ground
from stringnet.sim.output.plots.style import ATTACKER, DEFENDER, STRING, new_figure, save

POST, VIEW = 250 + 0j, 300.0  # the defender's place, and half the width of the picture [m]
START_UP = 1.0  # a duel this close [s] may be lost while the first order is on its way, which the definition ignores


def _margins(places: np.ndarray) -> np.ndarray:
    """t_a - t_d for attackers at rest [s]. The winning region is where it is not negative."""
    race = races(paper_scales(), [State(POST, 0j)], [State(place, 0j) for place in places.ravel()])
    return (race.breach - race.capture[0]).reshape(places.shape)


def claims(report: Report) -> list[Claim]:
    rng, scenario = random.Random("winning region"), load_scenario("paper-5", {"strategy.mode": "paper"})
    starts = np.array(
        [cmath.rect(rng.uniform(60, 250), rng.uniform(0, math.tau)) for _ in range(6 if report.quick else 80)]
    )
    groups = [[{"behaviour": "direct", "positions": [[start.real, start.imag]]}] for start in starts.tolist()]
    alone = {"defenders.positions": [[POST.real, POST.imag]]}
    rows = sweep([plain(scenario)], report.folder / "duels", grid={"attackers.groups": groups}, overrides=alone)
    won, margins = np.array([bool(row["won"]) for row in rows]), _margins(starts)

    figure, (axes,) = new_figure(6.4, 6)
    axis = np.linspace(-VIEW, VIEW, 201)
    axes.contourf(axis, axis, _margins(axis + 1j * axis[:, None]), [0, np.inf], colors=[DEFENDER + "22"])
    draw_ground(axes, scenario)
    axes.scatter(POST.real, POST.imag, c=DEFENDER, label="defender")
    for chosen, marker, colour, label in ((won, "x", STRING, "intercepted"), (~won, "^", ATTACKER, "breached")):
        axes.scatter(starts[chosen].real, starts[chosen].imag, s=18, marker=marker, c=colour, label=label)
    axes.set_aspect("equal", adjustable="box")
    axes.set(xlim=(-VIEW, VIEW), ylim=(-VIEW, VIEW), title="The winning region (shaded), and where duels began")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    save(figure, report.folder / "winning-region.png")

    inside, clear = margins >= 0, margins >= START_UP
    ours = (
        f"{won[inside].sum()} of {inside.sum()} duels won inside it ({won[clear].sum()} of {clear.sum()} "
        f"with {START_UP:g} s in hand), {won[~inside].sum()} of {(~inside).sum()} outside"
    )
    return [Claim("A defender wins inside its winning region", ours, bool(won[clear].all() and not won[~inside].any()))]
