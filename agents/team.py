"""A defender's part in a net: following the lead, being the lead, and replacing one that falls silent.

Every change to a team is a new order with a higher epoch, whoever makes it. A lead that was cut off learns of the
higher epoch when it returns, and so steps down.
"""

from itertools import pairwise

from msgspec.structs import replace

from stringnet.agents.knowledge import Knowledge
from stringnet.agents.lookout import Lookout
from stringnet.agents.pilot import Crew, Pilot
from stringnet.agents.split import SplitJob
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase, on_arc
from stringnet.core.plane import State, dot, nearest_on_segment, unit
from stringnet.protocol.orders import Duty, Epoch, Guard, Net, new_net, succession

Decision = tuple[str, list[Duty], str]  # the kind of event, the new duties, and why


class Team:
    def __init__(
        self, me: int, doctrine: Doctrine, knowledge: Knowledge, net: Net, now: float, before: "Team | None"
    ) -> None:
        self._me, self._doctrine, self._knowledge, self.net = me, doctrine, knowledge, net
        self.index = net.members.index(me)
        self.leading, self.solving = net.lead == me, False
        same = before if before and before.net.members == net.members else None
        self.formation: Formation = same.formation if same and same.formation.t > net.start.t else net.start
        self._pilot: Pilot = same._pilot if same else Pilot(doctrine)
        self._joined = self._steered = now
        self._fresh = (doctrine.period - 0.5) * doctrine.dt  # how long a worked-out slot or tie stands [s]
        self._slot: tuple[Formation | None, float, complex, complex] = (None, now, 0j, 0j)
        self._ties: tuple[float, object, tuple[int, ...]] = (now, None, ())  # until when, for what, and the answer
        self._rank = [member for member in succession(net.members) if member != net.lead] + [net.lead]
        self.beside = tuple(net.members[k] for k in (self.index - 1, self.index + 1) if 0 <= k < len(net.members))
        ends = (net.members[0], net.members[-1])
        self._round = (
            (*self.beside, *(j for j in ends if j != me)) if me in ends and len(net.members) > 2 else self.beside
        )

    @property
    def partners(self) -> tuple[int, ...]:
        """Those with whom this defender holds a string, or soon will."""
        return self._round if self.formation.phase >= Phase.ENCLOSE else self.beside

    def follow(self, formation: Formation, now: float) -> None:
        if formation.count == len(self.net.members) and formation.t > self.formation.t:
            self.formation, self._steered = formation, now

    def slot(self, now: float, index: int) -> State:
        formation, doctrine = self.formation, self._doctrine
        pose = formation.at(now, doctrine.coast)
        r = on_arc(pose, formation.count, index)
        if now - formation.t >= doctrine.coast:
            return State(r, 0j)
        return State(r, (on_arc(pose.moved(formation.rate, doctrine.dt), formation.count, index) - r) / doctrine.dt)

    def own_slot(self, now: float) -> State:
        """Worked out for each new formation and once a period, and carried forward in between."""
        formation, then, r, v = self._slot
        if formation is not self.formation or now - then > self._fresh:
            _, then, r, v = self._slot = (self.formation, now, *self.slot(now, self.index))
        return State(r + v * (now - then), v)

    def ties(self, now: float, own: State, tied: tuple[int, ...], lookout: Lookout) -> tuple[int, ...]:
        """The strings to ask for. One is let go before it can snap, and for a moment to let a stranger through.

        The answer stands for up to a period, or until a string could have been stretched to its limit.
        """
        doctrine, phase = self._doctrine, self.formation.phase
        if phase == Phase.GATHER:
            return ()
        if now < self._ties[0] and self._ties[1] == (phase, tied) and not lookout.strangers:
            return self._ties[2]
        wanted, standing = [], self._fresh
        for partner in self._round if phase >= Phase.CLOSE else self.beside:
            other = self._knowledge.peer(partner, now)
            if other is None or now - self._knowledge.peers[partner].t > doctrine.coast:
                if partner in tied:  # the string itself says that the partner is still there
                    wanted.append(partner)
                continue
            gap = other.r - own.r
            length = abs(gap) + max(dot(unit(gap), other.v - own.v), 0.0) * 0.3 * doctrine.response
            slack = (0.97 if partner in tied else 0.92) * doctrine.string - length
            standing = min(standing, slack / (2 * doctrine.speed))
            if slack < 0:
                continue
            gate = (
                doctrine.adaptive and not doctrine.must_meet and lookout.strangers and lookout.crossing(now, own, other)
            )
            if not gate or self._holds_back(now, own, other):
                wanted.append(partner)
        self._ties = (now + standing, (phase, tied), tuple(wanted))
        return self._ties[2]

    def _holds_back(self, now: float, own: State, partner: State) -> bool:
        """Whether a captive leans on this string of a closed net, and would be out as soon as it was let go."""
        captives = self._knowledge.targets(self.net.targets, now).values() if self.formation.phase == Phase.HERD else ()
        return any(abs(r - nearest_on_segment(r, own.r, partner.r)) < self._doctrine.safety for r, _ in captives)

    def _states(self, now: float, own: State) -> list[State]:
        known = (own if j == self._me else self._knowledge.peer(j, now) for j in self.net.members)
        return [state or self.slot(now, index) for index, state in enumerate(known)]

    def _strings(self, now: float, tied: tuple[int, ...]) -> dict[int, tuple[int, ...]]:
        """The partners of each member that has been heard lately."""
        beacons, since = self._knowledge.beacons, now - self._doctrine.timeout / 2
        return {j: beacons[j].tied for j in self.net.members if j in beacons and beacons[j].t > since} | {
            self._me: tied
        }

    def steer(self, now: float, own: State, tied: tuple[int, ...]) -> None:
        knowledge, members, strings = self._knowledge, self.net.members, self._strings(now, tied)

        def joined(a: int, b: int) -> bool:
            return b in strings.get(a, ()) or a in strings.get(b, ())

        swarm = [] if self.net.parts else list(knowledge.targets(self.net.targets, now).values())
        oldest = min(
            (knowledge.peers[j].t if j in knowledge.peers else -1e18 for j in members if j != self._me), default=now
        )
        caution = knowledge.caution(now - max(oldest, self._joined) - self._doctrine.coast / 2)
        if self.formation.phase != Phase.HERD:  # towing needs no news of the swarm
            caution = min(caution, knowledge.caution(now - knowledge.picture.t))
        places = [state.r for state in self._states(now, own)]
        chained = all(joined(a, b) for a, b in pairwise(members))
        crew = Crew(places, chained, joined(members[0], members[-1]), caution, knowledge.haste > 1)
        self.formation = self._pilot.steer(now, self.formation, crew, swarm, knowledge.nets(now))

    def split_job(self, now: float, own: State, epoch: Epoch) -> SplitJob | None:
        """The solve that a split calls for, once the lead has news of the attackers."""
        if self.solving or not self.net.parts or self._knowledge.picture.epoch != epoch:
            return None
        self.solving = True
        formation = replace(self.formation, t=now, pose=self.formation.at(now, self._doctrine.coast))
        attackers = self._knowledge.targets(self.net.targets, now)
        return SplitJob(self._doctrine, epoch, self.net, formation, self._states(now, own), attackers)

    def _silent(self, member: int, last: float, now: float, delay: float = 0.0) -> bool:
        """One bad link is not a crash, so a member gets longer while the coordinator still hears it."""
        knowledge, timeout = self._knowledge, self._doctrine.timeout
        vouched = now - knowledge.picture.t < timeout and member not in knowledge.picture.silent
        return now - max(last, self._joined, knowledge.hearing_since) > timeout * (3 if vouched else 1) + delay

    def review(self, now: float, tied: tuple[int, ...]) -> Decision | None:
        """Replace a silent lead, or as the lead drop silent members. One whose string is still held is not dropped."""
        net, doctrine, beacons = self.net, self._doctrine, self._knowledge.beacons
        if self._knowledge.deaf(now):
            return None
        if self.leading:
            missing = {
                j for j in net.members if j != self._me and self._silent(j, beacons[j].t if j in beacons else 0.0, now)
            }
        else:
            turn = self._rank.index(self._me) * doctrine.timeout / 2
            missing = {net.lead} if self._silent(net.lead, self._steered, now, turn) else set()
        if not missing:
            return None
        lost = missing - {j for partners in self._strings(now, tied).values() for j in partners}
        kind, why = (
            ("repair", f"defenders {sorted(lost)} fell silent")
            if self.leading
            else ("lead", f"defender-{net.lead} fell silent, so defender-{self._me} leads")
        )
        if not lost:
            return None if self.leading else (kind, [replace(net, lead=self._me, start=self.formation)], why)
        chain, start = self.formation.without(net.members, set(net.members) - lost, now, doctrine.coast)
        parts = net.parts
        if len(chain) < doctrine.smallest_net and not parts:
            start, parts = replace(start, phase=Phase.GATHER), tuple((i,) for i in net.targets)
            why += "; too few are left to herd"
        smaller = replace(new_net(chain, net.targets, start, net.line), lead=self._me, parts=parts)
        return kind, [smaller, *map(Guard, sorted(lost))], why
