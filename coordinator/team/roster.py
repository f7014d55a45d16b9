"""What the coordinator has heard from the defenders: their beacons, and the formations of their nets."""

import math

from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.messages import Beacon, FormationUpdate
from stringnet.protocol.orders import Epoch

NetKey = tuple[Epoch, int]  # the epoch of a net's order, and the net's lead


class Roster:
    """The newest message of each defender. An argument named `timeouts` is a duration in units of `Timing.timeout`."""

    def __init__(self, timing: Timing) -> None:
        self.beacons: dict[int, Beacon] = {}
        self.formations: dict[NetKey, Formation] = {}
        self.last_heard = -math.inf  # when any beacon last arrived [s]
        self.delay = 0.0  # the usual age of a beacon when it arrives [s]
        self._timing = timing
        self._heard_at: dict[int, float] = {}
        self._listening_since = math.inf

    def take_beacon(self, now: float, sender: int, beacon: Beacon, added_age: float = 0.0) -> bool:
        """Store a beacon. Returns whether it is the newest from its sender.

        `added_age` [s] is the longer wait between messages on a crowded channel, which acts as a delay does.
        """
        if now - self.last_heard > self._timing.horizon:  # the coordinator has just started, or was itself cut off
            self._listening_since = now
        self.last_heard = now

        newest = sender not in self.beacons or beacon.t > self.beacons[sender].t
        if not newest:
            return False
        self.beacons[sender] = beacon
        self._heard_at[sender] = now

        age = max(now - beacon.t, 0.0) + added_age
        if self.delay:
            self.delay += tuning.DELAY_WEIGHT * (age - self.delay)
        else:
            self.delay = age
        return True

    def take_formation_update(self, sender: int, update: FormationUpdate) -> None:
        """Store a lead's formation, unless a newer one is known."""
        known = self.formations.get((update.epoch, sender))
        if known is None or update.formation.t > known.t:
            self.formations[update.epoch, sender] = update.formation

    def drop_superseded(self, book: OrderBook) -> None:
        """Forget the formations of leads that have a newer order."""
        self.formations = {
            (epoch, lead): formation
            for (epoch, lead), formation in self.formations.items()
            if epoch >= book.epoch(lead)
        }

    def silent(self, defender: int, now: float, timeouts: float = 1.0) -> bool:
        """Whether no new beacon has come from this defender for so long."""
        return now - self._heard_at.get(defender, -math.inf) > timeouts * self._timing.timeout

    def age(self, defender: int, now: float) -> float:
        """The age of the defender's newest beacon [s]. It is infinite if there is none."""
        beacon = self.beacons.get(defender)
        return max(now - beacon.t, 0.0) if beacon else math.inf

    def heard_since(self, defender: int, t: float) -> bool:
        """Whether a new beacon has come from this defender since the time `t` [s]."""
        return self._heard_at.get(defender, -math.inf) >= t

    def heard_within(self, now: float, timeouts: float) -> list[int]:
        """The defenders that are not silent, in the order in which they were first heard."""
        return [j for j in self.beacons if not self.silent(j, now, timeouts)]

    def has_listened(self, now: float, timeouts: float) -> bool:
        """Whether beacons have been arriving for so long that every defender in range must have been heard."""
        return now - self._listening_since >= timeouts * self._timing.timeout

    def wind(self) -> complex:
        """The mean of the wind estimates of the defenders heard lately [m/s]."""
        winds = [complex(*self.beacons[j].wind) for j in self.heard_within(self.last_heard, 1.0)]
        if not winds:
            return 0j
        return sum(winds) / len(winds)

    def state(self, defender: int, now: float) -> State:
        """The defender's position [m] and velocity [m/s], by dead reckoning from its newest beacon."""
        return self.beacons[defender].fix.at(now, self._timing.horizon + self.delay)
