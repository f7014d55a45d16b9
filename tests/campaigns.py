"""Runs the campaigns of docs/results.md, each judged by the referee, and rewrites that page's tables.

python tests/campaigns.py [NAME]...

With names, only those campaigns are run and the page is left alone. Each campaign is a sweep in sweeps/NAME. A stopped
one resumes, so delete sweeps/ after changing the code.
"""

import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import hostile
from support import DATA, ROOT

import stringnet

PAGE = ROOT / "docs" / "results.md"
REGION = re.compile(r"(<!-- measured: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
NOISE = {"sensing.position_noise": 0.3, "sensing.velocity_noise": 0.12}
BURSTS = {"network.jitter": 0.05, "network.burst": 5}
LAG = {"vehicle.lag": 0.3, "vehicle.delay": 0.1, "vehicle.position_error": 0.3}
WIND = {"wind.velocity": [1.2, -1.6], "wind.gust": 0.5}
RAW_SCANS = {
    "sensing.identities": False,
    "sensing.period": 0.2,
    "sensing.miss": 0.1,
    "sensing.clutter": 5,
    "sensing.position_noise": 0.5,
}
COORDINATOR_LOST = {
    "defenders.sensing_radius": 200,
    "faults": [{"at": 30, "node": "coordinator", "kind": "crash", "duration": math.inf}],
}


class Campaign(NamedTuple):
    table: str  # of the page
    label: str  # of its row; {0} and so on stand for the values of the grid, which has a row for each point
    scenarios: Callable[[], list]
    overrides: dict | None = None
    grid: dict | None = None


def generated(seeds, **kind):
    return lambda: [stringnet.random_attack(seed, **kind) for seed in seeds]


def stored(folder, every=1):
    return lambda: sorted((DATA / folder).glob("*.toml"))[::every]


def paper_cases():
    return [f"paper-{number}" for number in range(1, 6)]


def hostile_worlds():
    return [hostile.draw(seed) for seed in range(1000, 1500)]


MARGINS = generated(range(22000, 22300), margin=True)
ATTACKS = stored("random", every=4)
CAMPAIGNS = {
    "cases": Campaign("cases", "", paper_cases, grid={"strategy.mode": ["adaptive", "paper"]}),
    "worlds": Campaign("unseen", "Worlds", generated(range(10000, 10500), world=True)),
    "margins": Campaign("unseen", "Margins", MARGINS),
    "margins-intercepted": Campaign("unseen", "Margins, by interception alone", MARGINS, {"world.safe_areas": []}),
    "sites": Campaign("unseen", "Sites", generated(range(1000, 1200), site=True)),
    "wind": Campaign("conditions", "Wind of 2 m/s with gusts, and airframes that lag by 0.3 s", ATTACKS, LAG | WIND),
    "sensors": Campaign("conditions", "Scans with no identities, 10 % missed, and 5 false in each", ATTACKS, RAW_SCANS),
    "alone": Campaign("conditions", "The coordinator is lost at 30 s; sensors on board", ATTACKS, COORDINATOR_LOST),
    "radio": Campaign(
        "conditions",
        "0.5 s of latency, 50 % loss in bursts, and sensor noise",
        ATTACKS,
        NOISE | BURSTS | {"network.latency": 0.5, "network.loss": 0.5},
    ),
    "channel": Campaign(
        "conditions",
        "One shared channel of 300 kbit/s, with 10 % loss",
        ATTACKS,
        {"network.loss": 0.1, "network.channel.rate": 300e3},
    ),
    "latency": Campaign(
        "limits",
        "{0:g} s of latency",
        lambda: [stringnet.load_scenario("paper-3", {"seed": seed}) for seed in range(3)],
        NOISE | BURSTS | {"network.loss": 0.3},
        {"network.latency": [0.5, 1.0, 2.0, 3.0]},
    ),
    "rate": Campaign(
        "limits",
        "A shared channel of {0:,.0f} bit/s",
        lambda: [stringnet.load_scenario("paper-3", {"seed": seed}) for seed in range(3)],
        {"network.loss": 0.1},
        {"network.channel.rate": [250e3, 125e3, 64e3, 32e3]},
    ),
    "hostile": Campaign("safety", "Hostile radios", hostile_worlds),
}


def run(name):
    """The campaign's rows, after making the runs that its folder lacks."""
    campaign = CAMPAIGNS[name]
    print(name, file=sys.stderr, flush=True)
    return stringnet.sweep(
        campaign.scenarios(),
        Path("sweeps", name),
        grid=campaign.grid,
        overrides=campaign.overrides,
        judge="referee:judge",
    )


def total(rows, column):
    """The sum of one of the referee's columns."""
    return sum(row[f"judge_{column}"] for row in rows)


def won(rows):
    return f"{total(rows, 'won')} of {len(rows)}"


def herded(rows):
    return f"{total(rows, 'herdable_herded'):,} of {total(rows, 'herdable'):,}"


def certified_won(rows):
    certified = [row for row in rows if row["certified"]]
    return won(certified) if certified else "none is certified"


def warned(rows):
    return str(sum(bool(row["judge_won"] and row["broken_assumptions"]) for row in rows))


def collisions(rows):
    return str(total(rows, "collisions") + total(rows, "strikes"))


def unforetold(rows):
    """The collisions in runs that report no broken assumption of separation."""
    return collisions([row for row in rows if "separation" not in (row["broken_assumptions"] or "")])


def outcome(row):
    counts = [
        f"{row[f'judge_{fate}']} {fate}" for fate in ("intercepted", "herded", "breached") if row[f"judge_{fate}"]
    ]
    return f"{'won' if row['judge_won'] else 'lost'}: {', '.join(counts)}"


OUTCOMES = {"won": won, "herdable attackers herded": herded, "collisions": collisions}
# For each table, the heading of its first column, and its other columns.
TABLES = {
    "unseen": (
        "scenarios",
        OUTCOMES | {"certified starts won": certified_won, "won, but with a broken assumption": warned},
    ),
    "conditions": ("conditions", OUTCOMES),
    "limits": ("radio", OUTCOMES),
    "safety": (
        "scenarios",
        {"runs": lambda rows: str(len(rows)), "collisions": collisions, "with no assumption broken": unforetold},
    ),
}


def markdown(header, lines):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *lines])


