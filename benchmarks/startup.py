"""How long a second process takes, once the compiled kernels are cached."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RUN = ["run", "points.csv", "--engine", "local", "--output", "tree.csv", "--overwrite"]
CASES = [(["--help"], 0.5), (RUN, 2), ([*RUN, "--epsilon", "0.1"], 2)]
REPEATS = 5


def median_seconds(arguments: list[str], folder: str) -> float:
    seconds = []
    for _ in range(1 + REPEATS):
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds[1:]))


def main() -> None:
    print("| Command, on 1,000 points | Time | Over `import numba, pyarrow` | Target |\n|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        points = np.random.default_rng(0).random((1000, 2))
        np.savetxt(Path(folder, "points.csv"), points, delimiter=",", header="x,y", comments="")
        imports = median_seconds(["-c", "import numba, pyarrow"], folder)
        for arguments, target in CASES:
            seconds = median_seconds(["-m", "spark_mst", *arguments], folder)
            shown = " ".join(word for word in arguments if word not in ("--output", "tree.csv", "--overwrite"))
            print(f"| `{shown}` | {seconds:.2f} s | {seconds / imports:.1f}× | {target} s |", flush=True)


if __name__ == "__main__":
    main()
