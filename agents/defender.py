"""One defender: a pipeline of five stages, with no socket, clock or random state.

    body, inbox -> estimation -> task -> guidance -> safety -> communication -> command, outbox
                   WorldModel    Task    Nominal     Applied   Outbox

A stage reads the outputs of earlier stages and never assigns to them. A result that an earlier stage needs is passed
to that stage's next call. Between two full steps, a zero-order hold may repeat the last command.
"""

from stringnet.agents.communication.communicator import Communicator
from stringnet.agents.communication.decision_reports import DecisionReporter, StepDecision
from stringnet.agents.communication.telemetry import Telemetry
from stringnet.agents.estimation.estimator import Estimator, Feedback
from stringnet.agents.guidance.navigator import Navigator
from stringnet.agents.policy import DefenderPolicy
from stringnet.agents.safety.safety_filter import SafetyFilter
from stringnet.agents.task.net.team import Team
from stringnet.agents.task.planner import TaskPlanner
from stringnet.agents.zero_order_hold import ZeroOrderHold, brief_ticks, quiet_ticks
from stringnet.protocol.decisions import DecisionReport
from stringnet.protocol.frames import BodyState, Command
from stringnet.protocol.messages import Inbox, Outbox
from stringnet.protocol.orders import OperatorMode, Order


class Defender:
    """The node that controls defender `me`."""

    def __init__(self, me: int, policy: DefenderPolicy) -> None:
        self.me = me
        self.operator_mode: OperatorMode = "go"  # "hold" and "return" suspend the order, and "go" resumes it
        self.last_decision: StepDecision | None = None  # of the last full step

        self.estimator = Estimator(me, policy.scales)
        self.world = self.estimator.world
        self.tasks = TaskPlanner(me, policy, self.world)
        self.guidance = Navigator(me, policy.scales, policy.net_avoidance(policy.scales))
        self.safety = SafetyFilter(me, self.world)
        self.communicator = Communicator(me, self.world)
        self.telemetry = Telemetry(me)
        self._reporter = DecisionReporter(me, self.world)

        self.zero_order_hold = ZeroOrderHold(policy.scales.dt)
        self._feedback: Feedback | None = None

    @property
    def order(self) -> Order:
        """The order in force."""
        return self.tasks.orders.current

    @property
    def role(self) -> str:
        """One of "guard", "intercept", "split", or the name of the net's phase."""
        return self.tasks.role

    @property
    def team(self) -> Team | None:
        """The net that this defender is a member of, if any."""
        return self.tasks.team

    def step(self, now: float, body: BodyState, inbox: Inbox) -> tuple[Command, Outbox]:
        """Run one tick at time `now` [s]. Returns the command for the body, and the messages to send."""
        hold = self.zero_order_hold
        if hold.ticks > 0 and self.operator_mode == "go" and hold.continues(now, body, inbox):
            return hold.command, Outbox()
        held_ticks, inbox = hold.end(inbox)

        world = self.estimator.update(now, body, inbox, held_ticks, self._feedback)
        task = self.tasks.update(world, self.operator_mode, self.communicator.unacknowledged)
        nominal = self.guidance.command(world, task)
        applied = self.safety.apply(
            world, task, nominal, quiet_ticks(world, task, nominal), brief_ticks(world, task, nominal)
        )
        outbox = self.communicator.send(world, task, applied)
        command = self.telemetry.command(world, task, applied)

        self._feedback = Feedback(task.order, task.neighbours.silent, applied.thrust)
        self.last_decision = StepDecision(
            now,
            task.role,
            task.operator_mode,
            task.goal,
            nominal.thrust,
            applied.thrust,
            applied.constraints,
            applied.ticks,
            applied.lease_expired,
            applied.stalled,
        )
        strings_settled = len(task.ties) == len(body.tied)  # no string is waiting to be tied or released
        if applied.ticks > 1 and strings_settled:
            hold.begin(now, applied.ticks - 1, command, body.tied)
        return command, outbox

    def decision_report(self, now: float) -> DecisionReport | None:
        """The report of the step just made at `now` [s], or None if a zero-order hold only repeated the command."""
        decision = self.last_decision
        if decision is None or decision.t != now:
            return None
        return self._reporter.report(decision, self.order)
