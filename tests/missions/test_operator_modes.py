"""Hold, return and flown defenders in whole runs, in lockstep; and logs that replay."""

import numpy as np
import pytest
from msgspec.structs import replace
from support import cli, duel, herding, splitting

import stringnet
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.realtime.log_writer import LoggingHost, replay
from stringnet.protocol.codec import Codec
from stringnet.protocol.frames import Reply
from stringnet.sim.simulator import Simulator


class Mission:
    def __init__(self, scenario, overrides=None):
        self.scenario = stringnet.load_scenario(scenario, overrides)
        self.simulator = Simulator(self.scenario, len)
        self.hosts = {node: Host(node, node_settings(self.scenario)) for node in self.simulator.nodes}
        self.world, self.flown, self.piloted, self.nearest = self.simulator.world, False, {}, np.inf

    def fly(self, seconds=np.inf, operator_mode="go", until=lambda replies: False):
        end = self.world.t + seconds
        while self.world.t < end and not self.world.over:
            replies = {}
            for node, tick in self.simulator.observe().items():
                if node >= 0 and tick.observation:
                    body = replace(tick.observation, flown=self.flown, piloted=node in self.piloted)
                    tick = replace(tick, observation=body)
                replies[node] = self.hosts[node].step(replace(tick, operator_mode=operator_mode))
            for node, thrust in self.piloted.items():
                command = stringnet.Command(thrust.real, thrust.imag)
                replies[node] = replace(replies.get(node, Reply(command)), command=command)
            self.simulator.advance(replies)
            gaps = np.abs(self.world.attacker_r[self.world.status == 0, None] - self.world.defender_r)
            self.nearest = min(self.nearest, gaps.min(initial=np.inf))
            if until(replies):
                break
        return replies

    def towing(self):
        self.fly(until=lambda _: len(self.world.tied) == len(self.world.defender_r))
        self.fly(3)
        return self

    def untouched(self):
        self.simulator.finish()
        return not self.simulator.recorder.audit.touched


def test_a_hold_in_a_tow_keeps_the_net_closed_and_go_ends_it():
    mission = Mission("flight").towing()
    replies = mission.fly(60, "hold")
    assert all(replies[j].command.brake for j in range(4)) and len(mission.world.tied) == 4
    assert np.abs(mission.world.defender_v).max() < 1e-6
    mission.fly()
    assert mission.world.status.tolist() == [2] * 4 and mission.untouched()


def test_return_unties_the_net_and_brings_all_home():
    mission = Mission("flight").towing()
    mission.fly(26, "return")
    start_positions = [complex(*place) for place in mission.scenario.defenders.positions]
    assert (
        mission.world.defender_r == pytest.approx(start_positions, abs=0.3)
        and not mission.world.tied
        and mission.untouched()
    )


@pytest.mark.parametrize("taken", [0, 1], ids=["an end", "the lead"])
def test_the_others_go_on_without_a_vehicle_that_its_pilot_flies_at_them(taken):
    mission = Mission("flight")
    mission.fly(until=lambda _: len(mission.world.tied) == 3)
    for _ in range(8):
        gap = mission.world.defender_r[2] - mission.world.defender_r[taken]
        mission.piloted = {taken: complex(0.8 * gap / abs(gap))}
        mission.fly(1)
    mission.piloted = {taken: 0j}
    mission.fly()
    assert set(mission.world.status.tolist()) <= {1, 2} and mission.untouched()


@pytest.mark.parametrize("behaviour", ["direct", "evade"])
def test_a_flown_defender_captures_from_a_distance_and_keeps_off_bystanders(behaviour):
    column = {"attackers.groups": [{"behaviour": behaviour, "positions": [[60, 0], [75, 0.1], [90, -0.2], [40, 70]]}]}
    mission = Mission("flight", column | {"world.safe_areas": []})
    mission.flown = True
    mission.fly()
    assert mission.world.status.tolist() == [1] * 4 and mission.nearest > 0.35 + 0.3


@pytest.mark.parametrize("lag", [0.15, 1.2])
def test_a_flown_net_tows_its_captives_without_touching_them(lag):
    mission = Mission("flight", {"vehicle.lag": lag})
    mission.flown = True
    mission.fly()
    assert mission.world.status.tolist() == [2] * 4 and mission.nearest > 0.35 + 0.3


def logged(folder, scenario, overrides, size):
    mission = Mission(scenario, overrides)
    for node in (-1, 0, 3):
        mission.hosts[node] = LoggingHost(node, node_settings(mission.scenario), Codec(), folder / str(node), size)
    mission.fly(20)
    mission.fly(1, "hold")
    mission.fly(25)
    for host in mission.hosts.values():
        host.close()
    return mission.world.tick


def test_a_log_replays_to_the_same_commands_across_solves_segments_and_a_restart(tmp_path):
    crash = {
        "faults": [{"at": 10, "node": "coordinator", "kind": "crash", "duration": 12}],
        "defenders.sensing_radius": 200,
    }
    site = {"world.obstacles": [{"polygon": [[200, -20], [220, -20], [220, 20]]}], "network.loss": 0.2}
    ticks = logged(tmp_path, splitting(), crash | site, 2e6)
    assert len(list((tmp_path / "0").iterdir())) > 2
    for node in ("-1", "0", "3"):
        steps = list(replay(tmp_path / node, False))
        assert len(steps) == ticks and all(step.same and step.logged == step.replayed for step in steps)
    assert f"All {ticks} steps" in cli("replay", tmp_path / "3").stdout


def test_a_log_keeps_to_its_size_and_its_end_still_replays(tmp_path):
    ticks = logged(tmp_path, herding(), {}, 150e3)
    assert sum(path.stat().st_size for path in (tmp_path / "0").iterdir()) <= 150e3
    assert "--allow-code" in cli("replay", tmp_path / "0", status=2).stderr
    steps = list(replay(tmp_path / "0", True))
    assert (
        100 < len(steps) < ticks
        and all(step.same for step in steps)
        and steps[-1].t == pytest.approx(0.05 * (ticks - 1))
    )


def test_an_export_opens_in_the_mcap_reader_as_scene_updates(fly, tmp_path):
    from mcap.reader import make_reader
    from mcap_protobuf.decoder import DecoderFactory

    run = fly(duel())
    cli("export", run.folder, "--out", tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        found = list(make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages(["/bodies"]))
    schema, _, message, scene = found[-1]
    place, arrays = scene.entities[1].spheres[0].pose.position, run.arrays()
    assert (schema.name, len(found), message.log_time) == (
        "foxglove.SceneUpdate",
        len(arrays["t"]),
        round(1e9 * arrays["t"][-1]),
    )
    assert [place.x, place.y] == arrays["attackers"][-1, 0, :2].tolist()
