"""The defaults that depend on a scenario's limits."""

from msgspec.structs import replace

from stringnet.core.settings import Settings
from stringnet.core.tuning import scales as tuning


def with_defaults(settings: Settings) -> Settings:
    """The same settings with every such default filled in, rounded so that it reads well in a file."""
    team, foes, drag = settings.defenders, settings.attackers, settings.world.drag
    string = team.string_length
    # Be in line before the swarm can see the line, with a little in hand for tying.
    lead_time = drag * (foes.sensing_radius / foes.max_accel + tuning.DEFAULT_TYING_TIME * string / team.max_accel)
    derived = {
        "lead_time": round(lead_time, ndigits=3),
        "spacing": tuning.DEFAULT_SPACING * string,
        "stand_off": tuning.DEFAULT_STAND_OFF * string,
        "risk_margin": tuning.DEFAULT_RISK_MARGIN * string,
        "tow_speed": round(min(foes.max_accel, tuning.DEFAULT_TOW * team.max_accel) / drag, ndigits=6),
    }
    missing = {key: value for key, value in derived.items() if getattr(settings.strategy, key) is None}
    return replace(
        settings,
        strategy=replace(settings.strategy, **missing),
        defenders=replace(team, latch_distance=team.latch_distance or string),
    )
