"""Km against search time, as an SVG. Needs the `bench` extra."""

from itertools import cycle
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter


def save_plot(path: Path, km_by_seconds: dict[str, dict[float, float]], best_km: dict[str, float]) -> None:
    """Draw a line for each problem, and its best known total as a dotted line of the same colour."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, points), marker in zip(km_by_seconds.items(), cycle("os^Dv")):
        (line,) = axes.plot(list(points), list(points.values()), marker=marker, label=name)
        if name in best_km:
            axes.axhline(best_km[name], color=line.get_color(), linestyle=":", linewidth=1)
    seconds = sorted({given for points in km_by_seconds.values() for given in points})
    axes.set_xscale("log")
    axes.set_xticks(seconds, [f"{given:g}" for given in seconds])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Seconds of search", ylabel="km a week (dotted: best known)")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "taarp"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
