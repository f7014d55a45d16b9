"""Embeds a figure's font in its SVG file, so that the text looks the same where that font is not installed."""

import base64
import html
import io
import re

from fontTools import subset
from matplotlib import font_manager

FAMILY = "DejaVu Sans"  # Matplotlib's default, which it ships


def with_font(svg: str) -> str:
    """The SVG with the glyphs of its text as a web font."""
    text = html.unescape("".join(re.findall(r">([^<]+)</(?:text|tspan)>", svg)))
    options = subset.Options(flavor="woff")
    options.drop_tables += ["FFTM"]  # FontForge's timestamps, which the subsetter would warn of
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=text)
    file = io.BytesIO()
    with subset.load_font(str(font_manager.findfont(FAMILY)), options) as font:
        subsetter.subset(font)
        subset.save_font(font, file, options)
    data = base64.b64encode(file.getvalue()).decode()
    rule = f"@font-face {{font-family: '{FAMILY}'; src: url(data:font/woff;base64,{data})}}"
    return svg.replace("<defs>", f'<defs>\n  <style type="text/css">{rule}</style>', 1)
