"""Why each lost attacker was lost, and from when, worked out from the true states in the recording.

An attacker is *certain* to be stopped while it has a certified defender of its own in every best matching of the live
defenders to the attackers in play. `since` is the time at which that last ended. The cause is the first of `CAUSES`
that fits the run around that time, so it is a diagnosis and not a proof. For an attacker that was never certain, the
run is examined where its interception margin ran out, or else at its end.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.formation import Phase
from stringnet.core.geometry.plane import State, encloses
from stringnet.core.names import node_name
from stringnet.core.notes import note
from stringnet.core.scales import Scales
from stringnet.core.scenario.assumptions import covered_at_start, listed, start_delay, why_uncertified
from stringnet.core.scenario.schema import Scenario
from stringnet.core.timing import Timing
from stringnet.core.vehicles.certificate import certified
from stringnet.core.vehicles.interception_margin import margin_table
from stringnet.core.vehicles.stopping import Stopping
from stringnet.sim.output.history import Coverage, History
from stringnet.sim.output.recording import Reader
from stringnet.sim.output.trace import unbroken
from stringnet.sim.strings import chains
from stringnet.sim.world import IN_PLAY

SLOW = 0.5  # an interceptor is held up if it makes good less than this share of its top speed
LOOK_AROUND = 2  # the run is examined for this many silence timeouts on each side of `since`
NET_ROLES = {"split", *(phase.name.lower() for phase in Phase)}


class Loss(NamedTuple):
    """What is known of one lost attacker. Rows are those of the `History`."""

    attacker: int
    end: int  # the row at which it breached, or the last
    covered: int | None  # the last row at which it had a defender of its own
    moment: int  # the row that is examined: the one after `covered`, or else `end`
    window: range  # the rows around `moment`
    roles: dict[int, str]  # the defenders that had it as a target at `moment`, with their roles
    able: list[int]  # the defenders that could stop it at `covered`
    still_able: bool  # whether any defender could at `moment`

    @property
    def relied_on(self) -> list[int]:
        """The defenders that were to stop the attacker."""
        return sorted(self.roles) or self.able


def has_losses(summary: dict[str, Any]) -> bool:
    """Whether the run began, and left an attacker that breached or is still in play."""
    began = summary["duration"] or summary["complete"]
    return bool(began and (summary["breached"] or summary["active"]))


def losses(scenario: Scenario, folder: Path, summary: dict[str, Any], salvage: bool = False) -> list[dict[str, Any]]:
    """The summary's `losses` for the run that is recorded in this folder. A run with no lost attacker is not read.

    With `salvage`, a damaged recording is read up to its first gap.
    """
    if not has_losses(summary):
        return []
    try:
        history = History(scenario, unbroken(Reader(folder, salvage).records()), summary["duration"])
        by_certificate = Coverage(history, certified)
        by_margin = Coverage(history, _has_margin)
        covered = covered_at_start(scenario)
        return [_entry(history, by_certificate, by_margin, i, i in covered) for i in history.lost_attackers()]
    except Exception as error:  # a diagnosis that fails must not take the run's results with it
        note(f"the causes of the losses could not be worked out: {type(error).__name__}: {error}")
        return []


def _has_margin(scales: Scales, defenders: Sequence[State], attackers: Sequence[State], _: float) -> NDArray[np.bool_]:
    return margin_table(scales, defenders, attackers) >= 0


def _entry(
    history: History, by_certificate: Coverage, by_margin: Coverage, attacker: int, began_covered: bool
) -> dict[str, Any]:
    loss = _loss(history, by_certificate, attacker)
    since = 0.0
    if loss.covered is None:
        cause = _never_certain(history, _loss(history, by_margin, attacker), began_covered)
    else:
        since = float(history.t[loss.moment])
        cause = _after_tow(history, loss, next(_fitting(CAUSES, history, loss)))
    return {"attacker": attacker, "since": round(since, 6), "cause": cause}


def _loss(history: History, coverage: Coverage, attacker: int) -> Loss:
    end = history.last_row(attacker)
    covered = coverage.last_covered(attacker, end)
    moment = end
    able = []
    if covered is not None:
        moment = min(covered + 1, end)
        able = coverage.able_against(attacker, covered)
    rows = history.rows_in(LOOK_AROUND * Timing(history.scales).timeout)
    window = range(max(moment - rows, 0), min(moment + rows, end) + 1)
    roles = history.roles_against(attacker, moment)
    return Loss(attacker, end, covered, moment, window, roles, able, bool(coverage.able_against(attacker, moment)))


def _never_certain(history: History, loss: Loss, began_covered: bool) -> str:
    """What went wrong in the run, if anything did, and why there was no certificate at the start."""
    if fence := _beyond_fence(history, loss):
        return fence
    attacker = history.attacker(0, loss.attacker)
    why = why_uncertified(history.scales, history.defenders(0), attacker, start_delay(history.scenario), began_covered)
    causes = HINDRANCES if loss.covered is None else CAUSES
    event = next(_fitting(causes, history, loss), None)
    if event is None:
        return f"it was never certified: {why}"
    event = _after_tow(history, loss, event)
    if loss.moment < loss.end:
        event = f"at {history.t[loss.moment]:.1f} s, {event}"
    return f"{event}. It was never certified: {why}"


def _after_tow(history: History, loss: Loss, cause: str) -> str:
    """An attacker can get away from a net long before it is lost, and that is then a part of the cause."""
    towed = history.last_towed.get(loss.attacker, np.inf)
    if towed < history.t[loss.window[0]]:
        return f"{cause}, after it had got away from a towing net at {towed:.1f} s"
    return cause


def _beyond_fence(history: History, loss: Loss) -> str | None:
    site = history.scales.site
    if not (site and site.fence):
        return None
    places = history.attacker_r[loss.moment : loss.end + 1, loss.attacker].tolist()
    if site.depth(places[-1]) >= 0:
        return None
    breached = history.status[loss.end, loss.attacker] != IN_PLAY
    if breached:
        return "it was out of reach: it entered a part of the protected area that lies beyond the fence"
    if all(site.depth(place) < -history.scales.capture_radius for place in places):
        return "it was out of reach beyond the fence when time ran out"
    return None


def _stopped(history: History, loss: Loss) -> str | None:
    """A defender reports only its first long stop, so its speed shows whether it was still stopped."""
    until = history.t[loss.window[-1]]
    relied_on = loss.relied_on or history.live(loss.moment)
    slow = [j for j in relied_on if _is_slow(history, loss, j)]
    events = [event for event in history.assumptions if event["t"] <= until]
    for kind, reason in (("lease", "had no valid motion lease"), ("scan", "had no recent scan of other defenders")):
        reporters = {event["node"] for event in events if event.get("stopped") == kind}
        stopped = [j for j in slow if node_name(j) in reporters]
        if not stopped:
            continue
        text = f"{_names(stopped)} stopped, and {reason}"
        awaited = [event["awaited"] for event in events if "awaited" in event]
        if awaited and kind == "lease":
            text += f": the coordinator had restarted, and could not hear {_names(awaited[-1])}"
        elif kind == "lease" and all(history.never_updated(j, loss.moment) for j in stopped):
            text += ": no message from the coordinator had ever arrived"
        return text
    if slow and all(history.never_updated(j, loss.moment) for j in slow):
        return f"{_names(slow)} never heard from the coordinator"
    return None


def _crashed(history: History, loss: Loss) -> str | None:
    """Either a defender that was relied on crashed, or the last able defender was lost at the very time of a crash."""
    lost = history.lost[loss.moment]
    crashed = [j for j in loss.relied_on if lost[j]]
    if loss.covered is not None:
        crashed = crashed or np.flatnonzero(lost & ~history.lost[loss.covered]).tolist()
    if lost.all():
        crashed = list(range(len(lost)))
    return f"{_names(crashed)} crashed" if crashed else None


def _escaped(history: History, loss: Loss) -> str | None:
    held = [row for row in loss.window if _in_closed_net(history, row, loss.attacker)]
    if held and held[-1] < loss.window[-1]:
        return f"it escaped from a closed net at {history.t[held[-1] + 1]:.1f} s"
    return None


def _held_up(history: History, loss: Loss) -> str | None:
    interceptors = [j for j, role in loss.roles.items() if role == "intercept"]
    for j in interceptors:
        if _is_slow(history, loss, j) and (obstruction := _obstruction(history, loss.moment, j)):
            return f"its interceptor, {node_name(j)}, was held up by {obstruction}"
    return None


def _out_of_time(history: History, loss: Loss) -> str | None:
    if history.status[loss.end, loss.attacker] != IN_PLAY or loss.moment < loss.end:
        return None
    ended = "time ran out" if history.complete else "the run was stopped"
    if _in_closed_net(history, loss.end, loss.attacker):
        return f"{ended} while it was being herded"
    if NET_ROLES.intersection(loss.roles.values()):
        return f"{ended} before a net had closed round it"
    if loss.roles:
        return f"{ended} while it was being chased by {_names(sorted(loss.roles))}"
    if not history.is_sensed(loss.end, loss.attacker):
        return f"{ended} before it entered the sensing zone"
    return f"{ended}, and no defender had been sent to it"


def _unopposed(history: History, loss: Loss) -> str | None:
    if loss.roles:
        return None
    text = "no defender had been sent to it"
    if not history.is_sensed(loss.moment, loss.attacker):
        text = "it was still outside the sensing zone"
    if loss.able:
        text += f", and {_names(loss.able)} no longer had the margin to stop it"
    return text


def _herding(history: History, loss: Loss) -> str | None:
    members = sorted(j for j, role in loss.roles.items() if role in NET_ROLES)
    return f"{_names(members)} kept on herding when it had to be intercepted" if members else None


def _outflown(history: History, loss: Loss) -> str:
    names = _names(sorted(loss.roles))
    if loss.able and set(loss.able).isdisjoint(loss.roles):
        return f"it was given to {names}, but only {_names(loss.able)} had the margin to stop it"
    if loss.still_able:
        return "the defenders that could stop it were needed for other attackers too"
    if controller := history.scenario.strategy.controller:
        return f"{names} did not keep the margin, under the plug-in controller {controller}"
    if history.scales.site:
        return f"{names} had no open ground left on which to be sure of it, among the obstacles"
    return f"it outmanoeuvred {names}"


Cause = Callable[[History, Loss], str | None]
HINDRANCES: tuple[Cause, ...] = (_crashed, _stopped, _escaped, _held_up, _out_of_time)
CAUSES: tuple[Cause, ...] = (_beyond_fence, *HINDRANCES, _unopposed, _herding, _outflown)


def _fitting(causes: tuple[Cause, ...], history: History, loss: Loss) -> Iterator[str]:
    return filter(None, (cause(history, loss) for cause in causes))


def _is_slow(history: History, loss: Loss, defender: int) -> bool:
    """Whether the defender made little headway in the window. One that shuttles to and fro makes none."""
    first = loss.window[0]
    last = loss.window[-1]
    headway = abs(history.defender_r[last, defender] - history.defender_r[first, defender])
    return bool(headway < SLOW * history.scales.speed * (history.t[last] - history.t[first]))


def _obstruction(history: History, row: int, defender: int) -> str | None:
    """What was within reach of the defender's stopping set. A keep-out region reaches a timeout's flight further."""
    scales = history.scales
    reach = scales.safety + Stopping(scales).longest
    places = history.defender_r[row]
    distances = np.abs(places - places[defender])
    distances[defender] = np.inf
    keep_out = reach + scales.speed * Timing(scales).timeout
    crashed = np.flatnonzero(history.lost[row] & (distances < keep_out)).tolist()
    if crashed:
        return f"the keep-out region of the crashed {_names(crashed)}"
    room = float(scales.site.room(places[defender])[0]) if scales.site else np.inf
    if min(room, distances.min()) > reach:
        return None
    if room < distances.min():
        return "an obstacle or the fence"
    return f"its neighbour, {node_name(int(distances.argmin()))}"


def _in_closed_net(history: History, row: int, attacker: int) -> bool:
    place = complex(history.attacker_r[row, attacker])
    nets = [members for members, closed in chains(history.strings(row)) if closed]
    return any(encloses(history.defender_r[row, members].tolist(), place) for members in nets)


def _names(defenders: list[int]) -> str:
    if len(defenders) == 1:
        return node_name(defenders[0])
    return listed("defender", defenders)
