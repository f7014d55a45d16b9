"""Which run of one arm is the partner of which run of another. Their order plays no part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

from stringnet.deploy.sweep.cases import canonical
from stringnet.deploy.sweep.trials import Trial, stored_settings

Pair = tuple[Trial, Trial]
Seeds = dict[int, list[Trial]]
Key = Callable[[Trial], Hashable]


def paired(first: Sequence[Trial], second: Sequence[Trial], shared: Sequence[str], column: str) -> list[Pair]:
    """Partners have the same `column`, seed and `shared` grid values. Cases that share all these are told apart."""
    others = _grouped(second, shared, column)
    pairs = []
    for key, ours in _grouped(first, shared, column).items():
        theirs = others.get(key, {})
        both = [seed for seed in ours if seed in theirs]
        if any(len(trials) > 1 for trials in (*ours.values(), *theirs.values())):
            pairs += _by_case(ours, theirs, both)
        else:
            pairs += [(ours[seed][0], theirs[seed][0]) for seed in both]
    return pairs


def _grouped(arm: Sequence[Trial], shared: Sequence[str], column: str) -> dict[str, Seeds]:
    groups = defaultdict[str, Seeds](dict)
    for trial in arm:
        key = canonical([trial.setting(name) for name in (column, *shared)])
        trials = groups[key].setdefault(trial.row["seed"], [])
        if not any(other.case == trial.case and _name(other) == _name(trial) for other in trials):
            trials.append(trial)
    return groups


def _name(trial: Trial) -> Hashable:
    return str(trial.row["scenario"])


def _flattened(table: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    if not isinstance(table, dict):
        yield prefix, canonical(table)
        return
    for key, value in table.items():
        if prefix or key not in ("name", "seed"):
            yield from _flattened(value, f"{prefix}.{key}")


def _settings_by_case(groups: list[list[Trial]]) -> dict[Hashable, dict[str, str]]:
    """Each case's settings by dotted key. They are empty if no stored scenario of the case can be read."""
    settings: dict[Hashable, dict[str, str]] = {}
    for trials in groups:
        for trial in trials:
            if not settings.get(trial.case):
                settings[trial.case] = dict(_flattened(stored_settings(trial.file)))
    return settings


def _differing_keys(groups: list[list[Trial]], settings: dict[Hashable, dict[str, str]]) -> list[str]:
    """The settings in which the cases of some group differ from each other."""
    keys: set[str] = set()
    for trials in groups:
        known = [settings[trial.case] for trial in trials if settings[trial.case]]
        for table in known:
            keys.update(key for key, _ in table.items() ^ known[0].items())
    return sorted(keys)


def _repeated_names(groups: list[list[Trial]]) -> set[Hashable]:
    repeated: set[Hashable] = set()
    for trials in groups:
        repeated.update(name for name, count in Counter(map(_name, trials)).items() if count > 1)
    return repeated


def _by_case(ours: Seeds, theirs: Seeds, seeds: list[int]) -> list[Pair]:
    """Match on the settings in which an arm's cases differ from each other, and on their names."""
    groups = [*ours.values(), *theirs.values()]
    settings = _settings_by_case(groups)
    differing = _differing_keys(groups, settings)
    repeated_names = _repeated_names(groups)

    def traits(trial: Trial) -> Hashable:
        table = settings[trial.case]
        if not (table and differing):
            return None
        return tuple(table.get(key) for key in differing)

    def name(trial: Trial) -> Hashable:
        return None if _name(trial) in repeated_names else _name(trial)

    keys: list[Key] = [
        lambda trial: (_name(trial), trial.case),
        lambda trial: traits(trial) and (_name(trial), traits(trial)),
        traits,
        name,
    ]
    return [pair for seed in seeds for pair in _matched(ours[seed], theirs[seed], keys)]


def _matched(ours: list[Trial], theirs: list[Trial], keys: Sequence[Key]) -> list[Pair]:
    """Each key in turn pairs the remaining trials whose value of that key is unique in both arms."""
    pairs = []
    for key in keys:
        partners = _singled_out(theirs, key)
        found = [(trial, partners[value]) for value, trial in _singled_out(ours, key).items() if value in partners]
        ours = [trial for trial in ours if not any(trial is pair[0] for pair in found)]
        theirs = [trial for trial in theirs if not any(trial is pair[1] for pair in found)]
        pairs += found
    return pairs


def _singled_out(trials: list[Trial], key: Key) -> dict[Hashable, Trial]:
    values = [key(trial) for trial in trials]
    counts = Counter(values)
    return {value: trial for value, trial in zip(values, trials, strict=True) if value and counts[value] == 1}
