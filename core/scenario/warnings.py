"""What is worth knowing about a valid scenario before it is run."""

from stringnet.core.doctrine import Doctrine
from stringnet.core.dynamics import advance, reach, reach_table
from stringnet.core.plane import State, stack
from stringnet.core.scenario.schema import Scenario, attacker_starts, node_settings


def warnings_about(scenario: Scenario) -> list[str]:
    doctrine, found = Doctrine(node_settings(scenario)), []
    homes, rest = stack([State(home, 0j) for home in doctrine.homes])
    for i, (r, v) in enumerate(attacker_starts(scenario)):
        arrival, pull = doctrine.arrival(State(r, v))
        # Nobody moves before the attacker is in the sensing zone.
        unseen = reach(
            doctrine.protected - r, -v, 0j, doctrine.attacker_accel, scenario.world.sensing_radius, doctrine.drag
        )[0]
        r, v = advance(r, v, pull, min(unseen, arrival), doctrine.drag)
        capture = (
            unseen
            + reach_table(r - homes, v - rest, pull, doctrine.accel, doctrine.capture_radius, doctrine.drag)[0].min()
        )
        if capture >= arrival:
            found.append(f"attacker {i} can breach in {arrival:.1f} s, and no defender can reach it in time")
    if doctrine.speed <= doctrine.attacker_speed:
        found.append("the defenders are no faster than the attackers, which the strategy assumes that they are")
    if not doctrine.safe_areas:
        found.append("there is no safe area, so swarms will be intercepted and not herded")
    if doctrine.must_meet and doctrine.tying_link > doctrine.latch:
        found.append(f"defenders keep {doctrine.safety:g} m apart, too far to tie a string at defenders.latch_distance")
    if scenario.dt > 0.25 * doctrine.response or doctrine.speed * scenario.dt > doctrine.capture_radius:
        found.append("dt is long for these limits; control will be coarse")
    return found
