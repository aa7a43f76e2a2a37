"""What the parts of the benchmark share: running programs, making their inputs, and printing tables."""

import functools
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

BUILD = Path("build")
BUNNY = "/usr/share/glmark2/models/bunny.obj"
VIEW = ("--eye", "0,0.3,3.2", "--target", "0,0,0", "--device", "cpu")
SCRATCH = tempfile.TemporaryDirectory()


def run(*words: object) -> str:
    return subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, text=True, check=True).stdout


def measure(*words: object) -> dict[str, Any]:
    return dict(json.loads(run(BUILD / "benchmarks/rastrum-benchmark", *words)))


def seconds(*words: object, repeats: int = 3) -> float:
    """The median time of a whole process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run(*words)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


@functools.cache
def mesh_file(scene: str, extension: str = "ply") -> Path:
    path = Path(SCRATCH.name) / f"{scene}.{extension}"
    run(BUILD / "benchmarks/rastrum-benchmark", "write", scene, path)
    return path


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def table(heads: str, rows: Iterable[Iterable[object]]) -> None:
    """A column of None, as that of AVX2 where the processor has nothing wider, is left out."""
    columns = [column for column in zip(heads.split(" | "), *rows, strict=True) if column[1] is not None]
    head, *body = zip(*columns, strict=True)
    for line in (head, ["---"] * len(head), *body):
        print("| " + " | ".join(map(cell, line)) + " |")
    print(flush=True)
