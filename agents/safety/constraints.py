"""The records that say why the applied thrust differs from the nominal thrust."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from stringnet.core.geometry.halfplanes import HalfPlane


class ConstraintKind(Enum):
    """Each value describes the constraint to a user. Recordings store the names, so a name never changes."""

    # The CBF filter.
    DEFENDER_BARRIER = "CBF barrier against a defender"
    STRING_BARRIER = "CBF barrier against another net's string"  # in paper mode, against the disc round the net
    OBSTACLE_BARRIER = "CBF barrier against an obstacle or the fence"
    ATTACKER_BARRIER = "CBF barrier against an attacker"
    # The stopping-set guard.
    DEFENDER_GUARD = "stopping-set guard against a defender"
    KEEP_OUT_REGION = "stopping-set guard against a stopped defender's keep-out region"
    OBSTACLE_GUARD = "stopping-set guard against an obstacle or the fence"
    OWN_COMMITMENT = "own motion commitment"
    LEASE_EXPIRED = "motion lease expired"
    SCAN_TOO_OLD = "scan of other defenders too old"
    # The operator, or a pilot who has taken over.
    OPERATOR_HOLD = "operator hold"


class Constraint(NamedTuple):
    """One constraint that changed the thrust."""

    kind: ConstraintKind
    other: int | None = None  # the id of the defender or attacker, where there is one and the id is known
    edge: tuple[complex, complex] | None = None  # the ends of the edge of an obstacle or the fence [m]


class Limits(NamedTuple):
    """Half-planes that a stopping set must stay in, each with its source. With `must_brake` there are only sources."""

    planes: Sequence[HalfPlane]
    sources: Sequence[Constraint]
    must_brake: bool = False


NO_LIMITS = Limits((), ())


def brake_for(*sources: Constraint) -> Limits:
    """The limits that allow no thrust but the brake."""
    return Limits((), sources, must_brake=True)
