"""A defender's own back-off."""

from parts import SCALES

from stringnet.agents.estimation.link_quality import LinkQuality
from stringnet.core.timing import Timing
from stringnet.protocol.pacing import ROUTINE


def test_beacons_thin_out_while_updates_are_overdue_but_never_look_like_silence():
    link, timing = LinkQuality(SCALES, separates_by_sight=False), Timing(SCALES)
    period = timing.period * SCALES.dt
    link.follow_pace(10.0, 10.0, 0.0, ROUTINE)
    assert link.beacon_spacing(10.0 + 2 * period) < 1e-9
    assert period < link.beacon_spacing(10.0 + 6 * period) < link.beacon_spacing(100.0) < timing.timeout / 2
    link.follow_pace(100.0, 100.0, 0.0, ROUTINE)
    assert link.beacon_spacing(100.0 + period) == 0
