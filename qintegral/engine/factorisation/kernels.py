"""The source of the factorisation's compiled kernels. `plain` says what they compute.

Arrays arrive as bare pointers. Their rows hold `groups` vectors of 16 samples, and one group is done at a time.
"""

from qintegral.arithmetic.arrays import WIDTH
from qintegral.jobs.lanes import Pointer, load, reduce, store, zeros


def run(
    stop: Pointer,
    starts: Pointer,
    terms: Pointer,
    outputs: Pointer,
    inputs: Pointer,
    results: Pointer,
    slots: Pointer,
    input_count: int,
    sum_count: int,
    output_count: int,
    groups: int,
    p: float,
) -> None:
    """slot[input_count + k] = Σ w · slot[a] · slot[b], over the terms of sum k."""
    for group in range(groups):
        if stop[0]:
            return
        for k in range(input_count):
            store(slots, k, load(inputs, k * groups + group))
        for k in range(sum_count):
            total = zeros()
            for term in range(3 * starts[k], 3 * starts[k + 1], 3):
                total += load(slots, terms[term + 1]) * float(terms[term]) * load(slots, terms[term + 2])
            store(slots, input_count + k, reduce(total, p))
        for k in range(output_count):
            store(results, k * groups + group, load(slots, outputs[k]))


def sweep(
    stop: Pointer,
    vectors: Pointer,
    weights: Pointer,
    table: Pointer,
    up: Pointer,
    down: Pointer,
    state: Pointer,
    local: Pointer,
    count: int,
    vector_count: int,
    weight_count: int,
    enters_down: int,
    sites: int,
    levels: int,
    ups: int,
    downs: int,
    groups: int,
    p: float,
) -> None:
    """(x, y) → (a x + b y, c x + d y) for each pair at each site. `state` holds the up states, then the down ones."""
    size, length = 4 * sites * levels, downs if enters_down else ups
    for group in range(groups):
        for v in range(count):
            if stop[0]:
                return
            if v < weight_count:
                for k in range(size):
                    store(local, k, load(weights, (v * size + k) * groups + group))
            for i in range(ups + downs + 1):
                store(state, i, zeros())
            for i in range(length):
                store(state, enters_down * ups + i, load(vectors, (v % vector_count * length + i) * groups + group))
            for site in range(sites):
                for i in range(ups):
                    j, k = ups + table[2 * (site * ups + i)], 4 * (site * levels + table[2 * (site * ups + i) + 1])
                    x = load(state, i)
                    if j == ups + downs:
                        store(state, i, reduce(load(local, k) * x, p))
                    else:
                        y = load(state, j)
                        store(state, i, reduce(load(local, k) * x + load(local, k + 1) * y, p))
                        store(state, j, reduce(load(local, k + 2) * x + load(local, k + 3) * y, p))
            for i in range(ups):
                store(up, (v * ups + i) * groups + group, load(state, i))
            for i in range(downs):
                store(down, (v * downs + i) * groups + group, load(state, ups + i))


def invert(stop: Pointer, rows: Pointer, size: int, groups: int, p: float) -> None:
    """Gauss–Jordan in place, without exchanges. A pivot that vanishes leaves a row of zeros."""
    width = groups * WIDTH
    for i in range(size):
        inverse, square, exponent = 1.0, rows[i * width + i], int(p) - 2
        while exponent:
            inverse = reduce(inverse * square, p) if exponent % 2 else inverse
            square, exponent = reduce(square * square, p), exponent // 2
        rows[i * width + i] = 1.0
        for k in range(i * groups, (i + 1) * groups):
            store(rows, k, reduce(load(rows, k) * inverse, p))
        for j in range(size):
            if j != i:
                factor, rows[j * width + i] = rows[j * width + i], 0.0
                for k in range(groups):
                    store(
                        rows,
                        j * groups + k,
                        reduce(load(rows, j * groups + k) - load(rows, i * groups + k) * factor, p),
                    )
