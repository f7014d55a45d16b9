"""The MAVLink body against the stand-in, over loopback but on a clock that the test turns."""

import pytest

import stringnet
from stringnet import BodyState, Command
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.fleet.dispatch import Dispatch
from stringnet.deploy.flight import body as body_module
from stringnet.deploy.flight import local_frame, telemetry
from stringnet.deploy.flight.body import MavlinkBody
from stringnet.deploy.flight.standin import StandIn
from stringnet.deploy.realtime import supervisor
from stringnet.deploy.realtime.control import NO_COMMAND
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.supervisor import Supervisor

TICK = 0.05  # [s]
BRAKE = Command(brake=True)


class TurnedClock:
    """Stands for the `time` module."""

    now = 100.0

    def monotonic(self):
        return self.now

    time = monotonic


class Field:
    """One vehicle, its body and supervisor, all that the body has sent, and all that it has read."""

    def __init__(self, clock, kind, overrides=None, place=None, frame_file=None, wind=0j, defender=0):
        self.clock = clock
        self.settings = node_settings(stringnet.load_scenario("flight", overrides))
        self.defender = defender
        self.frame_file = frame_file
        self.sent = []
        self.states = []
        self.track = []  # the vehicle's true positions
        self.linked = True
        self.start_node()
        if place is None:
            place = complex(*self.settings.defenders.positions[defender])
        url = f"udpout:127.0.0.1:{self.body.port.number}"
        self.autopilot = StandIn(kind, url, place, self.settings.world.origin, wind=wind)
        heard = self.autopilot.port.messages
        write = self.autopilot.port.write
        self.autopilot.port.messages = lambda: [m for m in heard() if not self.sent.append(m) and self.linked]
        self.autopilot.port.write = lambda data: self.linked and write(data)

    def start_node(self, port=0):
        self.body = MavlinkBody(f"udpin:127.0.0.1:{port}", self.defender, self.settings, self.frame_file)
        self.node = Supervisor(self.defender, self.settings, Device("the body", BodyState, self.body), NO_COMMAND)

    def give(self, mode):
        """As the operator would, over a perfect link."""
        self.clock.now += 0.001
        serial = (round(1e6 * self.clock.now), 1)
        self.dispatch = Dispatch(mode, serial, 8.0, (None,)).on_receipt(self._receipt(), 0.0)
        self.node.command(self.dispatch.command())

    def _receipt(self):
        return self.node.control.receipt(0, self.clock.now, self.node.receipt().obeying, self.node.remark)

    def cause(self):
        """Why the last command has not been obeyed, if it has not."""
        waited = self.clock.now - self.dispatch.contacts[0].given
        return self.dispatch.on_receipt(self._receipt(), waited).causes()[0]

    def read(self):
        state = self.node.read()
        self.node.assess(state, stepping=state is not None)
        self.states.append(state)
        return state

    def step_vehicle(self):
        for _ in range(5):
            self.autopilot.step()
        self.track.append(self.autopilot.vehicle.position)

    def fly(self, seconds, command=BRAKE):
        """Tick with one command, which the node replaces with a brake unless it is flying."""
        for _ in range(round(seconds / TICK)):
            state = self.read()
            self.node.watchdog.write(command if self.node.mode != "hold" else BRAKE)
            self.stall(TICK)
        return state

    def stall(self, seconds):
        """Let time pass while the node does nothing."""
        for _ in range(round(seconds / TICK)):
            self.step_vehicle()
            self.clock.now += TICK

    def engaged(self):
        self.fly(1.5)
        self.give("go")
        assert not self.fly(2).piloted and self.cause() is None
        return self

    def set_points(self):
        return [m for m in self.sent if m.get_type() == "SET_POSITION_TARGET_LOCAL_NED"]

    def braking(self):
        """Whether the last set-point is for rest, or nearly."""
        last = self.set_points()[-1]
        velocity = complex(last.vy, last.vx)
        if last.type_mask == 3072:  # with a position, PX4 is also sent the bias of its own velocity
            velocity -= self.body._velocity_bias.bias
        return max(map(abs, (velocity.real, velocity.imag, last.afx, last.afy))) < 0.1


@pytest.fixture
def field(monkeypatch):
    """Makes Fields that share one clock."""
    clock = TurnedClock()
    for module in (body_module, local_frame, telemetry, supervisor):
        monkeypatch.setattr(module, "time", clock)
    made = []

    def make(*arguments, **options):
        made.append(Field(clock, *arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.body.port.close()
        each.autopilot.port.close()
