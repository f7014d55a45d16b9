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
    render_mode: str | None = None,
    keep_finished: bool = False,
) -> Any:
    """Make a PettingZoo environment in which one side learns. It needs the extra `rl`.

    An action is a thrust, as two fractions of `max_accel`. The observations and rewards are in docs/learning.md.

    Args:
        scenario: Any source that `load_scenario` accepts.
        side: "defenders" or "attackers". stringnet controls the other side.
        overrides: Values by dotted key, for every episode.
        ticks: For how many ticks of the scenario's `dt` each action is held.
        allow_code: Let the plug-ins that the scenario names run, with all your rights.
        render_mode: "rgb_array" or "human".
        keep_finished: An agent that is out of play stays in `agents` until the episode ends, as vector environments
            need.

    Returns:
        A PettingZoo `ParallelEnv`.

    Raises:
        InputError: The scenario or an argument is wrong.
    """
    from stringnet.deploy.learning.env import RENDER_MODES, Environment
    from stringnet.deploy.learning.episodes import Episodes

    if ticks < 1:
        raise InputError("ticks: must be at least 1")
    side = choice(side, ("defenders", "attackers"), "side")
    if render_mode is not None:
        render_mode = choice(render_mode, RENDER_MODES, "render_mode")
    return Environment(Episodes(scenario, overrides or {}, allow_code), side, int(ticks), render_mode, keep_finished)
