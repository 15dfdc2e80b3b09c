"""Keyed random numbers from Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011).

The generator is a function, not a stream: its counter is a person's 128-bit key, with the draw's
number mixed into the low bits, and its key is the draw's purpose. So a draw never depends on who
else is simulated, or in what order.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from natality.jit import helper, inline

DEATH, CANDIDATE, PAST_BIRTH, CHILD = map(np.int64, (1, 2, 3, 4))
"""Purposes. As NumPy integers they share one compiled version of each pass."""
PAST_CANDIDATE, MOVE, AFTER_BIRTH, EMIGRATION, ARRIVAL, ENTRY = map(np.int64, range(5, 11))
WHOLE_WORD = np.int64(0xFFFFFFFF)

_HALF, _MASK = np.uint64(32), np.uint64(0xFFFFFFFF)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_WEYL = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
_ONE, _MANTISSA = np.uint64(0x3FF0000000000000), np.uint64(0x000FFFFFFFFFFFFF)
_ROOT_HALF, _TWO_TO_52 = np.uint64(0x3FE6A09E667F3BCD), np.uint64(0x4330000000000000)
_LOG_2 = float(np.log(2))


@inline
def _round(words: Any, key0: Any, key1: Any) -> Any:
    """Words are 32 bits wide, held in 64, which is the form that vector units multiply."""
    first, second = (words[0] & _MASK) * _MULTIPLIERS[0], (words[2] & _MASK) * _MULTIPLIERS[1]
    return (second >> _HALF) ^ words[1] ^ key0, second, (first >> _HALF) ^ words[3] ^ key1, first


@inline
def _joined(words: Any) -> tuple[Any, Any]:
    return (words[3] << _HALF) | (words[2] & _MASK), (words[1] << _HALF) | (words[0] & _MASK)


@inline
def _philox_pair(one: Any, other: Any, key0: Any, key1: Any) -> Any:
    """Two (high, low) counters at once, so that each fills the waits of the other's rounds."""
    first = one[1], one[1] >> _HALF, one[0], one[0] >> _HALF
    second = other[1], other[1] >> _HALF, other[0], other[0] >> _HALF
    for _ in range(10):
        first, second = _round(first, key0, key1), _round(second, key0, key1)
        key0, key1 = key0 + _WEYL[0], key1 + _WEYL[1]
    return _joined(first), _joined(second)


@inline
def philox(high: Any, low: Any, key0: Any, key1: Any) -> tuple[Any, Any]:
    return _philox_pair((high, low), (high, low), key0, key1)[0]


@intrinsic
def _reinterpret(typing_context: Any, value: Any) -> Any:
    """The bits of a double as an integer, or the reverse."""
    result = types.uint64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value), generate


@inline
def to_uniform(bits: Any) -> float:
    """Strictly between 0 and 1, from the top 52 bits."""
    return _reinterpret((bits >> np.uint64(12)) | _ONE) - (1 - 2.0**-53)


@inline
def log(value: float) -> float:
    """The logarithm to a relative 1e-15, in a form that vectorises, unlike the library's.

    With value = m 2^e and m within a factor √2 of 1, log m = 2 artanh((m − 1) / (m + 1)).
    """
    shifted = _reinterpret(value) + (_ONE - _ROOT_HALF)
    exponent = _reinterpret((shifted >> np.uint64(52)) | _TWO_TO_52) - (2.0**52 + 1023)
    mantissa = _reinterpret((shifted & _MANTISSA) + _ROOT_HALF)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    fourth = square * square
    even = 1 + fourth * (1 / 5 + fourth * (1 / 9 + fourth * (1 / 13 + fourth * (1 / 17))))
    odd = 1 / 3 + fourth * (1 / 7 + fourth * (1 / 11 + fourth * (1 / 15 + fourth * (1 / 19))))
    return exponent * _LOG_2 + 2 * ratio * (even + square * odd)


@inline
def to_exponential(bits: Any) -> float:
    return -log(to_uniform(bits))


@inline
def to_uniforms(bits: Any) -> tuple[float, float]:
    """Two, of 32 bits each."""
    return to_uniform(bits & ~_MASK), to_uniform(bits << _HALF)


@helper
def derive_keys(lanes: Any, count: int, purpose: Any, word_mask: Any) -> None:
    """Put in the child columns the key that each lane derives for its word and this purpose."""
    key0, key1 = np.uint64(purpose), np.uint64(purpose) >> _HALF
    half = np.int64(np.uint32(_padded(count) >> 1))
    for k in range(half):
        j = np.uint32(k + half)
        one, other = _philox_pair(
            (lanes.high[k], lanes.low[k] ^ np.uint64(lanes.word[k] & word_mask)),
            (lanes.high[j], lanes.low[j] ^ np.uint64(lanes.word[j] & word_mask)),
            key0,
            key1,
        )
        lanes.child_high[k], lanes.child_low[k] = one
        lanes.child_high[j], lanes.child_low[j] = other


@inline
def _padded(count: int) -> int:
    """Whole vectors. Working on a few unused lanes is quicker than finishing one by one."""
    return (count + 7) & ~7


@helper
def draw(lanes: Any, count: int, purpose: Any, word_mask: Any) -> None:
    """A derived key for each lane, and an exponential from its high half."""
    derive_keys(lanes, count, purpose, word_mask)
    for k in range(_padded(count)):
        lanes.exponential[k] = to_exponential(lanes.child_high[k])
