"""Matrices at Δ = 1 in closed form. What has been found is remembered."""

from collections.abc import Sequence

import numpy as np

from qintegral import limits
from qintegral.arithmetic import zeta
from qintegral.density import sectors
from qintegral.density.kinds import ZetaNumbers
from qintegral.density.matrix import DensityMatrix
from qintegral.engine import assembly
from qintegral.errors import TooLargeError
from qintegral.jobs import driver
from qintegral.jobs.options import Options
from qintegral.jobs.plan import refusal

Sites = tuple[int, ...]


class Heisenberg:
    """The ground state of the infinite isotropic chain."""

    def __init__(self, options: Options) -> None:
        self._options = options
        one_site = DensityMatrix(ZetaNumbers(denominator=2), (0,), [np.ones((1, 1, 1), dtype=object)] * 2)
        self._found: dict[Sites, DensityMatrix] = {(0,): one_site}

    def matrices(self, site_sets: Sequence[Sites]) -> list[DensityMatrix]:
        """The matrices of ascending sites from 0, in one job."""
        from qintegral.engine.factorisation import closed_form

        for sites in site_sets:
            if sites not in self._found and (whole := self._found.get(_stretch(sites))):
                self._found[sites] = whole.partial_trace(sites)
        missing = sorted(set(site_sets) - self._found.keys(), key=lambda sites: -sites[-1])
        for sites in missing:
            if self._obstacle(sites):
                raise self.too_large(sites[-1] + 1, len(sites))
        answers = driver.solve_all(list(map(closed_form.plan, missing)), self._options)
        for sites, (blocks, denominator) in zip(missing, answers, strict=True):
            trace = sectors.trace(blocks)
            assembly.require(trace[0] == denominator and not trace[1:].any(), "trace")
            used = np.flatnonzero(sum((block != 0).sum(axis=(1, 2)) for block in blocks))
            basis = tuple(zeta.monomials(sites[-1] + 1)[k] for k in used)
            self._found[sites] = DensityMatrix(ZetaNumbers(basis, denominator), sites, [x[used] for x in blocks])
        return [self._found[sites] for sites in site_sets]

    def too_large(self, n: int, size: int) -> TooLargeError:
        """The refusal of so many sites in a stretch of n."""

        def typical(k: int) -> Sites:
            return *range(min(size, k, limits.SITES) - 1), k - 1

        what, reason = "A correlator" if size == 2 else "The density matrix", self._obstacle(typical(n))
        return refusal(what, n, reason or "is too large", lambda k: not self._obstacle(typical(k)), distance=size == 2)

    def _obstacle(self, sites: Sites) -> str | None:
        from qintegral.engine.factorisation import closed_form

        if sites[-1] >= limits.FIT_SITES:
            return f"is past the limit of {limits.FIT_SITES} sites"
        return closed_form.plan(sites).cost.obstacle(self._options)


def _stretch(sites: Sites) -> Sites:
    return tuple(range(min(sites[-1], limits.SITES) + 1))
