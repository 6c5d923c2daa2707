"""The model that a command line asks for."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, TypeVar

from qintegral.cli.sweep import Point
from qintegral.errors import InputError, TooLargeError
from qintegral.inputs.anisotropy import parse_anisotropy
from qintegral.inputs.arguments import optional_digits
from qintegral.models.exact import Model
from qintegral.models.numeric import NumericModel, parse_accuracy
from qintegral.states.state import parse_state

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10


def answer(question: Callable[[Any], _Result], point: Point, options: Namespace, executor: Executor | None) -> _Result:
    """Ask the exact model where there is one, unless the options call for numbers; and otherwise the numerical one."""
    shared = {"workers": options.workers, "max_memory": options.max_memory}
    shared |= {"executor": executor, "cache_dir": options.cache}
    nu, delta, accuracy = point.get("nu"), point.get("delta"), _accuracy(options)
    anisotropy = parse_anisotropy(nu, delta)
    state = parse_state(0, point.get("temperature", 0), point.get("field", 0), point.get("length"))  # type: ignore[arg-type]
    is_isotropic = anisotropy.nu == 0
    if state.is_plain and not options.numerical and (anisotropy.m or (is_isotropic and options.tol is None)):
        try:
            return question(Model(nu, delta=delta, **shared))
        except TooLargeError as error:
            if options.tol is None and options.digits is None and not is_isotropic:
                raise TooLargeError(
                    f"{error} For numbers in place of closed forms, add --numerical or --tol."
                ) from None
            refusal = error
        try:
            return question(NumericModel(**point, **accuracy, **shared))
        except TooLargeError:
            raise refusal from None
    return question(NumericModel(**point, **accuracy, **shared))


def _accuracy(options: Namespace) -> dict[str, Any]:
    """The model's tolerance leaves room to round the result to a last digit that is within --tol."""
    is_for_a_measure = options.tol is not None and getattr(options, "digits_of_measure", False)
    tol, digits = parse_accuracy(options.tol, None if is_for_a_measure else optional_digits(options.digits))
    if tol is None:
        return {"digits": digits}
    return {"tol": max(0.29 * 10.0 ** math.floor(math.log10(min(tol, 0.01)) + 1e-9), min(tol, 2.9e-15))}


@contextmanager
def open_executor(address: str | None) -> Iterator[Executor | None]:
    """The Dask cluster at this address, if there is one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. In the project's folder, run: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with 'dask scheduler'."
        ) from error
    with client:
        yield client.get_executor()
