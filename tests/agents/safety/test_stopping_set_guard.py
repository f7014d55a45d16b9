import cmath
import math
import random

import numpy as np
import pytest
from msgspec.structs import replace
from parts import SCALES, at, beacon, body, knowing
from support import scales

from stringnet.agents.estimation.own_state import OwnStateEstimator
from stringnet.agents.safety.by_lease import ByLease
from stringnet.agents.safety.commitments import Commitments
from stringnet.agents.safety.stopping_set_guard import StoppingSetGuard
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.stopping import Stopping
from stringnet.protocol.messages import Commitment, Line

HOME = SCALES.start_positions[0]


def allowed(now, wish, own=None, peer=None, parked=False, lease=1e9):
    world_model = knowing(neighbours=[(1, peer, parked)] if peer else [], lease=lease)
    by_lease = ByLease(world_model, Commitments(0, world_model))
    return StoppingSetGuard(world_model, by_lease).filter(now, own or body(0), wish, False)[0]


def test_without_a_lease_it_brakes():
    assert allowed(1.0, 5j, body(0, 6), lease=2.0) == 5j
    assert allowed(3.0, 5j, body(0, 6), lease=2.0) == pytest.approx(-18.4)


def test_it_stops_when_old_information_could_put_a_neighbour_anywhere_unless_that_one_has_committed_to_otherwise():
    silent = beacon(0.0, 20)
    assert allowed(0.5, 5j, peer=silent) == 5j and allowed(3.0, 5j, peer=silent) == 0
    promised = replace(silent, commitment=Commitment(0.0, 4.0, (Line(-1.0, 0.0, -12.0, 0.0),)))
    assert allowed(3.0, 5j, peer=promised) == 5j and allowed(6.0, 5j, peer=promised) == 0


def test_a_stopped_neighbour_is_feared_only_as_far_as_its_lease_went():
    assert allowed(100.0, 5j, peer=replace(beacon(0.0, 20), until=1.0), parked=True) == 5j


def test_it_slides_along_a_neighbours_region_instead_of_entering_it():
    thrust = allowed(0.0, 13 + 13j, body(0, 2), beacon(0.0, 1.24))
    assert thrust.real < 0 and thrust.imag > 5


def test_one_inside_a_lost_neighbours_region_leaves_at_last_and_only_outward():
    world_model = knowing(neighbours=[(1, replace(beacon(0.0, 5), until=1.5), True)])
    guard = StoppingSetGuard(world_model, by_lease := ByLease(world_model, Commitments(0, world_model)))
    assert guard.filter(2.0, body(0), -9, False)[0] == 0 and not by_lease.presumed_lost
    assert guard.filter(20.0, body(0), -9, False)[0] == -9 and by_lease.presumed_lost == {1}
    assert guard.filter(20.05, body(0), 9, False)[0].real <= 0


def beside_a_region(silent):
    world_model = knowing(neighbours=[(1, silent, True)])
    by_lease = ByLease(world_model, Commitments(0, world_model))
    return world_model, by_lease, StoppingSetGuard(world_model, by_lease)


@pytest.mark.parametrize("velocity", [0j, 10j, -8 + 5j])
def test_one_at_the_edge_of_a_region_slides_along_it_with_no_wait_and_one_just_inside_waits(velocity):
    silent = replace(beacon(0.0, 0), vx=velocity.real, vy=velocity.imag, until=1.5)
    world_model, by_lease, guard = beside_a_region(silent)
    stopping = world_model.stopping
    normals = [cmath.rect(1, angle) for angle in np.linspace(-1.5, 1.5, 3001)]
    edge = min((stopping.furthest_extent(silent.body, n, 1.5) + stopping.clearance) / n.real for n in normals)
    assert abs(guard.filter(2.0, body(edge + 1e-6), -9 + 15j, False)[0]) > 1
    assert not by_lease.presumed_lost
    assert guard.filter(3.0, body(edge - 0.01), -9 + 15j, False)[0] == 0


def test_the_wait_inside_a_region_is_served_once_for_each_silence():
    silent = replace(beacon(0.0, 5), until=1.5)
    world_model, _, guard = beside_a_region(silent)
    for now, place, thrust in [(2, 0, 0), (20, 0, -9), (21, -12, -9), (22, 0, -9), (23, -12, -9)]:
        assert guard.filter(now, body(place), -9, False)[0] == thrust
    world_model.latest[1] = replace(silent, t=24.0, until=25.5)
    world_model.listed[1] = 25.5
    assert guard.filter(26.0, body(0), -9, False)[0] == 0


@pytest.mark.parametrize(("gap", "lines"), [(4, 1), (200, 0)])
def test_a_commitment_is_made_only_to_near_neighbours_and_takes_under_half_the_gap(gap, lines):
    commitments = Commitments(0, knowing(neighbours=[(j, beacon(0.0, HOME + j * gap), False) for j in (1, 2)]))
    commitments.renew(0.0, body(HOME))
    assert len(walls := commitments.walls(0.1)) == lines
    assert all(normal == -1 and 0 < -level - HOME.real < (gap - 1) / 2 for normal, level in walls)


@pytest.mark.parametrize("seed", range(12))
def test_no_flight_takes_a_stopping_set_past_its_bound_and_braking_keeps_the_body_inside_it(seed):
    rng = random.Random(seed)
    world = scales(
        overrides={
            "world.drag": rng.uniform(0.3, 3),
            "vehicle": {"lag": rng.choice([0, 0.3]), "delay": rng.choice([0, 0.1])},
        }
    )
    estimator, airframe = OwnStateEstimator(world), Airframe(world.settings.vehicle, 0.05)
    wind, normal, own, wish = (
        cmath.rect(rng.choice([0, 0.2]) * world.speed, seed),
        cmath.rect(1, rng.uniform(0, math.tau)),
        at(0),
        0j,
    )
    for tick in range(400):
        now = estimator.observe(0.05 * tick, own)
        stopping = Stopping(world.in_wind(estimator.wind))
        furthest_extent = max(
            dot(normal, point) for point in (*stopping.committed(now), stopping.stopping_point(now.reference))
        )
        if tick == 100:
            heard = now
            visited = []
        if 100 <= tick <= 160:
            assert (
                furthest_extent
                <= stopping.furthest_extent(heard, normal, 0.05 * (tick - 100)) + stopping.allowance / 2 + 1e-6
            )
            last = furthest_extent
            visited += (*stopping.committed(now), stopping.stopping_point(now.reference))
            centre, radius = stopping.bounding_discs(*np.array([heard.r, *heard.reference]), 0.05 * (tick - 100))
            assert max(abs(point - centre) for point in visited) <= radius + stopping.allowance / 2
        if tick > 160:
            assert dot(normal, own.r) <= last + stopping.allowance / 2 + 1e-6
        if tick % 15 == 0:
            wish = world.accel * unit(normal * (tick > 100) + cmath.rect(1, rng.uniform(0, math.tau)))
        command = wish if tick < 160 else stopping.braking(now.reference.v)[0]
        estimator.commanded(command)
        own = State(*advance(*own, airframe.act(command) + world.drag * wind, 0.05, world.drag))
    assert estimator.wind == pytest.approx(wind, abs=1e-6) and abs(own.v) < 1e-6
