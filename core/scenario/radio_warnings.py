"""Warnings about a scenario's radio: nodes that are cut off, the shared channel, and path loss."""

import math
from collections.abc import Iterator

from stringnet.core.names import COORDINATOR, node_name
from stringnet.core.scenario.assumptions import listed
from stringnet.core.scenario.checks import link_settings
from stringnet.core.scenario.schema import Channel, Network, PathLoss, Scenario

# What a team sends for each defender at the routine pace with broadcast, the coordinator's frames included.
ROUTINE_BIT_RATE = 5000.0  # [bit/s]
ROUTINE_FRAME_RATE = 4.5  # [1/s]
BACKED_OFF_SHARE = 1 / 3  # a team that must cut its traffic to less than this is said not to fit
UNICAST_COPIES = 5  # without broadcast there is about this many times the traffic, if the team is large enough


def routine_load(channel: Channel, defenders: int) -> float:
    """An estimate of the share of the air that so many defenders use when nothing hinders them."""
    copies = 1 if channel.broadcast else min(UNICAST_COPIES, defenders)
    return defenders * copies * (ROUTINE_BIT_RATE / channel.rate + ROUTINE_FRAME_RATE * channel.gap)


def radio_warnings(scenario: Scenario) -> Iterator[str]:
    """Whether the team can reach the coordinator and fits its channel, and whether any keys have no effect."""
    yield from _cut_off_warnings(scenario)
    channel = scenario.network.channel
    path_loss = scenario.network.path_loss
    if channel.rate < math.inf:
        yield from _capacity_warnings(channel, len(scenario.defenders.positions))
    elif channel != Channel(broadcast=channel.broadcast):
        yield "network.channel's gap, queue and busy have no effect at an infinite rate; set network.channel.rate"
    if path_loss.budget == math.inf and path_loss != PathLoss():
        yield "network.path_loss has no effect with an infinite budget; set network.path_loss.budget"


def _cut_off_warnings(scenario: Scenario) -> Iterator[str]:
    """The certificate is about positions and speeds. It takes for granted that a defender gets its orders."""
    network = scenario.network
    places = {j: complex(*start) for j, start in enumerate(scenario.defenders.positions)}
    places[COORDINATOR] = complex(*scenario.world.protected.center)
    cut_off = _unreached(network, places, outward=True) | _unreached(network, places, outward=False)
    by_reason: dict[str, list[int]] = {}
    for j in sorted(cut_off):
        distance = abs(places[j] - places[COORDINATOR])
        reason = _dead_link(network, COORDINATOR, j, distance) or _dead_link(network, j, COORDINATOR, distance)
        by_reason.setdefault(str(reason), []).append(j)
    for reason, defenders in by_reason.items():
        yield (
            f"the coordinator cannot exchange messages with {listed('defender', defenders)} at the start, even through"
            " relays; a defender that is cut off gets no order and no motion lease, so even a certified start"
            f" can be lost: {reason}"
        )


def _unreached(network: Network, places: dict[int, complex], outward: bool) -> set[int]:
    """The defenders with no chain of links from the coordinator, or to it if not `outward`. Places are in [m]."""
    unreached = places.keys() - {COORDINATOR}
    relays = [COORDINATOR]
    while relays and unreached:
        relay = relays.pop()
        for j in sorted(unreached):
            link = (relay, j) if outward else (j, relay)
            if not _dead_link(network, *link, abs(places[j] - places[relay])):
                unreached.remove(j)
                relays.append(j)
    return unreached


def _dead_link(network: Network, sender: int, receiver: int, distance: float) -> str | None:
    """Why no message can cross this link of `distance` [m], with the remedy. None if one may."""
    link = link_settings(network, node_name(sender), node_name(receiver))
    path_loss = network.path_loss
    if link.loss >= 1 and not network.model:
        return "every message is lost; lower network.loss, or the loss in network.links"
    if distance > link.range:
        return "the radio's range is too short; raise network.range, or the range in network.links"
    if not path_loss.fading and path_loss.mean_loss(distance) >= path_loss.budget:
        return "the signal is too weak; raise network.path_loss.budget"
    return None


def _capacity_warnings(channel: Channel, defenders: int) -> Iterator[str]:
    load = routine_load(channel, defenders)
    remedy = "raise network.channel.rate, lower its gap, or use fewer defenders"
    if not channel.broadcast:
        remedy = f"set network.channel.broadcast, {remedy}"
    least_load = load * BACKED_OFF_SHARE
    if least_load > 1:
        yield (
            f"the team cannot fit its channel: {defenders} defenders need about {least_load:.0%} of the air"
            f" even after backing off to a third of their traffic; {remedy}"
        )
    elif load > 1:
        yield (
            f"the channel is narrow: {defenders} defenders would use about {load:.0%} of the air, so they will"
            f" back off, act on older information and may herd fewer attackers; {remedy}"
        )
