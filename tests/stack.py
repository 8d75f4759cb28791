"""Spares deep calls a cost of CPython's.

It keeps frames in blocks of 16 kB, and gives a block back to the system as soon as it is empty. Queries and
templates cross a block's edge thousands of times a second, and each time memory is mapped and unmapped.
"""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def on_roomy_stack(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Calls `function`, with one block for all the frames below it."""
    return function(*args, **kwargs)


# Blocks grow by doubling, so a frame of just over 256 kB leaves as much again for those that follow.
on_roomy_stack.__code__ = on_roomy_stack.__code__.replace(co_stacksize=2**15)
