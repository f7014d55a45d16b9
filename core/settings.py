"""All that a defender or the coordinator is told before a run: the world, both sides' limits and the strategy.

Each key's type, range and description stand here once. Validation, the JSON Schema and the reference page are
derived from them.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

LARGEST = 1e9  # no length, time or limit comes near this; the bound also refuses inf and NaN
MOST_AGENTS = 5000
MOST_CORNERS = 250_000  # polygon corners that a scenario may list; a stored run lists all of its map's
MOST_MAP_CORNERS = 50_000  # polygon corners that a map may add; a run with this many starts in seconds
MODES = ("adaptive", "paper")
SOLVERS = ("rs-miqcqp", "miqcqp", "hierarchical")

Number = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Meta(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Meta(ge=0, le=LARGEST)]
Share = Annotated[float, Meta(ge=0, le=1)]
Unbounded = Annotated[float, Meta(gt=0)]
Point = tuple[Number, Number]
Points = Annotated[tuple[Point, ...], Meta(min_length=1, max_length=MOST_AGENTS)]
Ring = Annotated[tuple[Point, ...], Meta(min_length=3)]


def doc(text: str) -> Any:
    """A key's description, for the JSON Schema and the reference page."""
    return Meta(description=text)


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """An immutable table of a file. Unknown keys are refused."""


class Area(Table, frozen=True):
    """A disc on the plane."""

    center: Annotated[Point, doc("Centre of the disc [m].")]
    radius: Annotated[Positive, doc("Radius of the disc [m].")]


class Obstacle(Table, frozen=True):
    """A polygon that no body may enter."""

    polygon: Annotated[Ring, doc("Corners [m], in either direction. Must not cross itself; may overlap others.")]


class Origin(Table, frozen=True):
    """Where the plane touches the Earth."""

    lat: Annotated[float, Meta(ge=-90, le=90), doc("WGS 84 latitude of the point [0, 0] [degrees]; y is north.")]
    lon: Annotated[float, Meta(ge=-180, le=360), doc("WGS 84 longitude of the point [0, 0] [degrees]; x is east.")]


class World(Table, frozen=True):
    """The `[world]` table: drag, areas and obstacles."""

    drag: Annotated[Positive, doc("Drag coefficient C [1/s]. A body's top speed is its max_accel / C.")]
    sensing_radius: Annotated[Positive, doc("Range of the coordinator's sensor from the protected centre [m].")]
    protected: Annotated[Area, doc("The area that attackers must not enter.")]
    safe_areas: Annotated[tuple[Area, ...], doc("Where nets take swarms. With none, every attacker is intercepted.")]
    obstacles: Annotated[
        tuple[Obstacle, ...],
        doc("Buildings and the like. They block no sensor, and weaken radios only by network.path_loss.obstacle."),
    ] = ()
    fence: Annotated[
        tuple[Point, ...],
        doc(
            "A polygon that defenders stay inside [m], or a GeoJSON or QGroundControl file of one. Attackers ignore it."
        ),
    ] = ()
    origin: Origin | None = None


class Defenders(Table, frozen=True):
    """The `[defenders]` table: the limits that all defenders share, and where each starts."""

    max_accel: Annotated[Positive, doc("Maximum commanded acceleration [m/s²].")]
    radius: Annotated[Positive, doc("Body radius [m].")]
    capture_radius: Annotated[Positive, doc("A defender captures its target within this distance [m].")]
    string_length: Annotated[Positive, doc("A string breaks when it is longer than this [m].")]
    positions: Annotated[Points, doc("Starting positions [m]. Defenders start at rest.")]
    latch_distance: Annotated[
        Positive | None, doc("Greatest distance at which two defenders can tie a string [m]; default string_length.")
    ] = None
    latch_speed: Annotated[Unbounded, doc("Greatest relative speed at which they can tie a string [m/s].")] = float(
        "inf"
    )
    sensing_radius: Annotated[
        NonNegative, doc("Range of the onboard sensor, which detects attackers and defenders [m]; 0 means no sensor.")
    ] = 0.0


