"""Running one node of a fleet."""

import contextlib
import logging
import os
import signal
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from stringnet.core.baseline import refuse_baseline
from stringnet.core.consent import permit
from stringnet.core.errors import InputError, RunError
from stringnet.core.names import COORDINATOR, OBSERVER, OPERATOR, SIMULATOR, node_name
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import node_settings, nodes_code
from stringnet.deploy.fleet.files import Fleet, read_fleet, read_secret, secret_path
from stringnet.deploy.hosting.stopping import interruptible
from stringnet.deploy.realtime.discovery import settings_digest
from stringnet.deploy.realtime.hardware import Device
from stringnet.protocol.frames import BodyState, Sensed
from stringnet.protocol.links.addresses import is_loopback, listening_host, look_up, split_address
from stringnet.protocol.links.node_links import NodeLinks
from stringnet.protocol.links.zeromq import probe

if TYPE_CHECKING:
    from stringnet.deploy.ros2.link import Link

log = logging.getLogger("stringnet")


class Ros2Flags(NamedTuple):
    """The values of `--ros2` and `--ros-args`."""

    namespace: str
    arguments: Sequence[str] = ()


@dataclass
class FleetNode:
    """One node of a fleet, with its addresses and its secret. The fields are flags of `stringnet node`."""

    fleet_file: Path
    node: int
    secret_file: Path | None
    bind: str | None
    wait: float
    allow_code: bool

    def __post_init__(self) -> None:
        self.fleet: Fleet = read_fleet(self.fleet_file)
        self._identities = self.fleet.identities
        if self.node not in self._identities:
            raise InputError(f"{self.fleet_file}: has no {node_name(self.node)}")
        secret_file = self.secret_file or secret_path(self.fleet_file, self.node)
        _, self._secret = read_secret(secret_file, self.fleet, self.node)

    @property
    def _operated(self) -> bool:
        return bool(self.fleet.signing_key) and OPERATOR in self._identities

    def _diagnose(self, peer: int) -> str:
        """Why a peer has not answered, as the end of a sentence that begins with its name."""
        if peer not in self._identities:
            return "is not in the fleet file; give this node --body or --sensor"
        answer = probe(self.node, self._identities[peer], self._secret, 1.5)
        cause = answer if isinstance(answer, str) else "is up, but cannot reach this node"
        return f"at {self._identities[peer].address} {cause}"

    def _listen(self) -> NodeLinks:
        identity = self._identities[self.node]
        live = probe(self.node, identity, self._secret, 0.7)
        if isinstance(live, dict):
            raise RunError(
                f"duplicate id: {node_name(self.node)} is already running at {identity.address} "
                f"(process {live.get('pid')})"
            )
        host, port = split_address(identity.address)
        if self.bind:
            host = self.bind.strip("[]")
            if (found := look_up(host)) is None:
                raise RunError(f"--bind {host}: cannot be resolved")
            host = host if is_loopback(found) else found
        links = NodeLinks(self.node, listening_host(host), port, self._secret, self.fleet.radio, self._operated)
        links.introduce(self._identities)
        if self.fleet.broadcast and self.node != SIMULATOR:
            try:
                links.join_broadcast(self.fleet.broadcast)
            except RunError:
                links.close()
                raise
        log.info("listening on %s, with a %s radio", links.identity.address, self.fleet.radio)
        return links

    def _device(self, plugin: str | None, mavlink: str | None, state: Path) -> Device | None:
        settings = self.fleet.settings
        if mavlink:
            from stringnet.deploy.flight.body import MavlinkBody

            frame = state / f"{node_name(self.node)}.frame.json"
            return Device("the MAVLink body", BodyState, MavlinkBody(mavlink, self.node, settings, frame))
        if plugin and self.node == COORDINATOR:
            return Device.plugged_in(plugin, Sensed, settings)
        return Device.plugged_in(plugin, BodyState, self.node, settings) if plugin else None

    def _ros2_device(self, flags: Ros2Flags, stack: contextlib.ExitStack) -> tuple[Device, "Link"]:
        """The body and its ROS node. When the `stack` closes, the robot is sent zero velocity and the node leaves."""
        from stringnet.deploy.ros2.body import Ros2Body

        try:
            from stringnet.deploy.ros2.link import open_link
        except ImportError as error:
            raise InputError(
                f"--ros2: needs ROS 2's rclpy, nav_msgs and visualization_msgs, and this Python cannot import them "
                f"({error}); source ROS 2's setup.bash, and install stringnet for the Python that ROS 2 uses"
            ) from None
        settings = self.fleet.settings
        link = stack.enter_context(open_link(flags.namespace, flags.arguments, self.node, settings))
        body = stack.enter_context(contextlib.closing(Ros2Body(link, self.node, settings)))
        return Device("the ROS 2 body", BodyState, body), link

    def serve(
        self,
        plugin: str | None,
        mavlink: str | None,
        skew: float,
        state: Path | None,
        node_log: tuple[Path, float] | None,
        ros2: Ros2Flags | None = None,
    ) -> None:
        """Run this defender or the coordinator until the run ends or a signal comes.

        `plugin` names its body or sensor, `mavlink` its autopilot's port, and `ros2` its robot. `skew` is added to its
        clock [s]. `state` is the folder for what outlasts a restart. `node_log` is the log's folder and its largest
        size [bytes].
        """
        from stringnet.deploy.realtime.node import NodeOptions, RealtimeNode
        from stringnet.deploy.realtime.operator_link import Authority

        fleet = self.fleet
        settings = fleet.settings
        has_device = plugin or mavlink or ros2
        if has_device and self.node != COORDINATOR:
            refuse_baseline(settings, node_name(self.node))
        if (mavlink or ros2) and not self._operated:
            raise InputError(f"{self.fleet_file}: has no operator to give go; make the fleet again with fleet init")
        state = state or Path(os.environ.get("STATE_DIRECTORY") or self.fleet_file.with_name("state"))
        beside = str(self.fleet_file.resolve().parent)
        consent = permit(nodes_code(settings.strategy, fleet.network), self.fleet_file, self.allow_code)
        consent.apply([beside, os.getcwd()])
        if plugin:  # the user typed this name, so a file of theirs outranks one that came with the fleet
            permit([plugin], "the command line", allowed=True).apply([os.getcwd(), beside])
        if has_device:
            signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # a process that is suspended cannot brake
        with interruptible() as stopped, contextlib.closing(self._listen()) as links, contextlib.ExitStack() as stack:
            device = self._device(plugin, mavlink, state)
            show = None
            if ros2:
                device, link = self._ros2_device(ros2, stack)
                show = link.show
            authority = None
            if self._operated:
                file = state / f"{node_name(self.node)}.directive"
                keys = {node: identity.key for node, identity in self._identities.items()}
                authority = Authority(
                    fleet.signing_key or "", keys[OPERATOR] or "", self._secret, file, keys.get(OBSERVER)
                )
            options = NodeOptions(device, skew, authority, node_log, show)
            RealtimeNode(links, settings, fleet.network, fleet.seed, self.wait, self._diagnose, options).run(stopped)
        log.info("stopped")

    def simulate(self, scenario_file: Path | None, out: Path | None, flown: Sequence[int] = ()) -> Path:
        """Simulate the fleet's sensor and all bodies but the `flown` ones. Returns the folder of the recorded run."""
        from stringnet.deploy.code.capture import permit_code
        from stringnet.deploy.realtime.simulator import RealtimeSimulator
        from stringnet.deploy.run.folder import RunFolder, fresh_folder
        from stringnet.sim.output.recording import FILE

        source = scenario_file or self.fleet_file.with_name("scenario.toml")
        scenario = load_scenario(source)
        if settings_digest(node_settings(scenario)) != settings_digest(self.fleet.settings):
            raise InputError(f"{source}: has different settings from {self.fleet_file}; use the fleet's own scenario")
        if unknown := [j for j in flown if j not in self._identities]:
            raise InputError(f"--flown: {self.fleet_file} has no {node_name(unknown[0])}")
        code = permit_code(scenario, source, self.allow_code)
        with interruptible() as stopped:
            links = self._listen()
            try:
                folder = RunFolder(fresh_folder(out, "runs", scenario.name), scenario, [], code)
                folder.facts |= {"runtime": "fleet", "realtime": True, "radio": self.fleet.radio}
                folder.facts["nodes"] = {node_name(SIMULATOR): os.getpid()}
                with folder.summarised(), (folder.path / FILE).open("ab", buffering=0) as file:
                    simulator = RealtimeSimulator(
                        links, scenario, file.write, self.wait, self._diagnose, wait_for_all=False, flown=flown
                    )
                    simulator.run(stopped)
                    folder.facts["nodes"] |= simulator.process_ids()
            finally:
                links.close()
        return folder.path
