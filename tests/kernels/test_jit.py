import shutil
import subprocess
import sys
from pathlib import Path

import spark_mst
from spark_mst.kernels.jit import KERNEL_FOLDERS

PACKAGE = Path(spark_mst.__file__).parent
HEAD = "from spark_mst.kernels.jit import kernel\n"
CALLER = f"{HEAD}from spark_mst.kernels.callee import callee\n@kernel\ndef caller():\n    return callee()\n"
PROGRAM = "from spark_mst.kernels.caller import caller; print(caller(), len(caller.stats.cache_hits))"


def test_a_cached_kernel_is_reused_until_one_that_it_calls_changes(tmp_path):
    kernels = shutil.copytree(PACKAGE, tmp_path / "spark_mst", ignore=shutil.ignore_patterns("__pycache__")) / "kernels"
    (kernels / "caller.py").write_text(CALLER)

    def result_and_hits():
        return subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, text=True).split()

    (kernels / "callee.py").write_text(f"{HEAD}@kernel\ndef callee():\n    return 1\n")
    assert [result_and_hits(), result_and_hits()] == [["1", "0"], ["1", "1"]]
    (kernels / "callee.py").write_text(f"{HEAD}@kernel\ndef callee():\n    return 2\n")
    assert result_and_hits() == ["2", "0"]


def test_kernels_lie_only_in_the_folders_that_the_cache_watches():
    holders = {
        path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py") if "kernel\ndef " in path.read_text()
    }
    assert holders == set(KERNEL_FOLDERS)