class AttackerLimits(Table, frozen=True):
    """What the nodes are told about the attackers."""

    max_accel: Annotated[Positive, doc("Maximum commanded acceleration [m/s²].")]
    radius: Annotated[Positive, doc("Body radius [m].")]
    sensing_radius: Annotated[NonNegative, doc("An attacker sees defenders within this distance [m].")]


class Vehicle(Table, frozen=True):
    """The `[vehicle]` table: how a defender's airframe differs from the paper's ideal one."""

    delay: Annotated[
        float, Meta(ge=0, le=60), doc("Actuation delay of a defender's commands [s], rounded to ticks.")
    ] = 0.0
    lag: Annotated[float, Meta(ge=0, le=60), doc("Time constant of the first-order lag of its thrust [s].")] = 0.0
    position_error: Annotated[
        NonNegative, doc("Standard deviation, on each axis, of the drifting error in a defender's position fix [m].")
    ] = 0.0
    tracking_error: Annotated[
        NonNegative, doc("How far a real vehicle may be from its onboard model [m]. It is added to every clearance.")
    ] = 0.0


class Strategy(Table, frozen=True):
    """The `[strategy]` table. `core/defaults.py` fills in the keys that are left as None."""

    mode: Annotated[str, doc("adaptive, paper (the published strategy) or `module:Class`.")] = MODES[0]
    solver: Annotated[
        str, doc("Reassigns defenders when a swarm splits: rs-miqcqp, miqcqp, hierarchical or `module:function`.")
    ] = SOLVERS[0]
    gap: Annotated[Share, doc("Relative optimality gap at which the solver stops.")] = 0.001
    collision_weight: Annotated[
        Share, doc("Weight w of collisions against capture times in collision-aware assignment (CADAA).")
    ] = 0.5
    defenders_per_attacker: Annotated[
        float, Meta(ge=1, le=100), doc("Resource allocation: a swarm of n asks for ceil(this × n) + extra_defenders.")
    ] = 1.0
    extra_defenders: Annotated[int, Meta(ge=0, le=MOST_AGENTS), doc("See defenders_per_attacker.")] = 0
    halving_threshold: Annotated[
        int, Meta(ge=1, le=MOST_AGENTS), doc("`hierarchical` halves a problem with more swarms than this.")
    ] = 3
    lead_time: Annotated[
        NonNegative | None,
        doc("A net forms this long before its swarm arrives [s]; by default derived from the limits."),
    ] = None
    spacing: Annotated[
        Positive | None, doc("Greatest distance between neighbours in a net [m]; default 0.8 string_length.")
    ] = None
    stand_off: Annotated[
        NonNegative | None,
        doc("Least distance from the protected area at which a net forms [m]; default 2 string_length."),
    ] = None
    risk_margin: Annotated[
        NonNegative | None,
        doc("In `paper` mode a swarm this far past its gathering line is risk-taking [m]; default 2 string_length."),
    ] = None
    tow_speed: Annotated[
        Positive | None, doc("Speed of a closed net [m/s]; default the attackers' top speed, or half the defenders'.")
    ] = None
    solve_time: Annotated[
        NonNegative,
        doc("Solver time of a net's lead, the paper's t_comp [s]. At least a tick; in real time, the actual time."),
    ] = 0.0
    controller: Annotated[str | None, doc("A `module:function` that replaces a defender's nominal thrust.")] = None
    safety: Annotated[
        Literal["guaranteed", "barrier"],
        doc("`barrier` leaves only the paper's barrier filter: no leases and no guarantee. For simulation only."),
    ] = "guaranteed"


class Settings(Table, frozen=True):
    """A node's settings. They hold no attacker group, no radio model, no wind and no fault."""

    dt: Positive
    world: World
    defenders: Defenders
    attackers: AttackerLimits
    strategy: Strategy
    vehicle: Vehicle = Vehicle()
