"""The exact full matrix against its targets. `--long` adds the runs of minutes; `--plan` only estimates larger ones."""

import sys

from process import header, prepare, row, script

from qintegral.engine.blocks import matrix_blocks
from qintegral.engine.contraction import cost
from qintegral.jobs import machine

# m, n, and the target in seconds
SHORT = [(3, 6, 1), (3, 10, 2), (3, 11, None), (3, 12, 15), (4, 7, 5), (4, 8, 5), (4, 9, 60), (5, 7, 5), (5, 8, 5)]
SHORT += [(5, 9, 60), (6, 7, 10), (7, 7, 10), (12, 5, 5), (100, 2, 5)]
LONG = [(3, 13, 180), (3, 14, 1800), (4, 10, 1200), (5, 10, 1200)]


def run_all():
    prepare()
    header("ν", "n", "seconds", "target", "growth from n − 1", "peak MB", "estimated MB for the job")
    times = {}
    for m, n, target in sorted(SHORT + LONG * ("--long" in sys.argv)):
        run = script(f"Model(nu='1/{m}', progress=False).density_matrix({n})")
        times[m, n] = run.seconds
        growth = f"{run.seconds / times[m, n - 1]:.1f}" if (m, n - 1) in times else ""
        estimate = cost.estimate(matrix_blocks(m, n)).memory(machine.cores()) / 1e6
        row(f"1/{m}", n, f"{run.seconds:.3g}", target or "", growth, f"{run.megabytes:.0f}", f"{estimate:.0f}")


def plan():
    header("n", "tasks", "longest task", "largest task", "core-hours in all", "result and residues")
    for n in (15, 16):
        blocks = matrix_blocks(3, n)
        total, longest = cost.estimate(blocks), machine.time_text(max(map(cost.task_seconds, blocks)))
        tasks, hours = sum(map(cost.expected_primes, blocks)), f"{total.seconds / 3600:.2g}"
        row(n, tasks, longest, machine.size_text(total.task), hours, machine.size_text(total.kept))


plan() if "--plan" in sys.argv else run_all()
