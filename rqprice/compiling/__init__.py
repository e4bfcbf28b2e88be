"""Optional just-in-time compilation: functions run as Python on small jobs, with numba on large.

The decorators only register functions. A `Kernel` imports numba once its workload justifies the
cost of loading or compiling machine code.
"""

from rqprice.compiling.kernels import Kernel
from rqprice.compiling.marks import anywhere, by_kind, compilable, compiled_as, vectorised, where

__all__ = ["Kernel", "anywhere", "by_kind", "compilable", "compiled_as", "vectorised", "where"]
