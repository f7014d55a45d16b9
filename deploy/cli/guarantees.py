"""What `check` and `run` say about the assumptions of separation and of the interception margin, and about losses."""

from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

from stringnet.core.scenario.assumptions import INTERCEPTION_MARGIN, SEPARATION, Broken, listed

MOST_CAUSES_SHOWN = 3
FAILS_AT_START = {
    SEPARATION: "Separation is not guaranteed",
    INTERCEPTION_MARGIN: "The interception margin does not hold",
}
FAILED_IN_RUN = {
    SEPARATION: "Separation was not guaranteed throughout this run",
    INTERCEPTION_MARGIN: "An assumption of the interception margin failed in this run",
}
RISKS = {SEPARATION: "Defenders could have collided", INTERCEPTION_MARGIN: "An attacker could have breached"}
REMEDIES = {
    SEPARATION: "Defenders may collide. Check strategy.safety, defenders.positions, [vehicle] and [wind].",
    INTERCEPTION_MARGIN: "An attacker may breach. Add defenders, make them faster, or start them nearer its path.",
}


def start_lines(broken: list[Broken], tracking_error: float = 0.0) -> Iterator[str]:
    """Whether the assumptions hold at the start of a scenario with this `tracking_error` [m], and what to change."""
    if all(guarantee != SEPARATION for guarantee, _ in broken):
        yield from _separation_lines(tracking_error)
    for guarantee, title in FAILS_AT_START.items():
        causes = [cause.text for cause in broken if cause.guarantee == guarantee]
        if causes:
            yield f"{title}: {'; '.join(causes)}."
            yield f"  {REMEDIES[guarantee]}"


def certificate_lines(uncertified: list[str]) -> Iterator[str]:
    """Whether the start is certified, given the reasons why it is not."""
    if not uncertified:
        yield "The start is certified: each attacker has a defender of its own that is certain to be able to stop it."
        return
    yield "The start is not certified, although the defense may still win."
    for reason in uncertified:
        yield f"  There is {reason}."


def start_warnings(broken: list[Broken]) -> list[str]:
    """A sentence for each assumption that fails at the start."""
    return [f"{FAILS_AT_START[guarantee]}: {text}. {REMEDIES[guarantee]}" for guarantee, text in broken]


def loss_lines(losses: list[dict[str, Any]], summary_file: Path) -> Iterator[str]:
    """The first few causes in a summary's `losses`, each with its attackers and its earliest time."""
    by_cause: dict[str, list[dict[str, Any]]] = {}
    for loss in sorted(losses, key=itemgetter("since")):
        by_cause.setdefault(loss["cause"], []).append(loss)
    for cause, group in list(by_cause.items())[:MOST_CAUSES_SHOWN]:
        attackers = listed("Attacker", sorted(loss["attacker"] for loss in group))
        yield f"{attackers}, lost from {group[0]['since']:.1f} s: {cause}."
    if len(by_cause) > MOST_CAUSES_SHOWN:
        yield f"All {len(losses)} losses are under losses in {summary_file}"


def _separation_lines(tracking_error: float) -> Iterator[str]:
    if tracking_error:
        yield f"Separation is guaranteed, also for real vehicles that stay within {tracking_error:g} m of their models."
    else:
        yield "Separation is guaranteed for simulated vehicles. Real ones also need vehicle.tracking_error."


def broken_assumption_lines(entries: list[dict[str, Any]], summary_file: Path) -> Iterator[str]:
    """For each guarantee in a summary's `broken_assumptions`: the first failure, the risk, and where the rest are."""
    for guarantee, title in FAILED_IN_RUN.items():
        failures = [entry for entry in entries if entry["guarantee"] == guarantee]
        if not failures:
            continue
        yield f"{title}. {RISKS[guarantee]}."
        yield f"  {_failure(failures[0])}"
        if len(failures) > 1:
            yield f"  All {len(failures)} reports are under broken_assumptions in {summary_file}"


def _failure(entry: dict[str, Any]) -> str:
    if entry["t"] is None:  # a total over the run, whose text names the node
        return str(entry["text"])
    if entry["text"].startswith(entry["node"]):
        return f"At {entry['t']:.1f} s, {entry['text']}"
    return f"At {entry['t']:.1f} s, {entry['node']} reported: {entry['text']}"
