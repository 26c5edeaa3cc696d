"""Every measurement of one run of the benchmark."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import pinchopt
from benchmarks.solver import scenarios
from benchmarks.solver.runs import EFFORTS, METHODS, RIVALS, Apart, Run, apart, cancel_delay, run, yardstick
from benchmarks.solver.scan_kernel import ScanRate, peak_flops, scan_rate
from benchmarks.solver.scenarios import Json, example

SEEDS = {"quick": 10, "standard": 5, "thorough": 2}
PAPER_DROPS = 5
"""Every other example gets one."""
CONTESTS = ("paper_stt", "paper_saa", "hall_los")
RIVAL_SECONDS = 5.0
REPLANS = 7


@dataclass
class Measurements:
    drop_seed: int
    yardstick: float = 0.0
    peak_flops: float = 0.0
    examples: dict[tuple[str, str], list[Run]] = field(default_factory=lambda: defaultdict(list))
    drops: dict[str, list[dict[str, Run]]] = field(default_factory=lambda: defaultdict(list))
    contests: dict[str, dict[str, Run]] = field(default_factory=lambda: defaultdict(dict))
    memory: dict[str, Apart] = field(default_factory=dict)
    sizes: dict[tuple[str, str], Apart] = field(default_factory=dict)
    replans: dict[str, list[tuple[Run, Run]]] = field(default_factory=lambda: defaultdict(list))
    cancels: dict[tuple[str, float], Apart] = field(default_factory=dict)
    scans: dict[str, ScanRate] = field(default_factory=dict)

    def steps(self) -> Iterator[Callable[[], None]]:
        draw = random.Random(self.drop_seed)
        yield self._measure_machine
        for name in scenarios.best_known():
            yield partial(self._solve_example, name)
            for _ in range(PAPER_DROPS if name == "paper_stt" else 1):
                yield partial(self._solve_drop, name, scenarios.fresh_drop(example(name), draw))
        for name in CONTESTS:
            yield partial(self._contest, name, example(name))
            drop = scenarios.fresh_drop(example(name), draw)
            yield partial(self._contest, f"drop like {name}", drop)
        for method in METHODS:
            yield partial(self._weigh, method)
        for name in ("paper_stt", "large"):
            for grown, scenario in ({"": example(name)} | scenarios.tenfold(example(name))).items():
                yield partial(self._scale, name, grown, scenario)
        for name in ("paper_stt", "paper_sat", "paper_saa", "paper_min_rate", "hall_los", "factory_rician"):
            yield partial(self._replan, name, draw)
        yield self._cancel

    def _measure_machine(self) -> None:
        pinchopt.solve(example("paper_stt"))
        self.yardstick, self.peak_flops = yardstick(), peak_flops()
        self.scans = {name: scan_rate(example(name)) for name in ("paper_stt", "large")}

    def _solve_example(self, name: str) -> None:
        for effort in EFFORTS:
            self.examples[name, effort] = [run(example(name), effort, seed) for seed in range(SEEDS[effort])]

    def _solve_drop(self, name: str, scenario: Json) -> None:
        self.drops[name].append({effort: run(scenario, effort) for effort in EFFORTS})

    def _contest(self, name: str, scenario: Json) -> None:
        self.contests[name] = {method: run(scenario, method, 0, RIVAL_SECONDS) for method in METHODS}
        if name == "paper_stt":
            for method in RIVALS:
                more = [run(scenario, method, seed, RIVAL_SECONDS) for seed in (1, 2)]
                self.examples[name, method] = [self.contests[name][method], *more]
            self.examples[name, "penalty_ao"] = [self.contests[name]["penalty_ao"]]

    def _weigh(self, method: str) -> None:
        self.memory[method] = apart(run, example("paper_stt"), method, 0, 1.0)

    def _scale(self, name: str, grown: str, scenario: Json) -> None:
        self.sizes[name, grown] = apart(run, scenario, "standard")

    def _replan(self, name: str, draw: random.Random) -> None:
        start = pinchopt.solve(example(name)).deployment.model_dump()
        for _ in range(REPLANS):
            moved = scenarios.after_a_step(example(name), draw, 0.5)
            self.replans[name].append(
                (run(moved, "standard"), run(scenarios.with_solver(moved, start=start), "standard"))
            )

    def _cancel(self) -> None:
        for objective in ("energy_efficiency", "max_min_rate"):
            for after in (0.0, 1.0, 4.0):
                self.cancels[objective, after] = apart(cancel_delay, scenarios.largest(objective), after)
