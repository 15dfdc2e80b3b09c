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
def own_factor(calls: Array, state: tuple[float, ...], fault: Floats) -> float:
    """The product of the own rules in force. A bad factor is noted in `fault` and gives 0."""
    product = 1.0
    for index in range(len(calls)):
        call = calls[index]
        if call.begins <= state[0] < call.ends and (call.group < 0 or call.group == state[5]):
            factor = _call(call.address, state)
            if not 0 <= factor <= call.bound:
                fault[0], fault[1] = index + 1, factor
                for argument in range(ARGUMENTS):
                    fault[2 + argument] = state[argument]
                return 0.0
            product *= factor
    return product
