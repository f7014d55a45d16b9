"""Which neighbours matter now: whom to keep away from, whom to tell, and who is about to cross a string."""

from stringnet.agents.knowledge import Knowledge
from stringnet.agents.safety import barrier
from stringnet.core.doctrine import Doctrine
from stringnet.core.dynamics import gains
from stringnet.core.halfplanes import HalfPlane
from stringnet.core.plane import State, along, clip, cross, dot

MOST_WATCHED = 7
HORIZON = 3.0  # in response times: how far ahead a conflict is looked for


class Lookout:
    def __init__(self, doctrine: Doctrine, knowledge: Knowledge) -> None:
        self._doctrine, self._knowledge = doctrine, knowledge
        self.watched: list[int] = []  # may come near within the horizon
        self.threats: list[int] = []  # of those, the ones on course to come very near
        self.strangers: list[int] = []  # near enough to cross a string, and not of the team
        self.oldest = 0.0  # age of the stalest news of a watched neighbour [s]

    def survey(self, now: float, own: State, team: tuple[int, ...]) -> None:
        """Rank the known neighbours by their closest approach, and forget those long unheard of."""
        doctrine, knowledge = self._doctrine, self._knowledge
        listed = {sighting[0] for sighting in knowledge.picture.neighbours}
        horizon = HORIZON * doctrine.response + min(now - knowledge.picture.t, doctrine.coast)
        ranked, self.strangers = [], []
        for peer, fix in list(knowledge.peers.items()):
            if now - fix.t > doctrine.timeout and peer not in listed:
                del knowledge.peers[peer]
                continue
            gap, drift = fix.r + fix.v * min(now - fix.t, doctrine.coast) - own.r, fix.v - own.v
            distance, speed = abs(gap), abs(drift)
            if distance > 1.2 * doctrine.string + speed * horizon:
                continue
            miss = abs(gap + drift * clip(-dot(gap, drift) / (speed * speed + 1e-9), 0.0, horizon))
            if miss < 0.8 * doctrine.string and peer not in team:
                self.strangers.append(peer)
            if miss < (0.45 if peer in team else 0.8) * doctrine.string:
                ranked.append(
                    (miss + 0.3 * distance, peer, miss < 0.25 * doctrine.string and speed > 0.1 * doctrine.speed)
                )
        ranked = sorted(ranked)[:MOST_WATCHED]
        self.watched = [peer for _, peer, _ in ranked]
        self.threats = [peer for _, peer, urgent in ranked if urgent]

    def barriers(self, now: float, own: State) -> list[HalfPlane]:
        """A barrier for each watched neighbour, wider by how far it may have strayed since it was heard."""
        doctrine, knowledge, planes = self._doctrine, self._knowledge, []
        self.oldest = 0.0
        for peer in self.watched:
            other = knowledge.peer(peer, now)
            if other is None:
                continue
            age = max(now - knowledge.peers[peer].t, 0.0)
            self.oldest = max(self.oldest, age)
            doubt = min(0.7 * doctrine.accel * gains(age, doctrine.drag)[1], 0.25 * doctrine.string)
            plane = barrier(own, other, doctrine.safety + doubt, doctrine.drag, 0.5 if age < doctrine.coast else 1.0)
            if plane[1] > -doctrine.accel:
                planes.append(plane)
        return planes

    def crossing(self, now: float, own: State, partner: State) -> bool:
        """Whether another team's defender is about to pass between this one and its partner."""
        doctrine, span = self._doctrine, partner.r - own.r
        length = abs(span) or 1.0
        for peer in self.strangers:
            other = self._knowledge.peer(peer, now)
            if other is None or now - self._knowledge.peers[peer].t > doctrine.timeout:
                continue
            share = along(other.r, own.r, partner.r)
            side = cross(span, other.r - own.r) / length
            drift = other.v - own.v - clip(share, 0.0, 1.0) * (partner.v - own.v)
            ahead = side + cross(span, drift) / length * 0.5 * doctrine.response
            if -0.15 < share < 1.15 and (side * ahead <= 0 or min(abs(side), abs(ahead)) < 0.5 * doctrine.safety):
                return True
        return False
