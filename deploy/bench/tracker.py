"""Our Kalman tracker against Stone Soup's nearest-neighbour tracker, on the same scans of real runs."""

import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from statistics import mean
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import Vectors
from stringnet.core.scales import Scales
from stringnet.core.scenario.generator import random_attack
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.tracking.kalman import KalmanTracks
from stringnet.deploy.bench.report import Report
from stringnet.deploy.runtimes.host import Host
from stringnet.protocol.frames import Sensed
from stringnet.sim.simulator import Simulator

SENSING = {"identities": False, "period": 0.2, "miss": 0.1, "clutter": 5, "position_noise": 0.5}
FIRST_SEED, CUT_OFF = 7300, 10.0  # GOSPA's c [m]; its p is 1, and its alpha 2
PROCESS_NOISES = (0.3, 1.0, 3.0)  # the rival gets the best of these [m²/s³]
Scan = tuple[float, Vectors, Vectors]  # time, detections, truth


def gospa(truth: Vectors, tracks: Vectors) -> float:
    distance = np.minimum(np.abs(truth[:, None] - tracks), CUT_OFF)
    return float(distance[linear_sum_assignment(distance)].sum() + CUT_OFF / 2 * abs(len(truth) - len(tracks)))


def _scans(scenario: Scenario) -> list[Scan]:
    simulator, scans, last = Simulator(scenario, len), list[Scan](), None
    hosts, world = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}, simulator.world
    while not world.over:
        ticks = simulator.observe()
        if isinstance(scan := ticks[-1].observation, Sensed) and not scan.repeats(last):
            inside = np.abs(world.ar - complex(*scenario.world.protected.center)) <= scenario.world.sensing_radius
            scans.append((world.t, (last := scan).places, world.ar[inside & (world.status == 0)]))
        simulator.advance({node: hosts[node].step(tick) for node, tick in ticks.items()})
    return scans


def _ours(scenario: Scenario, scans: list[Scan]) -> Iterator[Vectors]:
    tracks = KalmanTracks(Scales(node_settings(scenario)), scenario.world.sensing_radius)
    for t, points, _ in scans:
        tracks.update(t, points, scenario.sensing.position_noise, scenario.sensing.miss)
        yield tracks.confirmed()[0]


def _stone_soup(scenario: Scenario, scans: list[Scan], process_noise: float) -> Iterator[Vectors]:
    """Global nearest neighbour, with three detections to confirm a track and five misses to end it."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    sensor = LinearGaussian(4, (0, 2), scenario.sensing.position_noise**2 * np.eye(2))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(process_noise)] * 2))
    updater, speed = KalmanUpdater(sensor), scenario.attackers.max_accel / scenario.world.drag
    associator = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=4))
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros((4, 1)), np.diag([0, speed**2 / 2] * 2)),
        measurement_model=sensor,
        deleter=UpdateTimeStepsDeleter(2),
        data_associator=associator,
        updater=updater,
        min_points=3,
    )

    def detections() -> Iterator[tuple[datetime, set[Any]]]:
        for t, points, _ in scans:
            when = datetime(2000, 1, 1) + timedelta(seconds=t)
            yield when, {Detection([[p.real], [p.imag]], timestamp=when, measurement_model=sensor) for p in points}

    for _, tracks in MultiTargetTracker(initiator, UpdateTimeStepsDeleter(5), detections(), associator, updater):
        yield np.array([complex(track.state_vector[0, 0], track.state_vector[2, 0]) for track in tracks], complex)


def _score(
    scans: list[Scan], tracker: Callable[..., Iterator[Vectors]], scenario: Scenario, *more: float
) -> tuple[float, float]:
    """The mean GOSPA [m], and processor seconds for a scan."""
    began = time.process_time()
    found = list(tracker(scenario, scans, *more))
    seconds = (time.process_time() - began) / len(scans)
    return mean(gospa(truth, tracks) for (_, _, truth), tracks in zip(scans, found, strict=True)), seconds


def measure(report: Report) -> None:
    try:
        import stonesoup.tracker.simple  # noqa: F401
    except ImportError:
        raise InputError('this benchmark needs Stone Soup: pip install "stringnet[bench]"') from None
    rows, duration = [], 3 if report.quick else 120
    for k, count in enumerate((4,) if report.quick else (6, 12, 20)):
        scenario = load_scenario(random_attack(FIRST_SEED + k, count), {"sensing": SENSING, "duration": duration})
        scans = _scans(scenario)
        ours, theirs = (
            _score(scans, _ours, scenario),
            min(_score(scans, _stone_soup, scenario, q) for q in PROCESS_NOISES),
        )
        rows.append(
            {"attackers": count, "scans": len(scans), "our GOSPA m": ours[0], "Stone Soup's": theirs[0]}
            | {"our ms a scan": 1000 * ours[1], "their time / ours": theirs[1] / ours[1]}
        )
    report.table("tracker", rows)
