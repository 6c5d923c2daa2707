"""From residues back to exact numbers, confirmed by primes that took no part."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import Array
from qintegral.errors import AccuracyError

SPARE_PRIMES = 2
"""A wrong number passes both with a chance of about 2^−44, or less for larger primes."""

_MARGIN = 2**20
"""How much smaller than the modulus a fraction must be before it is tried."""


_SAMPLE = 1009
"""A large array is tried on so many of its entries first."""


def reconstruct(residues: Mapping[int, Array], guess: int) -> tuple[Array, int] | None:
    """The numerators and the denominator with these residues, or None if the last primes do not confirm them.

    `guess` is a first denominator. It is enlarged for as long as the largest numerator looks like a fraction.
    """
    primes = list(residues)[:-SPARE_PRIMES]
    modulus, denominator = math.prod(primes), guess
    if (size := residues[primes[0]].size) > 4 * _SAMPLE:
        places = np.linspace(0, size - 1, _SAMPLE).astype(int)
        sample = reconstruct({p: values.ravel()[places] for p, values in residues.items()}, guess)
        if sample is None:
            return None
        denominator = sample[1]
    while True:
        digits = _digits(residues, denominator)
        largest = np.abs(digits[len(primes) - 1]).argmax()
        factor = _hidden_denominator(_integers(digits[:, largest, None], primes)[0], modulus)
        if factor == 1 or denominator * factor > guess * modulus:
            break
        denominator *= factor
    if digits[len(primes) :].any():
        return None
    if math.gcd(denominator, modulus) > 1:  # such a factor hides whatever that prime said
        raise unconfirmed()
    return _integers(digits, primes).reshape(residues[primes[0]].shape), denominator


def unconfirmed() -> AccuracyError:
    """The error for residues that belong to no one number."""
    return AccuracyError(
        "Spare primes did not confirm the result, so a residue is wrong. "
        "Run the job again; if it fails again, please report this as a fault."
    )


def _digits(residues: Mapping[int, Array], factor: int) -> Array:
    """Garner's centred digits of x times `factor`: it equals d_0 + p_0 (d_1 + p_1 (d_2 + …)) modulo every p.

    The last digits are zero exactly when the integer that the others spell agrees with the last primes too.
    """
    digits = np.empty((len(residues), next(iter(residues.values())).size))
    primes = list(residues)
    for i, (p, values) in enumerate(residues.items()):
        digits[i] = values.ravel()
        *places, last = accumulate(primes[:i], lambda place, prime, p=p: place * prime % p, initial=1)  # type: ignore[misc]
        inverse = pow(last, -1, p)
        weights = modular.residues([*(-place * inverse for place in places), factor % p * inverse], p)
        digits[i] = modular.matmul(weights[None], digits[: i + 1], p)[0]
    return digits


def _integers(digits: Array, primes: Sequence[int]) -> Array:
    """The Python integers that the digits of these primes spell. Two digits at a time fit an int64."""
    integers, nonzero = np.zeros(digits.shape[1], dtype=object), digits.any(axis=0)
    if not nonzero.all():
        integers[nonzero] = _integers(digits[:, nonzero], primes)
        return integers
    for i in reversed(range(0, len(primes), 2)):
        pair = digits[i] + primes[i] * digits[i + 1] if i + 1 < len(primes) else digits[i]
        integers *= math.prod(primes[i : i + 2])
        integers += pair.astype(np.int64)
    return integers


def _hidden_denominator(residue: int, modulus: int) -> int:
    """The q of a conspicuously simple fraction with this residue, or 1: Monagan's maximal quotient."""
    best, largest = 1, _MARGIN
    previous, remainder, before, q = modulus, abs(residue), 0, 1
    while remainder:
        quotient = previous // remainder
        if quotient > largest:
            best, largest = q, quotient
        previous, remainder, before, q = remainder, previous % remainder, q, before + quotient * q
    return best
