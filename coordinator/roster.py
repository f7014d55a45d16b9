"""What the coordinator has heard from the defenders: their beacons and their nets' formations."""

import math

from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State
from stringnet.core.timing import Timing
from stringnet.core.vehicles.reckoning import Fix
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.messages import Beacon, Steering
from stringnet.protocol.orders import Epoch

NetKey = tuple[Epoch, int]  # the epoch of a net's order, and its lead


class Roster:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self.beacons: dict[int, Beacon] = {}
        self.formations: dict[NetKey, Formation] = {}
        self._heard: dict[int, float] = {}
        self.listening_since = self.last_heard = -math.inf

    def take_beacon(self, now: float, sender: int, beacon: Beacon) -> bool:
        """Says whether it is that defender's newest."""
        if now - self.last_heard > self._timing.horizon:  # it has just started, or was itself cut off
            self.listening_since = now
        self.last_heard = now
        newest = sender not in self.beacons or beacon.t > self.beacons[sender].t
        if newest:
            self.beacons[sender], self._heard[sender] = beacon, now
        return newest

    def take_steering(self, sender: int, steering: Steering) -> None:
        known = self.formations.get((steering.epoch, sender))
        if known is None or steering.formation.t > known.t:
            self.formations[steering.epoch, sender] = steering.formation

    def drop_superseded(self, book: OrderBook) -> None:
        """Forget the formations of leads who have a newer order."""
        self.formations = {key: net for key, net in self.formations.items() if key[0] >= book.epoch(key[1])}

    def silent(self, defender: int, now: float, timeouts: float = 1.0) -> bool:
        return now - self._heard.get(defender, -math.inf) > timeouts * self._timing.timeout

    def heard_within(self, now: float, timeouts: float) -> list[int]:
        return [j for j in self.beacons if not self.silent(j, now, timeouts)]

    def state(self, defender: int, now: float) -> State:
        beacon = self.beacons[defender]
        return Fix(beacon.t, complex(beacon.x, beacon.y), complex(beacon.vx, beacon.vy)).at(now, self._timing.horizon)
