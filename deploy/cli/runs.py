"""The commands run, export, view and plot."""

import contextlib
import json
import re
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

from rich.progress import Progress

from stringnet.core.errors import InputError
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import attacker_starts
from stringnet.deploy.cli.guarantees import broken_assumption_lines, loss_lines
from stringnet.deploy.cli.options import Arguments, overrides
from stringnet.deploy.cli.terminal import err, open_in_browser, out, printable, progress_bar, show_table
from stringnet.deploy.code.capture import permit_code
from stringnet.deploy.run.folder import RunFolder, Watcher, fresh_folder
from stringnet.deploy.run.perform import check_autopilot, check_radio, check_runtime, perform
from stringnet.deploy.sweep.journal import JOURNAL, MANIFEST
from stringnet.sim.output.recording import Record
from stringnet.sim.output.stored import SUMMARY, Run
from stringnet.sim.output.summary import RunningSummary, bit_rate

MOST_KINDS_SHOWN = 4  # of message, in the printed summary


def run(arguments: Arguments) -> None:
    """Run a scenario into a new folder, show its events as they happen, and print its summary."""
    runtime = check_runtime(arguments.runtime, arguments.ray_address)
    radio = check_radio(arguments.realtime or bool(arguments.autopilot), arguments.radio)
    flags = {"strategy.solver": arguments.solver, "seed": arguments.seed}
    given_flags = {key: value for key, value in flags.items() if value is not None}
    scenario = load_scenario(arguments.scenario, overrides(arguments) | given_flags)
    autopilot = check_autopilot(arguments.autopilot, scenario)
    code = permit_code(scenario, arguments.scenario, arguments.allow_code)
    path = fresh_folder(arguments.out, "runs", scenario.name)
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress_bar())
        watchers = [_progress_watcher(bar, len(attacker_starts(scenario)))]
        if arguments.live:
            from stringnet.deploy.cli.live import LiveView

            live = stack.enter_context(contextlib.closing(LiveView(scenario)))
            watchers.append(live.watch)
            err.print(f"Live view: {live.url}")
            open_in_browser(live.url)
        folder = RunFolder(path, scenario, watchers, code)
        try:
            stored = perform(folder, scenario, runtime, radio, arguments.ray_address, autopilot=autopilot, code=code)
            summary = stored.summary
        except BaseException as error:
            error.add_note(f"The run so far is in {path}")
            raise
    if arguments.json:
        print(json.dumps(summary | {"folder": str(path)}))
    else:
        show_summary(summary, path)


def _progress_watcher(bar: Progress, attackers: int) -> Watcher:
    """A watcher that prints each event, and advances the bar as attackers leave play."""
    task = bar.add_task("starting the nodes", total=attackers)

    def show(record: Record, tally: RunningSummary) -> None:
        lines = [f"{event['t']:7.1f} s  {event['node']:<12} {event['text']}" for event in record["events"]]
        if lines:
            err.print("\n".join(map(printable, lines)))
        active = tally.outcomes["active"]
        description = f"t = {tally.t:.0f} s, {active} of {attackers} attackers in play"
        bar.update(task, completed=attackers - active, description=description)

    return show


def show_summary(summary: dict[str, Any], path: Path) -> None:
    """Print the outcome of the run stored at `path`, its losses, and any guarantee whose assumptions did not hold."""
    sent = sum(counts["sent"] for counts in summary["messages"].values())
    lost = sum(counts["lost"] for counts in summary["messages"].values())
    rows = [(summary["name"], "won" if summary["won"] else "not won")]
    rows += [(key, summary[key]) for key in ("intercepted", "herded", "breached", "active", "collisions")]
    if summary["strikes"]:
        rows.append(("obstacle collisions", summary["strikes"]))
    rows.append(("time", f"{summary['duration']:.1f} s simulated in {summary['wall_time']:.1f} s"))
    rows.append(("messages", f"{sent:,} sent, {lost:,} lost"))
    if summary.get("channel"):
        rows += _air_rows(summary)
    if "missed_deadlines" in summary:
        rows.append(("missed deadlines", summary["missed_deadlines"]))
    show_table(rows)
    for line in loss_lines(summary.get("losses", []), path / SUMMARY):
        out.print(printable(line))
    for line in broken_assumption_lines(summary["broken_assumptions"], path / SUMMARY):
        out.print(printable(line))
    out.print(printable(f"Watch it with: stringnet view {shlex.quote(str(path))}"))


def _air_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    channel = summary["channel"]
    use = f"{bit_rate(summary) / 1000:,.1f} kbit/s"
    if channel["busy"] or channel["dropped"]:
        use += f", {channel['busy']:.0%} of the channel, {channel['dropped']:,} frames dropped"
    rows = [("on the air", use)]
    sizes = Counter({kind: counts["bytes"] for kind, counts in channel["kinds"].items()})
    if sizes.total():
        shares = [f"{kind} {size / sizes.total():.0%}" for kind, size in sizes.most_common(MOST_KINDS_SHOWN)]
        rows.append(("largest shares", ", ".join(shares)))
    return rows


def export(arguments: Arguments) -> None:
    """Write a stored run's trace in the format that the output file's suffix names."""
    from stringnet.sim.output.export import export

    export(arguments.folder, arguments.out, arguments.salvage)


def view(arguments: Arguments) -> None:
    """Write a stored run's replay page, and open it in a browser."""
    from stringnet.sim.output.pictures.replay import run_page

    path = arguments.out or arguments.folder / "view.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {path}: must end in .html")
    html = run_page(Run(arguments.folder, salvage=arguments.salvage))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(html, "utf-8")
    out.print(printable(path))
    if not arguments.no_open:
        open_in_browser(path.resolve().as_uri())


def plot(arguments: Arguments) -> None:
    """Draw a stored run or sweep."""
    is_sweep = any((arguments.folder / name).exists() for name in (JOURNAL, MANIFEST))
    if is_sweep:
        _plot_sweep(arguments)
    elif arguments.metric or arguments.x or arguments.by:
        raise InputError(f"{arguments.folder}: is not a sweep's folder, which --metric, --x and --by need")
    else:
        _plot_run(arguments)


def _plot_sweep(arguments: Arguments) -> None:
    from stringnet.deploy.sweep.curves import panels
    from stringnet.sim.output.plots import curves, style

    metrics = [name.strip() for names in arguments.metric or ["won"] for name in names.split(",")]
    if arguments.out and arguments.out.suffix.lower() not in style.FORMATS:
        raise InputError(f"--out {arguments.out}: a sweep's figure must end in one of {', '.join(style.FORMATS)}")
    figure = curves.draw_panels(panels(arguments.folder, metrics, arguments.x, arguments.by))
    path = arguments.out or arguments.folder / (re.sub(r"[^\w-]", "_", "-".join(metrics)) + ".png")
    style.save(figure, path)
    out.print(printable(path))


def _plot_run(arguments: Arguments) -> None:
    """A figure or an animation, according to the output file's suffix."""
    from stringnet.sim.output.plots import animation, figures, style

    stored = Run(arguments.folder)
    path = arguments.out or arguments.folder / f"{arguments.kind}.png"
    if path.suffix.lower() in animation.FORMATS:
        animation.animate(stored, path, arguments.frames)
    elif path.suffix.lower() in style.FORMATS:
        draw = figures.draw_phases if arguments.kind == "phases" else figures.draw_paths
        style.save(draw(stored), path)
    else:
        raise InputError(f"--out {path}: must end in one of {', '.join(style.FORMATS + animation.FORMATS)}")
    out.print(printable(path))
