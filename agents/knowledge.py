"""What one defender knows beyond its own body: all of it came by radio, and all of it has a date."""

import math

from msgspec import Struct

from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation
from stringnet.core.plane import State, clip
from stringnet.protocol.messages import Beacon, Picture
from stringnet.protocol.orders import NO_EPOCH, Epoch

LOSS_MEMORY = 0.98  # per picture, of the running estimate of loss


class Fix(Struct, frozen=True, gc=False):
    """A body's state at the time t."""

    t: float
    r: complex
    v: complex


class Knowledge:
    def __init__(self, doctrine: Doctrine, now: float) -> None:
        self._coast, self._doctrine = doctrine.coast, doctrine
        self.peers: dict[int, Fix] = {}
        self.beacons: dict[int, Beacon] = {}  # heard first-hand
        self.attackers: dict[int, Fix] = {}
        self.picture = Picture(-math.inf, 0, NO_EPOCH, (), (), (), ())
        self.loss = 0.0
        self.haste = 1
        self.heard = self.hearing_since = now

    def hear(self, now: float) -> None:
        """Note a sign of life. After a spell of deafness, others' silence counts only from now."""
        if self.deaf(now):
            self.hearing_since = now
        self.heard = now

    def deaf(self, now: float) -> bool:
        return now - self.heard > self._coast

    def take_beacon(self, sender: int, beacon: Beacon) -> None:
        known = self.beacons.get(sender)
        if known is None or beacon.t > known.t:
            self.beacons[sender] = beacon
            self._sight(sender, beacon.t, beacon.x, beacon.y, beacon.vx, beacon.vy)

    def take_picture(self, picture: Picture, me: int, epoch: Epoch) -> None:
        if picture.t <= self.picture.t:
            return
        missed = clip(picture.serial - self.picture.serial - 1, 0, 30)
        self.loss = (1 - (1 - self.loss) * LOSS_MEMORY**missed) * LOSS_MEMORY
        self.haste = 1 if self.loss < 0.01 else 2 if self.loss < 0.45 else 4
        self.picture = picture
        tracks = {i: Fix(picture.t, complex(x, y), complex(vx, vy)) for i, x, y, vx, vy in picture.tracks}
        # A picture made for this very order lists all of its targets, so any that are missing are gone.
        self.attackers = tracks if picture.epoch == epoch else self.attackers | tracks
        for sighting in picture.neighbours:
            if sighting[0] != me:
                self._sight(*sighting)

    def _sight(self, peer: int, t: float, x: float, y: float, vx: float, vy: float) -> None:
        known = self.peers.get(peer)
        if known is None or t > known.t:
            self.peers[peer] = Fix(t, complex(x, y), complex(vx, vy))

    def peer(self, peer: int, now: float) -> State | None:
        """A neighbour carried forward. One that hears nothing for long brakes, so that is where it is looked for."""
        fix = self.peers.get(peer)
        if fix is None:
            return None
        age = now - fix.t
        if age <= self._coast:
            return State(fix.r + fix.v * age, fix.v)
        fading = math.exp((self._coast - age) * self._doctrine.drag)
        return State(fix.r + fix.v * (self._coast + (1 - fading) * self._doctrine.response), fix.v * fading)

    def targets(self, ids: tuple[int, ...], now: float) -> dict[int, State]:
        """Those of the attackers that are known to be in play, carried forward."""
        horizon, known = 4 * self._coast, self.attackers
        return {i: State(fix.r + fix.v * min(now - fix.t, horizon), fix.v) for i in ids if (fix := known.get(i))}

    def nets(self, now: float) -> tuple[Formation, ...]:
        return self.picture.nets if now - self.picture.t < 3 * self._doctrine.timeout else ()

    def caution(self, age: float) -> float:
        """The share of full speed that news of this age justifies."""
        return clip(1.35 - 0.55 * age / self._coast, 0.45, 1.0)
