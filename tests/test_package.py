import ast
import re
import subprocess
import sys
from pathlib import Path

import qintegral
from qintegral import limits

ROOT = Path(__file__).parents[1]
ROWS = {"identities": 1, "symmetry": 1, "sum_rules": 1, "engine": 2, "density": 3, "models": 4, "report": 5, "cli": 6}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qintegral"):
            yield from (f"{node.module}.{alias.name}".split(".")[1] for alias in node.names)


def test_imports_run_one_way():
    for file in (ROOT / "qintegral").rglob("*.py"):
        place = file.relative_to(ROOT / "qintegral").parts[0].removesuffix(".py")
        if not place.startswith("__"):
            assert all(ROWS.get(name, 0) <= ROWS.get(place, 0) for name in imported(file)), file


def test_a_small_job_loads_nothing_heavy_and_changes_no_settings():
    code = """
import gc, os, sys, warnings
import flint, numpy, scipy.sparse
state = lambda: (flint.ctx.prec, sys.get_int_max_str_digits(), dict(os.environ), numpy.geterr(), gc.get_threshold())
before = state()
import qintegral, threading
qintegral.Model(nu="1/3").density_matrix(6)
assert state() == before and threading.active_count() == 1
print([name for name in ("matplotlib", "distributed", "numba", "llvmlite", "sympy", "networkx") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_manual_has_every_public_name_and_limit():
    manual = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    classes = qintegral.Model, qintegral.NumericModel, qintegral.DensityMatrix
    names = {*qintegral.__all__, *(name for kind in classes for name in dir(kind) if not name.startswith("_"))}
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []
    assert [name for name, value in vars(limits).items() if name.isupper() and f"{value:,}" not in manual] == []
