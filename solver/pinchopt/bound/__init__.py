"""Proofs about a problem: how good any deployment can be, and when none meets the minimum rates."""

from pinchopt.bound.certificate import Proof, certify, infeasibility, warm_up

__all__ = ["Proof", "certify", "infeasibility", "warm_up"]
