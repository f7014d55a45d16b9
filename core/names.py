"""Node numbers and their names. Defenders are numbered from 0."""

from stringnet.core.errors import InputError, suggest

COORDINATOR = -1
SIMULATOR = -2
OBSERVER = -3  # whoever asks a fleet for its status
OPERATOR = -4  # whoever tells it to hold, go and return
NAMES = {OPERATOR: "operator", COORDINATOR: "coordinator", SIMULATOR: "simulator", OBSERVER: "observer"}


def node_name(node: int) -> str:
    return NAMES.get(node) or f"defender-{node}"


def node_number(name: str) -> int:
    return next((node for node, known in NAMES.items() if known == name), None) or int(name.removeprefix("defender-"))


def check_node(name: str, defenders: int, key: str, *others: str) -> str:
    """The name of a radio node, or one of the other words allowed, in its standard spelling."""
    valid = ["coordinator", *others, *map(node_name, range(defenders))]
    if name.strip().lower() not in valid:
        hint = f"there are defender-0 to defender-{defenders - 1}"
        if not name.lower().startswith("defender-"):
            hint = suggest(name.lower(), valid[: len(others) + 2])
        raise InputError(f"{key}: {name!r} is an unknown node; {hint}")
    return name.strip().lower()
