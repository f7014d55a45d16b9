"""What every runtime wraps round a node: its codec, its jobs, and its restart after a crash."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from stringnet.core.names import COORDINATOR
from stringnet.core.settings import Settings
from stringnet.deploy.runtimes.nodes import node_maker
from stringnet.protocol.codec import Codec
from stringnet.protocol.frames import BodyState, Command, Post, Reply, Sensed, Tick
from stringnet.protocol.messages import Answer, Inbox, Job


class Pending(NamedTuple):
    due: float  # not before this time
    result: Future[Any]


class Host:
    """A job's answer comes on the next tick, or for a lead after `strategy.solve_time`.

    With `background` a worker thread does the job, and the answer also waits for that.
    """

    def __init__(self, node: int, settings: Settings, codec: Codec | None = None, background: bool = False) -> None:
        self.id, self.codec = node, codec or Codec()
        self._make = node_maker(node, settings)
        self.node = self._make()
        self._sees = Sensed if node == COORDINATOR else BodyState
        self._delay = (0.0 if node == COORDINATOR else settings.strategy.solve_time) - settings.dt / 2
        self._worker = ThreadPoolExecutor(1, "solver") if background else None
        self._pending: list[Pending] = []
        if self._worker:
            self._worker.submit(_warm_solver).result()

    @property
    def solving(self) -> bool:
        return not all(job.result.done() for job in self._pending)

    def forget(self) -> None:
        """Lose the node. The next observation starts one with no memory."""
        self.node, self._pending = None, []

    def step(self, tick: Tick) -> Reply:
        if not isinstance(tick.observation, self._sees):
            self.forget()
            return Reply(Command())
        self.node = self.node or self._make()
        inbox, pending, codec = Inbox(), self._pending, self.codec
        while pending and pending[0].due <= tick.t and pending[0].result.done():
            inbox.append((self.id, Answer(pending.pop(0).result.result())))
        for sender, payload in tick.mail:
            if (message := codec.decode(payload)) is not None:
                inbox.append((sender, message))
        command, outbox = self.node.step(tick.t, tick.observation, inbox)
        posts: list[Post] = []
        for item in outbox:
            if isinstance(item, Job):
                pending.append(Pending(tick.t + self._delay, self._start(item)))
            else:
                posts.append((item.to, type(item.message).__name__.lower(), codec.encode(item.message)))
        return Reply(command, tuple(posts), codec.dropped.total() if codec.dropped else 0)

    def _start(self, job: Job) -> Future[Any]:
        if self._worker:
            return self._worker.submit(job.work)
        done: Future[Any] = Future()
        done.set_result(job.work())
        return done

    def close(self) -> None:
        if self._worker:
            self._worker.shutdown(wait=False, cancel_futures=True)


def _warm_solver() -> None:
    """Page in the solver before the run, so that the first split is as quick as the rest."""
    from stringnet.core.assignment.cases import load_case
    from stringnet.core.assignment.exact import solve

    solve(load_case({"swarm_sizes": [1], "herd_cost": [[1], [2]], "intercept_cost": [[2], [1]]}))
