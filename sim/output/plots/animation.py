"""A run as a GIF or an MP4: the whole field, and a close view that follows the largest group."""

import shutil
import warnings
from pathlib import Path

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter

from stringnet.core.errors import InputError
from stringnet.sim.output.plots.figures import MARKS, add_legend, draw_ground, draw_moment, sampled
from stringnet.sim.output.plots.style import literal, new_figure, own_style
from stringnet.sim.output.stored import Run

FORMATS = (".gif", ".mp4")
FPS = 15
TRAIL = 25  # frames


@own_style
def animate(run: Run, path: Path, frames: int = 180) -> None:
    if path.suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: an MP4 needs ffmpeg; install it, or write a .gif")
    arrays, scenario, (figure, (whole, close)) = sampled(run, frames), run.scenario, new_figure(9, 4.4, 1, 2)
    sizes = [len(group.positions) for group in scenario.attackers.groups]
    first = sum(sizes[: sizes.index(max(sizes))])
    followed, reach = slice(first, first + max(sizes)), 4.5 * scenario.defenders.string_length
    for axes in (whole, close):
        draw_ground(axes, scenario)
    for team in ("attackers", "defenders"):
        whole.update_datalim(arrays[team][..., :2].reshape(-1, 2))
    whole.autoscale_view()
    close.set_aspect("equal", adjustable="box")
    close.set(xticks=[], yticks=[], xlabel=f"{2 * reach:g} m across", ylabel="")
    close.spines[:].set_visible(True)
    add_legend(figure, [outcome for outcome in MARKS if outcome in arrays["attacker_status"]])
    title = figure.suptitle(literal(scenario.name, 60), fontsize=11)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    whole.set_autoscale_on(False)

    path.parent.mkdir(parents=True, exist_ok=True)
    writer = PillowWriter(fps=FPS) if path.suffix.lower() == ".gif" else FFMpegWriter(fps=FPS)
    centre = arrays["attackers"][0, followed, :2].mean(axis=0)
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        writer.saving(figure, str(path.resolve()), dpi=100),
    ):
        for frame, t in enumerate(arrays["t"]):
            playing = arrays["attackers"][frame, followed, :2][arrays["attacker_status"][frame, followed] == 0]
            if len(playing):  # the middle of those that the camera is already on
                apart = np.linalg.norm(playing - centre, axis=1)
                centre = playing[apart <= apart.min() + reach].mean(axis=0)
            for axes, size in ((whole, 8), (close, 26)):
                for collection in list(axes.collections):
                    collection.remove()
                draw_moment(axes, arrays, scenario.dt, max(frame - TRAIL, 0), frame, size)
            close.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach))
            title.set_text(f"{literal(scenario.name, 60)}   t = {t:3.0f} s")
            writer.grab_frame()
