"""The command explain."""

import json

from stringnet.core.notes import note
from stringnet.deploy.cli.options import Arguments
from stringnet.deploy.cli.terminal import out, printable
from stringnet.sim.output import explanation
from stringnet.sim.output.decisions import NOT_RECORDED
from stringnet.sim.output.explanation_text import sentences
from stringnet.sim.output.stored import Run


def explain(arguments: Arguments) -> None:
    """Print what one defender of a stored run was doing at one time, and why."""
    run = Run(arguments.folder, salvage=arguments.salvage)
    facts = explanation.explain(run, arguments.defender, arguments.at)
    lines = sentences(facts)
    if not arguments.json:
        out.print("\n".join(map(printable, lines)))
        return
    if not facts.recorded:
        note(f"{run.folder}: {NOT_RECORDED}")
    print(json.dumps(explanation.as_json(facts) | {"text": "\n".join(lines)}, default=repr, skipkeys=True))
