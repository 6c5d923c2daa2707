"""Exact density matrices, correlators and entanglement of the spin-1/2 XXZ chain."""

from qintegral.arithmetic.digits import evaluate
from qintegral.density.matrix import DensityMatrix, load
from qintegral.errors import AccuracyError, InputError, QIntegralError, TooLargeError
from qintegral.models.exact import Model
from qintegral.models.numeric import NumericModel, open_chain_energy
from qintegral.report.exports import export
from qintegral.symmetry.relations import relate, symmetry_graph
from qintegral.symmetry.sum_rules import independent_elements, rebuild_matrix

__version__ = "1.1.0"

__all__ = [
    "AccuracyError",
    "DensityMatrix",
    "InputError",
    "Model",
    "NumericModel",
    "QIntegralError",
    "TooLargeError",
    "evaluate",
    "export",
    "independent_elements",
    "load",
    "open_chain_energy",
    "rebuild_matrix",
    "relate",
    "symmetry_graph",
]
