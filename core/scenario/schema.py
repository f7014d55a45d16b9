"""The keys of a scenario file. The nodes' share of them is in `core/settings.py`."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta, field

from stringnet.core.plugins import names_code
from stringnet.core.settings import (
    MOST_AGENTS,
    AttackerLimits,
    Defenders,
    NonNegative,
    Number,
    Point,
    Points,
    Positive,
    Settings,
    Share,
    Strategy,
    Table,
    Unbounded,
    Vehicle,
    World,
    doc,
)

FORMAT = 1
BEHAVIOURS = ("direct", "evade", "flock", "dodge", "slide", "weave", "feint", "burst")
Behaviour = Annotated[str, doc("direct, evade, flock, dodge, slide, weave, feint, burst or `module:function`.")]
Index = Annotated[int, Meta(ge=0, lt=MOST_AGENTS)]


class Part(Table, frozen=True):
    """One of the groups that a split makes."""

    members: Annotated[tuple[Index, ...], Meta(min_length=1), doc("Indices into the group that splits.")]
    behaviour: Behaviour
    veer: Annotated[Number, doc("Turn away from its course [degrees, counter-clockwise]. Plug-ins ignore it.")] = 0.0
    split: Annotated["Split | None", doc("A further split, with the same keys as a group's.")] = None


class Split(Table, frozen=True):
    """When and how a group of attackers breaks up."""

    within: Annotated[Positive, doc("The group splits when a defender is within this distance of its centre [m].")]
    parts: Annotated[tuple[Part, ...], Meta(min_length=1), doc("The new groups; every member is in exactly one.")]
    veer_time: Annotated[NonNegative, doc("How long the parts veer [s].")] = 8.0


class Group(Table, frozen=True):
    """Attackers that start with the same behaviour and velocity."""

    behaviour: Behaviour
    positions: Annotated[Points, doc("Starting positions [m].")]
    velocity: Annotated[Point, doc("Starting velocity of every member [m/s].")] = (0.0, 0.0)
    split: Annotated[Split | None, doc("How the group breaks up.")] = None


class Attackers(AttackerLimits, frozen=True):
    """The `[attackers]` table. Nodes are told only the `AttackerLimits` part."""

    groups: Annotated[tuple[Group, ...], Meta(min_length=1), doc("Attackers are numbered from 0, group by group.")]
    avoid_distance: Annotated[Positive, doc("`flock` avoids defenders and strings within this distance [m].")] = 40.0
    spacing: Annotated[Positive, doc("`flock` members repel each other within this distance [m].")] = 5.0
    cohesion: Annotated[NonNegative, doc("Gain that pulls `flock` members toward their centre [1/m].")] = 0.1


class Link(Table, frozen=True):
    """Radio settings that replace those of `[network]` from one node to another."""

    sender: Annotated[str, doc("A node's name, or `*` for any.")] = field(name="from", default="*")
    receiver: Annotated[str, doc("A node's name, or `*` for any.")] = field(name="to", default="*")
    latency: Annotated[NonNegative | None, doc("Replaces network.latency on this link.")] = None
    jitter: Annotated[NonNegative | None, doc("Replaces network.jitter.")] = None
    loss: Annotated[Share | None, doc("Replaces network.loss.")] = None
    burst: Annotated[NonNegative | None, doc("Replaces network.burst.")] = None
    duplicate: Annotated[Share | None, doc("Replaces network.duplicate.")] = None
    range: Annotated[Unbounded | None, doc("Replaces network.range.")] = None
    bandwidth: Annotated[Unbounded | None, doc("Replaces network.bandwidth.")] = None


class Partition(Table, frozen=True):
    """A period in which some nodes are cut off from the others."""

    at: Annotated[NonNegative, doc("When it begins [s].")]
    duration: Annotated[Unbounded, doc("How long it lasts [s].")]
    nodes: Annotated[
        tuple[str, ...], Meta(min_length=1), doc("During the partition, these nodes hear only each other.")
    ]


class OtherTraffic(Table, frozen=True):
    """A period in which other people use the channel."""

    at: Annotated[NonNegative, doc("When it begins [s].")]
    duration: Annotated[Unbounded, doc("How long it lasts [s].")]
    share: Annotated[Share, doc("Share of the air that it takes. The shares of overlapping periods add.")]


class Channel(Table, frozen=True):
    """The `[network.channel]` table: one medium for all radio nodes."""

    rate: Annotated[Unbounded, doc("Bit rate of the channel [bit/s]. At `inf`, no frame waits.")] = float("inf")
    gap: Annotated[NonNegative, doc("Air time that each frame costs beside its bits [s].")] = 0.0002
    queue: Annotated[int, Meta(ge=1, le=1_000_000), doc("Frames that may wait at each sender; more are dropped.")] = 32
    broadcast: Annotated[
        bool, doc("If true, a frame for several receivers takes the air once; if false, once for each.")
    ] = True
    busy: Annotated[tuple[OtherTraffic, ...], doc("Other people's traffic.")] = ()

    def air_time(self, size: float) -> float:
        """How long a frame of `size` bytes holds a free channel [s]."""
        return self.gap + 8 * size / self.rate


class PathLoss(Table, frozen=True):
    """The `[network.path_loss]` table: log-distance path loss, with shadowing by obstacles and fading."""

    budget: Annotated[Unbounded, doc("A frame arrives if its loss is under this [dB].")] = float("inf")
    reference: Annotated[Number, doc("Loss at 1 m [dB].")] = 40.0
    exponent: Annotated[NonNegative, doc("The loss adds 10 `exponent` log10(distance in m) [dB].")] = 2.2
    obstacle: Annotated[NonNegative, doc("Loss for each obstacle that the straight path meets [dB].")] = 0.0
    fading: Annotated[
        NonNegative, doc("Standard deviation of a normal draw that is added for each frame and receiver [dB].")
    ] = 0.0

    def mean_loss(self, distance: float, obstacles: int = 0) -> float:
        """The loss before fading [dB], over `distance` [m] and through so many obstacles."""
        decades = math.log10(max(distance, 1e-9))
        return self.reference + 10 * self.exponent * decades + self.obstacle * obstacles


class Network(Table, frozen=True):
    """The `[network]` table: the simulated radio."""

    latency: Annotated[NonNegative, doc("One-way delay [s]; in lockstep rounded to ticks, and at least one.")] = 0.0
    jitter: Annotated[
        NonNegative, doc("The delay varies uniformly by plus or minus this [s]; may reorder messages.")
    ] = 0.0
    loss: Annotated[Share, doc("Long-run share of messages lost.")] = 0.0
    burst: Annotated[NonNegative, doc("Mean length of a run of losses; 0 means independent losses.")] = 0.0
    duplicate: Annotated[Share, doc("Share of messages delivered twice.")] = 0.0
    range: Annotated[Unbounded, doc("Radio range [m]. The coordinator is at the protected centre.")] = float("inf")
    bandwidth: Annotated[Unbounded, doc("Capacity of each link in each direction [bytes/s].")] = float("inf")
    queue: Annotated[Positive, doc("Bytes that may wait for a link's bandwidth; more are dropped.")] = 4096.0
    deadline: Annotated[Positive, doc("A message that takes longer is counted as late [s].")] = 0.5
    model: Annotated[str | None, doc("A `module:function` that replaces the delay, loss and duplicate draws.")] = None
    links: Annotated[tuple[Link, ...], doc("Overrides for chosen links; later ones win.")] = ()
    partitions: Annotated[tuple[Partition, ...], doc("Timed partitions.")] = ()
    channel: Channel = Channel()
    path_loss: PathLoss = PathLoss()


class Sensing(Table, frozen=True):
    """The `[sensing]` table: the errors of the simulated sensors."""

    position_noise: Annotated[NonNegative, doc("Standard deviation of every sensor's positions [m].")] = 0.0
    velocity_noise: Annotated[NonNegative, doc("Standard deviation of every sensor's velocities [m/s].")] = 0.0
    identities: Annotated[
        bool, doc("If false, a scan holds only unordered positions: no ids, velocities or list of removed attackers.")
    ] = True
    period: Annotated[NonNegative, doc("Time between scans [s]; 0 means every tick.")] = 0.0
    miss: Annotated[Share, doc("Probability that a body is missing from a scan.")] = 0.0
    clutter: Annotated[
        float,
        Meta(ge=0, le=1000),
        doc("Mean number of false detections in the coordinator's scan. Onboard scans have the same density."),
    ] = 0.0


class Wind(Table, frozen=True):
    """The `[wind]` table."""

    velocity: Annotated[Point, doc("The mean wind, the same for every body [m/s]. Nodes must estimate it.")] = (
        0.0,
        0.0,
    )
    gust: Annotated[NonNegative, doc("Standard deviation of the gusts on each axis [m/s].")] = 0.0


class Fault(Table, frozen=True):
    """A scheduled failure of one node."""

    at: Annotated[NonNegative, doc("When it begins [s].")]
    node: Annotated[str, doc("`defender-N`, `coordinator`, or `leader`: the lead of the largest tied net.")]
    kind: Annotated[Literal["crash", "silence"], doc("`silence` cuts the node's radio both ways.")]
    duration: Annotated[
        Unbounded,
        doc(
            "How long it lasts [s]. A crashed coordinator then restarts with no memory; a crashed defender stays lost."
        ),
    ] = 5.0


class Scenario(Table, frozen=True, kw_only=True):
    """A checked scenario, with every position and default filled in. Its keys are in docs/scenarios.md."""

    format: Annotated[int, Meta(ge=1), doc("Version of the file format.")] = FORMAT
    name: Annotated[str, Meta(max_length=1000), doc("Shown in tables and plots; default the file's name.")] = "scenario"
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1), doc("Seeds the radio, the sensor and plug-ins.")] = 0
    dt: Annotated[Positive, doc("Length of a tick [s].")] = 0.05
    duration: Annotated[Positive, doc("Time limit of the run [s].")] = 600.0
    world: World
    defenders: Defenders
    attackers: Attackers
    strategy: Strategy = Strategy()
    vehicle: Vehicle = Vehicle()
    wind: Wind = Wind()
    network: Network = Network()
    sensing: Sensing = Sensing()
    faults: tuple[Fault, ...] = ()


def node_settings(scenario: Scenario) -> Settings:
    """The part of a scenario that the defenders and the coordinator may know."""
    attackers = scenario.attackers
    limits = AttackerLimits(attackers.max_accel, attackers.radius, attackers.sensing_radius)
    return Settings(scenario.dt, scenario.world, scenario.defenders, limits, scenario.strategy, scenario.vehicle)


def parts_of(group: Group | Part) -> Iterator[Group | Part]:
    """The group, and every part that it may become."""
    yield group
    if group.split:
        for part in group.split.parts:
            yield from parts_of(part)


def code_named(scenario: Scenario) -> list[str]:
    """The plug-ins that running this scenario would import."""
    behaviours = [part.behaviour for group in scenario.attackers.groups for part in parts_of(group)]
    return sorted({*filter(names_code, behaviours), *nodes_code(scenario.strategy, scenario.network)})


def nodes_code(strategy: Strategy, network: Network) -> list[str]:
    """The plug-ins that the defenders and the coordinator would import."""
    names = [strategy.mode, strategy.solver, strategy.controller, network.model]
    return [name for name in names if name and names_code(name)]


def attacker_starts(scenario: Scenario) -> list[tuple[complex, complex]]:
    """Each attacker's starting position [m] and velocity [m/s], in the order of their ids."""
    groups = scenario.attackers.groups
    return [(complex(*place), complex(*group.velocity)) for group in groups for place in group.positions]
