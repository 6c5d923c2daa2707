"""The partial-trace sum rules, and the elements that they and the symmetries leave independent.

Tracing out the last site gives P(u+, l+) + P(u-, l-) = P(u, l). Given the smaller matrix, each rule ties
two symmetry classes together, so the rules are the edges of a graph on the classes. One value fixes a whole
component of that graph. The emptiness probability supplies it for the diagonal, and a component with an
odd cycle fixes itself.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from qintegral.errors import InputError
from qintegral.inputs.arguments import ordered, shown
from qintegral.inputs.spins import Element, allowed, index, parse_pair
from qintegral.symmetry.relations import allowed_elements, appendix_order, graph_size, holding, orbit

if TYPE_CHECKING:
    import networkx
    import sympy

_AGREEMENT = 1e-6


def independent_elements(n: int, *, spin_reversal: bool = True) -> list[Element]:
    """The elements on n sites that fix all others, given the smaller matrices and the emptiness probability.

    In a field, pass `spin_reversal=False`.

    >>> independent_elements(3)
    [('-++', '++-')]
    """
    graph = _rules(graph_size(n), holding(spin_reversal))
    import networkx

    free = [
        min(component, key=appendix_order)
        for component in networkx.connected_components(graph)
        if ("+" * n, "+" * n) not in component and networkx.is_bipartite(graph.subgraph(component))
    ]
    return sorted(free, key=appendix_order)


def rebuild_matrix(elements: Mapping[Element, Any], emptiness: Sequence[Any]) -> sympy.Matrix:
    """The full matrix on n = len(emptiness) sites, from the relations alone.

    `emptiness` lists P(1), …, P(n). `elements` holds an independent set for every length from 2 to n. Spin
    reversal is assumed only if they are too few to do without it.

    >>> from sympy import Rational
    >>> rebuild_matrix({("-+", "+-"): Rational(-5, 16)}, [Rational(1, 2), Rational(1, 8)])[1, :]
    Matrix([[0, 3/8, -5/16, 0]])
    """
    if not isinstance(elements, Mapping):
        raise InputError(f"elements must map pairs (upper, lower) to values, not {shown(elements)}.")
    given = [(parse_pair(pair), _number(value)) for pair, value in elements.items()]
    probabilities = [_number(value) for value in ordered(emptiness, "emptiness", "[P(1), P(2)]")]
    n = graph_size(len(probabilities))
    given += [(("+" * k, "+" * k), value) for k, value in enumerate(probabilities, start=1)]
    try:
        return _rebuild(n, given, holding(spin_reversal=False))
    except _TooFewError:
        if abs(probabilities[0].evalf() - 0.5) > _AGREEMENT:
            raise
    return _rebuild(n, given, holding())


class _TooFewError(InputError):
    pass


def _rebuild(n: int, given: list[tuple[Element, Any]], relations: tuple[str, ...]) -> sympy.Matrix:
    import sympy

    values = {("", ""): sympy.Integer(1)}
    for k in range(1, n + 1):
        known = [(_class(pair, relations), value) for pair, value in given if len(pair[0]) == k and allowed(*pair)]
        values = _propagate(_rules(k, relations), known, values)
    matrix = sympy.zeros(2**n)
    for element, value in values.items():
        for upper, lower in orbit(element, relations):
            matrix[index(upper), index(lower)] = value
    return matrix


def _class(element: Element, relations: tuple[str, ...]) -> Element:
    return min(orbit(element, relations), key=appendix_order)


@lru_cache(maxsize=20)
def _rules(n: int, relations: tuple[str, ...]) -> networkx.Graph:
    """The graph of classes. The values at the two ends of an edge add up to the smaller element `total`."""
    import networkx

    classes: dict[Element, Element] = {}
    for element in allowed_elements(n):
        if element not in classes:
            classes.update(dict.fromkeys(orbit(element, relations), _class(element, relations)))
    graph = networkx.Graph()
    graph.add_nodes_from(classes.values())
    for upper, lower in allowed_elements(n - 1) if n > 1 else [("", "")]:
        graph.add_edge(*(classes[upper + spin, lower + spin] for spin in "+-"), total=_class((upper, lower), relations))
    return graph


def _propagate(
    graph: networkx.Graph, known: list[tuple[Element, Any]], smaller: Mapping[Element, Any]
) -> dict[Element, Any]:
    """Walk each component from an unknown x at its root, then solve any one remaining condition for x."""
    import networkx

    def total(a: Element, b: Element) -> Any:
        return smaller[graph.edges[a, b]["total"]]

    values = {}
    for component in networkx.connected_components(graph):
        root = min(component, key=appendix_order)
        sign, offset = {root: 1}, {root: 0}
        for a, b in networkx.bfs_edges(graph, root):
            sign[b], offset[b] = -sign[a], total(a, b) - offset[a]
        roots = [sign[a] * (value - offset[a]) for a, value in known if a in component] + [
            sign[a] * (total(a, b) - offset[a] - offset[b]) / 2 for a, b in graph.edges(component) if sign[a] == sign[b]
        ]
        if not roots:
            raise _TooFewError(f"The given values do not fix the element {root}. Add it to the elements.")
        if any(abs((x - roots[0]).evalf(20)) > _AGREEMENT for x in roots):
            raise InputError(f"The given values disagree on the element {root}. Take them from one model.")
        values.update({a: offset[a] + sign[a] * roots[0] for a in component})
    return values


def _number(value: object) -> sympy.Expr:
    import sympy

    try:
        number = sympy.sympify(value, strict=True)  # strict: text is refused, never evaluated
    except sympy.SympifyError:
        number = None
    if not isinstance(number, sympy.Expr) or not number.is_number:
        raise InputError(f"{shown(value)} is not a number. Give SymPy numbers, fractions or floats.")
    return number
