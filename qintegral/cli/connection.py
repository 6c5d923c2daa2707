"""The model that a command line asks for."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from qintegral.errors import InputError
from qintegral.inputs.anisotropy import parse_anisotropy
from qintegral.models.exact import Model
from qintegral.models.numeric import NumericModel

_CONNECT_SECONDS = 10


@contextmanager
def open_model(options: Namespace) -> Iterator[Model | NumericModel]:
    """The exact model if ν = 1/m, and otherwise the numerical one."""
    shared = {"nu": options.nu, "delta": options.delta, "workers": options.workers, "max_memory": options.max_memory}
    if parse_anisotropy(options.nu, options.delta).m is not None:
        with _executor(options.scheduler) as executor:
            yield Model(**shared, executor=executor, cache_dir=options.cache)
    elif options.cache or options.scheduler:
        raise InputError("--cache and --scheduler serve exact jobs, and this nu is not 1/m. Leave them out.")
    else:
        yield NumericModel(**shared, tol=options.tol)


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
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
