"""Quality against time on the paper's scenario."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.figure_style import COLOURS, GREY, MARKERS, house_style, save
from benchmarks.solver.measuring import Measurements
from benchmarks.solver.runs import EFFORTS, RIVALS


def draw(data: Measurements, path: Path) -> None:
    with house_style():
        figure = Figure(figsize=(9, 4.4), layout="constrained")
        axes = figure.subplots()
        for effort, marker in zip(EFFORTS, MARKERS, strict=False):
            runs = data.examples["paper_stt", effort]
            seconds, values = [run.seconds for run in runs], [run.objective / 1e6 for run in runs]
            axes.plot(seconds, values, marker, color=COLOURS[0], ms=7, label=f"search, {effort}")
        for method, colour in zip(("penalty_ao", *RIVALS), COLOURS[1:], strict=True):
            for seed, run in enumerate(data.examples["paper_stt", method]):
                times, best = np.array([*run.history, (run.seconds, 0)]).T
                label = None if seed else method
                axes.step(times, np.maximum.accumulate(best) / 1e6, where="post", color=colour, label=label)
        bound = min(run.objective / (1 - run.gap) for run in data.examples["paper_stt", "thorough"]) / 1e6
        axes.axhline(bound, color=GREY, linestyle="--", linewidth=1, label="certified bound")
        axes.axvline(data.yardstick, color=GREY, linestyle=":", linewidth=1, label="T")
        axes.set(xscale="log", xlabel="Time (s)", ylabel="Energy efficiency (Mbit/J)", ylim=(0, 1.08 * bound))
        axes.set(title="The paper's scenario (STT): one mark or line for each seed", xlim=(2e-3, None))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        save(figure, path)
