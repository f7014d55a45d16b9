"""What every runtime wraps round a node: its codec, its jobs, and its restart after a crash."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from stringnet.core.names import COORDINATOR
from stringnet.core.settings import Settings
from stringnet.deploy.runtimes.nodes import node_maker
from stringnet.protocol.codec import Codec
from stringnet.protocol.frames import BodyState, Command, Post, Reply, Sensed, Tick
from stringnet.protocol.messages import Answer, Inbox, Job


class Host:
    """In lockstep a job's answer comes on the next tick. With `background`, it comes when a worker thread is done."""

    def __init__(self, node: int, settings: Settings, codec: Codec | None = None, background: bool = False) -> None:
        self.id, self.codec = node, codec or Codec()
        self._make = node_maker(node, settings)
        self.node = self._make()
        self._sees = Sensed if node == COORDINATOR else BodyState
        self._worker = ThreadPoolExecutor(1, "solver") if background else None
        self._answers: Inbox = []
        self._running: list[Future[Any]] = []
        if self._worker:
            self._worker.submit(_warm_solver).result()

    @property
    def solving(self) -> bool:
        return bool(self._running)

    def forget(self) -> None:
        """Lose the node. The next observation starts one with no memory."""
        self.node, self._answers, self._running = None, [], []

    def step(self, tick: Tick) -> Reply:
        if not isinstance(tick.observation, self._sees):
            self.forget()
            return Reply(Command())
        self.node = self.node or self._make()
        while self._running and self._running[0].done():
            self._answers.append((self.id, Answer(self._running.pop(0).result())))
        inbox, self._answers, codec = self._answers, [], self.codec
        for sender, payload in tick.mail:
            if (message := codec.decode(payload)) is not None:
                inbox.append((sender, message))
        command, outbox = self.node.step(tick.t, tick.observation, inbox)
        posts: list[Post] = []
        for item in outbox:
            if not isinstance(item, Job):
                posts.append((item.to, type(item.message).__name__.lower(), codec.encode(item.message)))
            elif self._worker:
                self._running.append(self._worker.submit(item.work))
            else:
                self._answers.append((self.id, Answer(item.work())))
        return Reply(command, tuple(posts), codec.dropped.total() if codec.dropped else 0)

    def close(self) -> None:
        if self._worker:
            self._worker.shutdown(wait=False, cancel_futures=True)


def _warm_solver() -> None:
    """Page in the solver before the run, so that the first split is as quick as the rest."""
    from stringnet.core.assignment.cases import load_case
    from stringnet.core.assignment.exact import solve

    solve(load_case({"swarm_sizes": [1], "herd_cost": [[1], [2]], "intercept_cost": [[2], [1]]}))
