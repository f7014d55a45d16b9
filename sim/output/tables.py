"""A stored run as pandas tables. docs/explaining.md describes their columns. Only `Run.table` imports this module."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from stringnet.core.scenario.schema import Scenario
from stringnet.sim.output.decisions import Decision, Decisions
from stringnet.sim.output.recording import Record
from stringnet.sim.output.trace import Arrays, tick_numbers
from stringnet.sim.world import OUTCOMES

TIME_DIGITS = 9
MOTION_COLUMNS = ("x", "y", "vx", "vy", "ux", "uy")
EVENT_COLUMNS = {"t": float, "node": str, "kind": str, "text": str}
DECISION_COLUMNS = {
    "tick": int,
    "t": float,
    "defender": int,
    "role": str,
    "operator_mode": str,
    "aim": str,
    "goal_x": float,
    "goal_y": float,
    "nominal_x": float,
    "nominal_y": float,
    "applied_x": float,
    "applied_y": float,
    "limited_by": str,
    "x": float,
    "y": float,
    "stop_x": float,
    "stop_y": float,
    "lease_expired": bool,
    "stalled": bool,
}


def body_table(arrays: Arrays, dt: float) -> pd.DataFrame:
    """A row for each body at each tick, as in the exported CSV. `dt` is the recording's tick [s]."""
    ticks = np.array(tick_numbers(arrays, dt))
    attackers = arrays["attackers"].shape[1]
    defenders = arrays["defenders"].shape[1]
    bodies = attackers + defenders
    states = np.concatenate([arrays["attackers"], arrays["defenders"]], axis=1)
    thrusts = np.concatenate([arrays["attacker_accel"], arrays["defender_accel"]], axis=1)
    motion = np.concatenate([states, thrusts], axis=2).reshape(-1, len(MOTION_COLUMNS))
    statuses = np.array([*OUTCOMES, "lost"], object)
    defender_status = np.where(arrays["defender_lost"], len(OUTCOMES), OUTCOMES.index("active"))
    table = pd.DataFrame(
        {
            "tick": ticks.repeat(bodies),
            "t": arrays["t"].round(TIME_DIGITS).repeat(bodies),
            "team": np.tile(np.array(["attacker"] * attackers + ["defender"] * defenders, object), len(ticks)),
            "id": np.tile([*range(attackers), *range(defenders)], len(ticks)),
            **dict(zip(MOTION_COLUMNS, motion.T, strict=True)),
            "status": statuses[np.hstack([arrays["attacker_status"], defender_status]).ravel()],
        }
    )

    # Each string is listed from both of its ends, so that each end finds its partner.
    strings = arrays["strings"]
    ends = np.hstack([strings, strings[:, [0, 2, 1]]]).reshape(-1, 3)
    rows = ticks.searchsorted(ends[:, 0]) * bodies + attackers + ends[:, 1]
    partners = pd.Series(ends[:, 2], rows, "Int64")
    is_second = partners.index.duplicated()
    return table.assign(string_1=partners[~is_second], string_2=partners[is_second])


def decision_table(scenario: Scenario, records: Iterable[Record], dt: float) -> tuple[pd.DataFrame, bool]:
    """A row for each full step of each defender, and whether the run recorded decisions. `dt` is its tick [s]."""
    decisions = Decisions(scenario, records)
    rows = [_decision_row(decision, dt) for defender in decisions.defenders for decision in decisions.of(defender)]
    table = pd.DataFrame(rows, columns=list(DECISION_COLUMNS)).astype(DECISION_COLUMNS)
    return table.sort_values(["tick", "defender"], ignore_index=True), decisions.recorded


def _decision_row(decision: Decision, dt: float) -> tuple[Any, ...]:
    position = decision.stopping_set[0]
    stop = decision.stopping_set[-1]
    return (
        decision.tick,
        round(decision.tick * dt, TIME_DIGITS),
        decision.defender,
        decision.role,
        decision.operator_mode,
        decision.aim,
        decision.goal.real,
        decision.goal.imag,
        decision.nominal.real,
        decision.nominal.imag,
        decision.applied.real,
        decision.applied.imag,
        "; ".join(decision.limited_by),
        position.real,
        position.imag,
        stop.real,
        stop.imag,
        decision.lease_expired,
        decision.stalled,
    )


def event_table(events: list[dict[str, Any]]) -> pd.DataFrame:
    """A row for each event, and a column for each fact that some event has."""
    columns = dict.fromkeys([*EVENT_COLUMNS, *(key for event in events for key in event)])
    return pd.DataFrame(events, columns=list(columns)).astype(EVENT_COLUMNS)
