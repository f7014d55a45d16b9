"""The commands new, list, check and schema."""

import json
from pathlib import Path

from stringnet.core.errors import InputError
from stringnet.core.files import file_name, new_file
from stringnet.core.scenario.assumptions import SEPARATION, broken_at_start, uncertified_at_start
from stringnet.core.scenario.describing import json_schema
from stringnet.core.scenario.generator import random_attack
from stringnet.core.scenario.reading import BUILT_IN, DRAWN, built_in, load_scenario, toml_text
from stringnet.core.scenario.schema import Scenario, attacker_starts, code_named
from stringnet.core.scenario.starts import BadStart, with_free_places
from stringnet.core.scenario.warnings import warnings_about
from stringnet.core.settings import Point
from stringnet.deploy.cli.guarantees import certificate_lines, start_lines, start_warnings
from stringnet.deploy.cli.options import Arguments, overrides
from stringnet.deploy.cli.terminal import out, printable, show_table


def new(arguments: Arguments) -> None:
    """Write the starter scenario or a random one, to a new file or to standard output."""
    text = _new_text(arguments)
    path = arguments.file or arguments.out
    if path:
        new_file(path, text)
        out.print(printable(f"Wrote {path}"))
    else:
        print(text, end="")


def _new_text(arguments: Arguments) -> str:
    if arguments.random:
        attack = random_attack(
            arguments.seed or 0,
            arguments.attackers,
            arguments.defenders,
            world=arguments.world,
            site=arguments.site,
            margin=arguments.margin,
        )
        scenario = load_scenario(attack)
        return toml_text({"format": scenario.format, "dt": scenario.dt, "duration": scenario.duration} | attack)
    has_numbers = any(value is not None for value in (arguments.seed, arguments.attackers, arguments.defenders))
    if arguments.world or arguments.site or arguments.margin or has_numbers:
        raise InputError("--world, --site, --margin, --seed, --attackers and --defenders need --random")
    return BUILT_IN.with_name("starter.toml").read_text("utf-8")


def list_built_in(_: Arguments) -> None:
    """Print each built-in scenario's name, with the comment on its first line."""
    show_table((name, path.read_text("utf-8").partition("\n")[0].lstrip("# ")) for name, path in built_in().items())
    out.print(f"And {', '.join(DRAWN)}, which generate a random attack from the seed.")


def check(arguments: Arguments) -> None:
    """Load a scenario, report on its start, and draw it. Nothing is run."""
    try:
        scenario = load_scenario(arguments.scenario, overrides(arguments))
    except BadStart as error:
        raise _shown(error, arguments) from None
    broken = broken_at_start(scenario)
    uncertified = uncertified_at_start(scenario)
    warnings = warnings_about(scenario)
    for name in code_named(scenario):
        warnings.append(f"the scenario names the plug-in {name}, so it runs only with --allow-code")
    if arguments.json:
        report = {
            "name": scenario.name,
            "certified": not uncertified,
            "separation": all(guarantee != SEPARATION for guarantee, _ in broken),
            "warnings": [*uncertified, *start_warnings(broken), *warnings],
        }
        print(json.dumps(report))
    else:
        out.print(printable(f"{scenario.name}: valid; {_contents(scenario)}"))
        for line in (*certificate_lines(uncertified), *start_lines(broken, scenario.vehicle.tracking_error)):
            out.print(line)
        for warning in warnings:
            out.print(printable(f"warning: {warning}"))
    _draw(scenario, arguments, [])


def _contents(scenario: Scenario) -> str:
    parts = [f"{len(scenario.defenders.positions)} defenders", f"{len(attacker_starts(scenario))} attackers"]
    if scenario.world.obstacles:
        parts.append(f"{len(scenario.world.obstacles)} obstacles")
    if scenario.world.fence:
        parts.append("a fence")
    return ", ".join(parts)


def _shown(bad: BadStart, arguments: Arguments) -> InputError:
    """Draw the bad start, and return an error with a line for every body."""
    found = list(with_free_places(bad.scenario, bad.bodies))
    _draw(bad.scenario, arguments, [(body.place, free) for body, (_, free) in zip(bad.bodies, found, strict=True)])
    if len(found) == 1:
        return bad
    error = InputError(f"{arguments.scenario}: {len(found)} bodies cannot start where they are:")
    for line, _ in found:
        error.add_note(f"  {line}")
    return error


def _draw(scenario: Scenario, arguments: Arguments, moves: list[tuple[Point, Point | None]]) -> None:
    if arguments.no_picture or (arguments.json and not arguments.out):
        return
    from stringnet.sim.output.plots.figures import draw_start
    from stringnet.sim.output.plots.style import FORMATS, save

    path = arguments.out or Path(f"{file_name(scenario.name)}-start.png")
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--out {path}: must end in one of {', '.join(FORMATS)}")
    save(draw_start(scenario, moves), path)
    if not arguments.json:
        out.print(printable(f"The start is drawn in {path}"))


def schema(_: Arguments) -> None:
    """Print the JSON Schema of scenario files."""
    print(json.dumps(json_schema(), indent=1))
