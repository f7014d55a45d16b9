"""A run's paths as a PNG, by Pillow alone: loading Matplotlib takes longer than a small run."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from stringnet.sim.output.pictures.colours import ATTACKER, BREACH, DEFENDER, PROTECTED, SAFE, SOLID, STRING
from stringnet.sim.output.stored import Run, verdict
from stringnet.sim.output.trace import read_arrays

WIDTH, HEIGHT, MARGIN = 1800, 1400, 110  # it is drawn at twice its size, and reduced to smooth it
BAND = 75  # kept clear for the title and the legend: a site can reach beyond the action
SAMPLES, NETS = 400, 7
MARKS = (
    ("attacker", ATTACKER, 3),
    ("intercepted", STRING, 0),
    ("herded", SAFE, 4),
    ("breached", BREACH, 5),
)  # and corners


def _mark(pen: Any, x: float, y: float, colour: str, corners: int, size: int = 8) -> None:
    if corners:
        pen.regular_polygon((x, y, size * (2 if colour == BREACH else 1)), corners, fill=colour)
    for turn in () if corners else (size, -size):
        pen.line([(x - size, y - turn), (x + size, y + turn)], colour, 3)


def sketch(run: Run, path: Path) -> None:
    scenario, world = run.scenario, run.scenario.world
    arrays = read_arrays(run.folder, max(round(run.summary["duration"] / scenario.dt / SAMPLES), 1))
    areas = [(world.protected, PROTECTED), *((area, SAFE) for area in world.safe_areas)]
    rims = [np.add(area.center, side * area.radius) for area, _ in areas for side in (-1, 1)]
    shown = np.vstack([*rims, *(arrays[team][..., :2].reshape(-1, 2) for team in ("attackers", "defenders"))])
    middle, scale = (
        (shown.min(0) + shown.max(0)) / 2,
        (np.subtract((WIDTH, HEIGHT), 2 * MARGIN) / np.ptp(shown, axis=0)).min(),
    )
    image, font = Image.new("RGB", (WIDTH, HEIGHT), "white"), ImageFont.load_default(26)
    pen = ImageDraw.Draw(image, "RGBA")

    def at(places: Any) -> list[float]:
        pixels = (np.reshape(places, (-1, 2)) - middle) * (scale, -scale) + (WIDTH / 2, HEIGHT / 2)
        return pixels.clip(-1e6, 1e6).ravel().tolist()

    for obstacle in world.obstacles:
        pen.polygon(at(obstacle.polygon), SOLID)
    if world.fence:
        pen.line(at([*world.fence, world.fence[0]]), "#777777", 2)
    for area, colour in areas:
        pen.ellipse(at(np.add(area.center, np.multiply(area.radius, [(-1, 1), (1, -1)]))), colour + "40", colour, 2)
    for team, colour in (("defenders", DEFENDER), ("attackers", ATTACKER)):
        for flown in arrays[team][..., :2].swapaxes(0, 1):
            pen.line(at(flown), colour + "90", 2)
    strings = arrays["strings"]
    for tick in strings[np.linspace(0, len(strings) - 1, NETS).astype(int), 0] if len(strings) else ():
        for ends in arrays["defenders"][
            np.abs(arrays["t"] - tick * scenario.dt).argmin(), strings[strings[:, 0] == tick, 1:], :2
        ]:
            pen.line(at(ends), STRING, 3)
    for x, y in map(at, arrays["defenders"][-1, :, :2]):
        _mark(pen, x, y, DEFENDER, 12, 6)
    for start, end, status in zip(*arrays["attackers"][[0, -1], :, :2], arrays["attacker_status"][-1], strict=True):
        for (x, y), (_, colour, corners) in ((at(start), MARKS[0]), (at(end), MARKS[status])):
            _mark(pen, x, y, colour, corners)
    for top in (0, HEIGHT - BAND):
        pen.rectangle((0, top, WIDTH, top + BAND), "white")
    for k, (label, colour, corners) in enumerate((("defender", DEFENDER, 12), *MARKS)):
        _mark(pen, 600 + 220 * k, HEIGHT - 40, colour, corners)
        pen.text((625 + 220 * k, HEIGHT - 40), label, STRING, font, "lm")
    metres = 10 ** math.floor(math.log10(WIDTH / 5 / scale))
    pen.line([(40, HEIGHT - 30), (40 + metres * scale, HEIGHT - 30)], STRING, 4)
    pen.text((40, HEIGHT - 40), f"{metres:g} m", STRING, font, "lb")
    pen.text((WIDTH / 2, 40), " ".join(verdict(run).split()), STRING, ImageFont.load_default(32), "mm")
    image.reduce(2).save(path, compress_level=1)
