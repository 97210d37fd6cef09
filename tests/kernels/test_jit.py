import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spark_mst
from spark_mst.kernels.jit import KERNEL_FOLDERS

PACKAGE = Path(spark_mst.__file__).parent
HEAD = "from spark_mst.kernels.jit import kernel\n"
CALLER = f"{HEAD}from spark_mst.kernels.callee import callee\n@kernel\ndef caller():\n    return callee()\n"
PROGRAM = "from spark_mst.kernels.caller import caller; print(caller(), len(caller.stats.cache_hits))"


@pytest.fixture
def kernels(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "spark_mst", ignore=shutil.ignore_patterns("__pycache__")) / "kernels"


def printed(kernels, program):
    return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=kernels.parents[1], text=True).split()


def test_a_cached_kernel_is_reused_until_one_that_it_calls_changes(kernels):
    (kernels / "caller.py").write_text(CALLER)
    (kernels / "callee.py").write_text(f"{HEAD}@kernel\ndef callee():\n    return 1\n")
    assert [printed(kernels, PROGRAM), printed(kernels, PROGRAM)] == [["1", "0"], ["1", "1"]]
    (kernels / "callee.py").write_text(f"{HEAD}@kernel\ndef callee():\n    return 2\n")
    assert printed(kernels, PROGRAM) == ["2", "0"]


def test_a_cache_that_names_a_module_which_has_moved_is_passed_over(kernels):
    program = "from spark_mst.kernels import first, {0}; print(first.first({0}.Pair(7, 8)))"
    (kernels / "first.py").write_text(f"{HEAD}@kernel\ndef first(pair):\n    return pair.one\n")
    (kernels / "old.py").write_text("from collections import namedtuple\nPair = namedtuple('Pair', 'one other')\n")
    assert printed(kernels, program.format("old")) == ["7"]
    (kernels / "old.py").rename(kernels / "new.py")
    assert printed(kernels, program.format("new")) == ["7"]


def test_kernels_lie_only_in_the_folders_that_the_cache_watches():
    holders = {
        path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py") if "kernel\ndef " in path.read_text()
    }
    assert holders == set(KERNEL_FOLDERS)
