"""`search`, the default solver: iterated local search over positions, on the dual uplink."""

from pinchopt.search.strategy import search

__all__ = ["search"]
