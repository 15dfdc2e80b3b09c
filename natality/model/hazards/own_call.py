"""Call compiled own rules from a kernel.

A kernel gets each rule as the address of a C function. That keeps the kernel's cached code
independent of the rule, which is never cached on disk.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from natality.arrays import Array, Floats
from natality.jit import inline

CALL = np.dtype(
    [
        ("address", np.int64),
        ("bound", np.float64),
        ("begins", np.float64),
        ("ends", np.float64),
        ("group", np.int64),
        ("number", np.int64),
    ]
)
"""Times count from the start of the run; group −1 is everyone."""
ARGUMENTS = 6
"""Time, age, parity, time since birth, has a son, and group: all as doubles."""


def no_fault() -> Floats:
    """Room for a fault: the rule's number from 1, its factor, and its arguments."""
    return np.zeros(2 + ARGUMENTS)


@intrinsic
def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * ARGUMENTS)
        unpacked = [builder.extract_value(values[1], index) for index in range(ARGUMENTS)]
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), unpacked)

    return types.float64(address, arguments), generate


@inline
def own_value(
    address: int, bound: float, number: int, state: tuple[float, ...], fault: Floats
) -> float:
    """A bad value is noted in `fault`, and gives 0."""
    value = _call(address, state)
    if 0 <= value <= bound:
        return value
    fault[0], fault[1] = number + 1, value
    for argument in range(ARGUMENTS):
        fault[2 + argument] = state[argument]
    return 0.0


@inline
def own_factor(calls: Array, state: tuple[float, ...], fault: Floats) -> float:
    """The product of the own birth rules in force."""
    product = 1.0
    for index in range(len(calls)):
        call = calls[index]
        if call.begins <= state[0] < call.ends and (call.group < 0 or call.group == state[5]):
            product *= own_value(call.address, call.bound, call.number, state, fault)
    return product
