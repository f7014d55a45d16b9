"""The public way in, which loads PettingZoo only when it is called."""

from collections.abc import Mapping
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.scenario.reading import Source
from stringnet.core.typed import choice


def parallel_env(
    scenario: Source,
    side: str = "defenders",
    overrides: Mapping[str, Any] | None = None,
    *,
    ticks: int = 1,
    allow_code: bool = False,
) -> Any:
    """A PettingZoo `ParallelEnv` for one side. An action is a thrust as a share of `max_accel`, held for `ticks`."""
    from stringnet.deploy.learning.env import Environment

    if ticks < 1:
        raise InputError("ticks: must be at least 1")
    return Environment(
        scenario, choice(side, ("defenders", "attackers"), "side"), overrides or {}, int(ticks), allow_code
    )
