"""new, list, check and schema."""

import json
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.files import file_name, new_file
from stringnet.core.scenario.assumptions import broken_at_start
from stringnet.core.scenario.describing import json_schema
from stringnet.core.scenario.generator import random_attack
from stringnet.core.scenario.reading import BUILT_IN, built_in, load_scenario, toml_text
from stringnet.core.scenario.schema import attacker_starts, code_named
from stringnet.core.scenario.warnings import warnings_about
from stringnet.deploy.cli.options import Arguments, add_scenario, command, overrides
from stringnet.deploy.cli.terminal import out, printable, show_table


def register(commands: Any) -> None:
    parser = command(commands, "new", new)
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="must not exist; default standard output")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--random", action="store_true", help="generate an attack")
    parser.add_argument("--world", action="store_true", help="draw its limits, sizes, layout, airframe and wind too")
    parser.add_argument("--site", action="store_true", help="draw buildings too, and now and then a fence")
    parser.add_argument("--seed", type=int, metavar="N", help="of the attack; default 0")
    parser.add_argument(
        "--attackers", type=int, metavar="N", help="default 6 to 32 by the seed, or 5 to 12 with --world"
    )
    parser.add_argument("--defenders", type=int, metavar="N", help="default as many as the attackers")
    command(commands, "list", list_built_in)
    parser = command(commands, "check", check)
    add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the picture (.png, .svg or .pdf); default NAME-start.png"
    )
    parser.add_argument("--no-picture", action="store_true", help="draw nothing")
    command(commands, "schema", schema)


def new(arguments: Arguments) -> None:
    """Write a commented starter scenario, or a random attack."""
    if arguments.random:
        attack = random_attack(
            arguments.seed or 0, arguments.attackers, arguments.defenders, world=arguments.world, site=arguments.site
        )
        scenario = load_scenario(attack)
        text = toml_text({"format": scenario.format, "dt": scenario.dt, "duration": scenario.duration} | attack)
    elif (
        arguments.world
        or arguments.site
        or any(value is not None for value in (arguments.seed, arguments.attackers, arguments.defenders))
    ):
        raise InputError("--world, --site, --seed, --attackers and --defenders need --random")
    else:
        text = BUILT_IN.with_name("starter.toml").read_text("utf-8")
    if path := arguments.file or arguments.out:
        new_file(path, text)
        out.print(printable(f"Wrote {path}"))
    else:
        print(text, end="")


def list_built_in(_: Arguments) -> None:
    """Name the built-in scenarios."""
    show_table((name, path.read_text("utf-8").partition("\n")[0].lstrip("# ")) for name, path in built_in().items())


def check(arguments: Arguments) -> None:
    """Validate a scenario, say whether its start is covered, warn of trouble, and draw it."""
    scenario = load_scenario(arguments.scenario, overrides(arguments))
    counts = f"{len(scenario.defenders.positions)} defenders, {len(attacker_starts(scenario))} attackers"
    counts += f", {len(scenario.world.obstacles)} obstacles" * bool(scenario.world.obstacles) + ", a fence" * bool(
        scenario.world.fence
    )
    out.print(printable(f"{scenario.name}: valid; {counts}"))
    broken = broken_at_start(scenario)
    if not any(guarantee == "cover" for guarantee, _ in broken):
        out.print("The start is covered: each attacker has a defender of its own that can stop it.")
    for guarantee, text in broken:
        out.print(f"{'The start is not covered' if guarantee == 'cover' else 'Separation is not guaranteed'}: {text}.")
    code = [f"it names the code {name}, so it runs only with --allow-code" for name in code_named(scenario)]
    for warning in warnings_about(scenario) + code:
        out.print(printable(f"warning: {warning}"))
    if not arguments.no_picture:
        from stringnet.sim.output.pictures.figures import draw_start
        from stringnet.sim.output.pictures.style import FORMATS, save

        path = arguments.out or Path(f"{file_name(scenario.name)}-start.png")
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"--out {path}: must end in one of {', '.join(FORMATS)}")
        save(draw_start(scenario), path)
        out.print(printable(f"The start is drawn in {path}"))


def schema(_: Arguments) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    print(json.dumps(json_schema(), indent=1))
