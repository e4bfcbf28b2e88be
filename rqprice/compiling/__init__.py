"""Plain functions that run as Python for a few items, and compiled by numba for many.

Marking a function costs nothing: numba is imported only once a `Kernel` has enough to do.
"""

from rqprice.compiling.kernels import Kernel
from rqprice.compiling.marks import anywhere, by_kind, compilable, compiled_as, vectorised, where

__all__ = ["Kernel", "anywhere", "by_kind", "compilable", "compiled_as", "vectorised", "where"]
