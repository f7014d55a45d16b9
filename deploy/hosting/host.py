"""The host, which every runtime puts round a node: it decodes mail, runs jobs, and restarts the node after a crash."""

from concurrent.futures import Future, ThreadPoolExecutor
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.core.timing import Timing
from stringnet.core.tuning.radio import STATUS_PERIOD
from stringnet.deploy.hosting.interface import Node
from stringnet.deploy.hosting.nodes import node_maker
from stringnet.protocol.codec import Codec
from stringnet.protocol.frames import BodyState, Command, Post, Reply, Sensed, Tick
from stringnet.protocol.messages import Answer, ClearRegion, Inbox, Job, Outbox, kind_of
from stringnet.protocol.wire import Wire

if TYPE_CHECKING:
    from stringnet.agents.defender import Defender


class Finished(NamedTuple):
    """The answer to a job that was done at once. Unlike a `Future`, it can be pickled."""

    answer: Any

    def done(self) -> bool:
        """Always true."""
        return True

    def result(self) -> Any:
        """The job's answer."""
        return self.answer


class PendingJob(NamedTuple):
    """A job whose answer the node has not yet been given."""

    due: float  # the answer is not delivered before this time [s]
    result: Future[Any] | Finished


class Host:
    """Drives one `Node`, turning each `Tick` into a `Reply`.

    A job's answer comes on the next tick, or after `strategy.solve_time` if the job is timed. With `background`, a
    worker thread does the job and the answer also waits for that thread. Hosts in one process may share a
    `wire`.
    """

    def __init__(
        self,
        node: int,
        settings: Settings,
        codec: Codec | None = None,
        background: bool = False,
        wire: Wire | None = None,
    ) -> None:
        self.id = node
        self.codec = codec or Codec()
        self._make_node = node_maker(node, settings, background)
        self.node: Node[Any] | None = self._make_node()  # None from a crash until the next observation
        self._observation_type = Sensed if node == COORDINATOR else BodyState
        self.reports_decisions = True  # a caller that keeps no recording may turn this off
        self._may_hold = not background
        self._steps = -1  # the number of the last tick, skipped ticks included

        scales = Scales(settings)
        self._wire = wire or Wire(scales)
        self._heard: dict[int, float] = {}  # when each peer's last message arrived [s]
        self._timeout = Timing(scales).timeout

        self._solve_time = settings.strategy.solve_time
        self._half_tick = settings.dt / 2  # jobs are due this much early, so that rounding cannot cost a tick [s]
        self._pending: list[PendingJob] = []
        self._worker = ThreadPoolExecutor(1, "solver") if background else None
        if self._worker:
            self._worker.submit(_warm_solver).result()

    @property
    def solving(self) -> bool:
        """Whether the worker thread has a job that is not finished."""
        return not all(job.result.done() for job in self._pending)

    @property
    def defender(self) -> "Defender":
        """The defender inside a defender's running node, for tools that inspect it."""
        return cast("Defender", getattr(self.node, "defender", self.node))

    def forget(self) -> None:
        """Discard the node, as in a crash. The next observation starts a node with no memory."""
        self.node = None
        self._pending = []
        self._heard = {}

    def step(self, tick: Tick) -> Reply:
        """Run the node for one tick. A tick with no observation crashes the node."""
        if not isinstance(tick.observation, self._observation_type):
            self.forget()
            return Reply(Command())
        if self.node is None:
            self.node = self._make_node()
        node = self.node
        node.operator_mode = tick.operator_mode
        if tick.skipped:
            node.skip_held_ticks(tick.skipped)

        command, outbox = node.step(tick.t, tick.observation, self._inbox(tick))
        posts = self._dispatch(tick.t, outbox) if outbox else ()

        previous_period = self._steps // STATUS_PERIOD
        self._steps += 1 + tick.skipped
        network_view = None
        if self._steps // STATUS_PERIOD != previous_period:
            network_view = node.network_view(tick.t, self._recently_heard(tick.t))
        dropped = self.codec.dropped.total() if self.codec.dropped else 0
        hold_ticks = node.ticks_to_hold() if self._may_hold else 0
        decision = node.decision_report(tick.t) if self.reports_decisions else None
        return Reply(command, posts, dropped, network_view=network_view, hold_ticks=hold_ticks, decision=decision)

    def close(self) -> None:
        """Stop the worker thread, without waiting for its job."""
        if self._worker:
            self._worker.shutdown(wait=False, cancel_futures=True)

    def _inbox(self, tick: Tick) -> Inbox:
        """The answers that are due, then the messages that decode and are plausible, then the operator's."""
        inbox: Inbox = []
        if self._pending:
            for _ in range(self._answers_due(tick.t)):
                job = self._pending.pop(0)
                inbox.append((self.id, Answer(job.result.result())))
        decode = self._wire.decode
        for sender, payload in tick.mail:
            received = decode(payload)
            if received is None:
                self.codec.dropped["malformed"] += 1
            elif tick.t < received.plausible_from:
                self.codec.dropped["from the future"] += 1
            else:
                self._heard[sender] = tick.t
                inbox.append((sender, received.message))
        for defender, age in tick.clear:
            inbox.append((self.id, ClearRegion(defender, age)))
        return inbox

    def _dispatch(self, now: float, outbox: Outbox) -> tuple[Post, ...]:
        """Start the outbox's jobs, and encode its messages."""
        posts: list[Post] = []
        for item in outbox:
            if isinstance(item, Job):
                delay = item.timed * self._solve_time - self._half_tick
                self._pending.append(PendingJob(now + delay, self._start(item)))
            else:
                posts.append((item.to, kind_of(item.message), self._wire.encode(item.message)))
        return tuple(posts)

    def _answers_due(self, now: float) -> int:
        """How many answers to deliver. Answers keep the order of their jobs."""
        ready = takewhile(lambda job: job.due <= now and job.result.done(), self._pending)
        return len(list(ready))

    def _recently_heard(self, now: float) -> tuple[int, ...]:
        return tuple(sorted(peer for peer, heard in self._heard.items() if now - heard < self._timeout))

    def _start(self, job: Job) -> Future[Any] | Finished:
        if self._worker:
            return self._worker.submit(job.work)
        return Finished(job.work())


def _warm_solver() -> None:
    """Page in the solver before the run, so that the first split is as quick as the rest."""
    from stringnet.core.assignment.cases import load_case
    from stringnet.core.assignment.exact import solve

    solve(load_case({"swarm_sizes": [1], "herd_cost": [[1], [2]], "intercept_cost": [[2], [1]]}))
