"""The safety filter against cvxpy with ECOS, on the same seeded encounters."""

import cmath
import random
import time
from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from stringnet.agents.guidance.safety import barrier, safe_thrust
from stringnet.core.geometry.halfplanes import HalfPlane
from stringnet.core.geometry.plane import State
from stringnet.deploy.bench.report import Report

ACCEL, DRAG, SAFETY, MOST_NEIGHBOURS = 18.4, 1.5, 2.0, 6


def encounter(seed: int) -> tuple[complex, list[HalfPlane]]:
    """A nominal thrust, and the barriers of up to six neighbours within 25 m."""
    rng = random.Random(seed)

    def vector(least: float, most: float) -> complex:
        return cmath.rect(rng.uniform(least, most), rng.uniform(0, cmath.tau))

    own = State(0j, vector(0, ACCEL / DRAG))
    others = [State(vector(SAFETY, 25), vector(0, ACCEL / DRAG)) for _ in range(rng.randint(1, MOST_NEIGHBOURS))]
    return vector(0, ACCEL), [barrier(own, other, SAFETY, DRAG) for other in others]


class ReferenceFilter:
    """The same problem in cvxpy at its fastest: compiled once, with parameters."""

    def __init__(self) -> None:
        self._u, self._wish = cp.Variable(2), cp.Parameter(2)
        self._normals, self._bounds = cp.Parameter((MOST_NEIGHBOURS, 2)), cp.Parameter(MOST_NEIGHBOURS)
        rules = [self._normals @ self._u >= self._bounds, cp.norm(self._u) <= ACCEL]
        self._program = cp.Problem(cp.Minimize(cp.norm(self._u - self._wish)), rules)

    def __call__(self, nominal: complex, planes: Sequence[HalfPlane]) -> complex | None:
        padded = [*planes, *[(0j, -1.0)] * (MOST_NEIGHBOURS - len(planes))]
        self._wish.value, self._bounds.value = np.array([nominal.real, nominal.imag]), np.array([b for _, b in padded])
        self._normals.value = np.array([[n.real, n.imag] for n, _ in padded])
        self._program.solve(solver="ECOS")
        return None if self._u.value is None else complex(*self._u.value)


def measure(report: Report) -> None:
    cases, reference = [encounter(seed) for seed in range(200 if report.quick else 10_000)], ReferenceFilter()
    reference(*cases[0])
    began = time.perf_counter()
    ours = [safe_thrust(*case, ACCEL) for case in cases]
    middle = time.perf_counter()
    theirs = [reference(*case) for case in cases]
    seconds = middle - began, time.perf_counter() - middle
    solved = [
        (wish, u, other)
        for (wish, _), (u, relaxed), other in zip(cases, ours, theirs, strict=True)
        if other is not None and not relaxed
    ]
    row = {
        "cases": len(cases),
        "stringnet µs": 1e6 * seconds[0] / len(cases),
        "cvxpy µs": 1e6 * seconds[1] / len(cases),
        "ratio": seconds[1] / seconds[0],
        "relaxed": sum(relaxed for _, relaxed in ours),
        "feasibility disputed": sum(
            relaxed != (other is None) for (_, relaxed), other in zip(ours, theirs, strict=True)
        ),
        "worst objective difference": max(abs(abs(u - wish) - abs(other - wish)) for wish, u, other in solved),
        "worst thrust difference": max(abs(u - other) for _, u, other in solved),
    }
    report.table("safety", [row])
