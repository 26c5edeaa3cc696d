"""Rerun the paper's numerical section, draw its figures and judge its claims: `python -m benchmarks.reproduce`."""
