"""The measurements as the tables of the docs page."""

import platform
import re
from pathlib import Path
from statistics import geometric_mean, median

import numba
import numpy as np

from benchmarks.markdown import table
from benchmarks.solver.measuring import Measurements
from benchmarks.solver.runs import EFFORTS, METHODS, Run
from benchmarks.solver.scenarios import best_known


def blocks(data: Measurements) -> dict[str, str]:
    sections = (machine, targets, examples, drops, contests, sizes, replans, scans)
    return {section.__name__: section(data) for section in sections}


def machine(data: Measurements) -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"One core of {named[1] if named else platform.machine()}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, Numba {numba.__version__}. **T = {1e3 * data.yardstick:.0f} ms.** "
        f"Drops are from `--drop-seed {data.drop_seed}`."
    )


def targets(data: Measurements) -> str:
    names, unit = list(best_known()), data.yardstick
    standard, thorough = ([_shares(data, name, effort) for name in names] for effort in ("standard", "thorough"))
    mean, least = geometric_mean(share for shares in standard for share in shares), min(map(min, standard))
    rows = [
        ("`standard`: geometric mean at least 99.5 %, none under 98 %", f"{_share(mean)}, least {_share(least)}"),
        ("`thorough`: none under 99.9 %", f"least {_share(min(map(min, thorough)))}"),
    ]
    met = [mean >= 0.995 and least >= 0.98, min(map(min, thorough)) >= 0.999]
    for effort, share, allowed in (("standard", 0.99, 1.0), ("quick", 0.9, 0.1)):
        least, slowest = (
            min(_shares(data, "paper_stt", effort)),
            max(r.seconds for r in data.examples["paper_stt", effort]),
        )
        wanted = f"`{effort}` on paper_stt, every seed: at least {100 * share:g} % in {allowed:g} T"
        rows.append((wanted, f"least {_share(least)}, slowest {slowest / unit:.3f} T"))
        met.append(least >= share and slowest <= allowed * unit)
    slowest, weight = max(r.seconds for r in data.examples["large", "standard"]), data.sizes["large", ""].peak_megabytes
    rows.append(("`standard` on large: 50 T and 500 MB", f"{slowest / unit:.1f} T, {weight:.0f} MB"))
    met.append(slowest <= 50 * unit and weight < 500)
    growth = max(each.value.seconds / data.sizes[name, ""].value.seconds for (name, _), each in data.sizes.items())
    weight = max(each.peak_megabytes for each in data.sizes.values())
    rows.append(
        ("Ten times the users, PAs or length: 15 times the time, 500 MB", f"{growth:.1f} times, {weight:.0f} MB")
    )
    met.append(growth <= 15 and weight < 500)
    gaps = {name: median(r.gap for r in data.examples[name, "standard"]) for name in names}
    middle, sat, saa = median(gaps.values()), gaps["paper_sat"], gaps["paper_saa"]
    rows.append(
        ("Certified gap: median 5 %; 15 % on paper_sat and paper_saa", f"{_gap(middle)}; {_gap(sat)} and {_gap(saa)}")
    )
    met.append(middle <= 0.05 and max(sat, saa) <= 0.15)
    speed, quality = _replan_medians([pair for pairs in data.replans.values() for pair in pairs])
    rows.append(
        ("A re-plan: 5 times faster than a cold solve, within 1 % of it", f"{speed:.1f} times, {_share(quality)}")
    )
    met.append(speed >= 5 and quality >= 0.99)
    delay, weight = (
        max(each.value for each in data.cancels.values()),
        max(each.peak_megabytes for each in data.cancels.values()),
    )
    rows.append(("A cancel at the largest size: about a second", f"at most {delay:.2f} s, in {weight:.0f} MB"))
    met.append(delay <= 1.25)
    compiled = sum(each.compilations for each in [*data.memory.values(), *data.sizes.values()])
    rows.append(("A second start compiles nothing", f"{compiled} compilations"))
    met.append(compiled == 0)
    return table(
        ["Target", "Measured", "Met"], ([*row, "yes" if ok else "**no**"] for row, ok in zip(rows, met, strict=True))
    )


