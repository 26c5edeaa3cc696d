"""Proofs about a problem: how good any deployment can be, and when none meets the minimum rates.

docs/certificate.md gives the mathematics.
"""

from pinchopt.bound.certificate import certify, warm_up
from pinchopt.bound.targets import Proof, infeasibility

__all__ = ["Proof", "certify", "infeasibility", "warm_up"]
