"""Optimise pinching-antenna systems. Importing this loads neither Numba nor SciPy; solving does."""

from pinchopt.baselines import baseline
from pinchopt.errors import InfeasibleError, InvalidInputError, MinRateUnmetError, PinchoptError, SolveError
from pinchopt.evaluation import evaluate
from pinchopt.mapping import coverage
from pinchopt.models import Coverage, Deployment, Evaluation, Performance, Progress, Result, Scenario, Validation
from pinchopt.solving import solve, warm_up
from pinchopt.studies import run_study
from pinchopt.validation import validate
from pinchopt.version import __version__

__all__ = [
    "Coverage",
    "Deployment",
    "Evaluation",
    "InfeasibleError",
    "InvalidInputError",
    "MinRateUnmetError",
    "Performance",
    "PinchoptError",
    "Progress",
    "Result",
    "Scenario",
    "SolveError",
    "Validation",
    "__version__",
    "baseline",
    "coverage",
    "evaluate",
    "run_study",
    "solve",
    "validate",
    "warm_up",
]