def labelled(campaign, rows):
    """The rows of each point of the campaign's grid, by that point's label."""
    groups = {}
    for row in rows:
        label = campaign.label.format(*(row[key] for key in campaign.grid or ()))
        groups.setdefault(label, []).append(row)
    return groups


def table(name, results):
    """One table of the page, from the rows of each campaign."""
    if name == "cases":
        return cases_table(results["cases"])
    heading, columns = TABLES[name]
    lines = []
    for key, campaign in CAMPAIGNS.items():
        if campaign.table == name:
            for label, rows in labelled(campaign, results[key]).items():
                lines.append([label, *(cell(rows) for cell in columns.values())])
    return markdown([heading, *columns], lines)


def cases_table(rows):
    outcomes = {(row["scenario"], row["strategy.mode"]): outcome(row) for row in rows}
    lines = [[case, outcomes[case, "adaptive"], outcomes[case, "paper"]] for case in paper_cases()]
    return markdown(["case", "adaptive mode", "paper mode"], lines)


def rewritten(page, results):
    """The page's text with new tables. A run that failed, or that broke the rules of the world, is an error."""
    for name, rows in results.items():
        for row in rows:
            if not row.get("judge_legal"):
                raise SystemExit(f"sweeps/{name}, run {row['run']}: {row['error'] or row['judge_violations']}")
    return REGION.sub(lambda found: f"{found[1]}{table(found[2], results)}\n{found[3]}", page)


if __name__ == "__main__":
    chosen = sys.argv[1:]
    if unknown := set(chosen) - set(CAMPAIGNS):
        raise SystemExit(f"no campaign is called {', '.join(sorted(unknown))}; there are {', '.join(CAMPAIGNS)}")
    results = {name: run(name) for name in chosen or CAMPAIGNS}
    if not chosen:
        PAGE.write_text(rewritten(PAGE.read_text("utf-8"), results), "utf-8")