def examples(data: Measurements) -> str:
    rows = []
    for name in best_known():
        cells = [name]
        for effort in EFFORTS:
            shares, seconds = _shares(data, name, effort), median(r.seconds for r in data.examples[name, effort])
            cells += [f"{100 * min(shares):.2f} to {100 * max(shares):.2f}", f"{seconds / data.yardstick:.3g}"]
        rows.append([*cells, _gap(median(r.gap for r in data.examples[name, "standard"]))])
    return table(["Scenario", *(f"`{e}` ({unit})" for e in EFFORTS for unit in ("%", "T")), "Gap at `standard`"], rows)


def drops(data: Measurements) -> str:
    every = [drop for kind in data.drops.values() for drop in kind]
    rows = []
    for effort in EFFORTS:
        shares = [drop[effort].objective / max(r.objective for r in drop.values()) for drop in every]
        gaps, slowest = (
            [drop[effort].gap for drop in every],
            max(drop[effort].seconds for drop in data.drops["paper_stt"]),
        )
        figures = (_share(geometric_mean(shares)), _share(min(shares)), _gap(median(gaps)), _gap(max(gaps)))
        rows.append([f"`{effort}`", *figures, f"{slowest / data.yardstick:.3g}"])
    header = ["Geometric mean", "Least", "Median gap", "Widest gap", "Slowest drop like paper_stt (T)"]
    return table([f"{len(every)} drops", *header], rows)


def contests(data: Measurements) -> str:
    def cell(run: Run) -> str:
        return f"{run.objective / 1e6:.1f} in {run.seconds / data.yardstick:.3g} T"

    rows = [[name, *(cell(runs[method]) for method in METHODS)] for name, runs in data.contests.items()]
    memory = ["Process peak on paper_stt", *(f"{data.memory[method].peak_megabytes:.0f} MB" for method in METHODS)]
    return table(
        ["Mbit/J", *(method if " " in method or "-" in method else f"`{method}`" for method in METHODS)],
        [*rows, memory],
    )


def sizes(data: Measurements) -> str:
    return table(
        ["Scenario", "Time (T)", "Times the original", "Process peak (MB)", "Gap"],
        (
            [
                f"{name}, ten times the {grown}" if grown else name,
                f"{each.value.seconds / data.yardstick:.3g}",
                f"{each.value.seconds / data.sizes[name, ''].value.seconds:.1f}",
                f"{each.peak_megabytes:.0f}",
                _gap(each.value.gap),
            ]
            for (name, grown), each in data.sizes.items()
        ),
    )


def replans(data: Measurements) -> str:
    medians = {name: _replan_medians(pairs) for name, pairs in data.replans.items()}
    return table(
        ["Scenario", "Times faster", "Share of the cold result"],
        ([name, f"{speed:.1f}", _share(quality)] for name, (speed, quality) in medians.items()),
    )


def scans(data: Measurements) -> str:
    return table(
        [
            "Scenario",
            "Users on",
            "Candidates a second",
            "Gflop/s",
            f"Share of the {data.peak_flops / 1e9:.0f} Gflop/s peak",
        ],
        (
            [
                name,
                f"{users}",
                f"{rate / 1e6:.0f} million",
                f"{flops / 1e9:.0f}",
                f"{100 * flops / data.peak_flops:.0f} %",
            ]
            for name, (users, rate, flops) in data.scans.items()
        ),
    )


def _shares(data: Measurements, name: str, effort: str) -> list[float]:
    best = best_known()[name]
    return [run.objective / best for run in data.examples[name, effort]]


def _replan_medians(pairs: list[tuple[Run, Run]]) -> tuple[float, float]:
    speed = median(cold.seconds / warm.seconds for cold, warm in pairs)
    return speed, median(warm.objective / cold.objective for cold, warm in pairs)


def _share(value: float) -> str:
    return f"{100 * value:.2f} %"


def _gap(value: float) -> str:
    return f"{100 * value:.1f} %"
