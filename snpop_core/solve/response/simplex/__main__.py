"""Compile the network simplex ahead of time, so that the first large solve after an install does not wait."""

from snpop_core.solve.control import Clock
from snpop_core.solve.response.simplex.program import wait_for_compiler

wait_for_compiler(Clock())
