"""Runs clang-tidy on every C++ source of a build, the kernels as the emulator compiles them.

clang-tidy spends its time on the headers, so it gets each target's sources as one file.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each has a main(), or macros that must not reach other files.
ALONE = re.compile(r"scan\.cu|stb\.cpp|absent\.cpp|/samples/|/release/|/benchmarks/(benchmark|counts)|/fuzz/")
# From this line on, a source reads the rules with a vector in each lane.
FOR_EACH_TARGET = "#undef HWY_TARGET_INCLUDE"
KEPT_FLAGS = re.compile(r"-(I|D|std=)")


def sources_of(entry: dict[str, str]) -> list[str]:
    if "/Unity/" not in entry["file"]:
        return [entry["file"]]
    return re.findall(r'#include "(.*)"', Path(entry["file"]).read_text())


def flags_of(entry: dict[str, str]) -> list[str]:
    words = shlex.split(entry["command"])
    flags = [word for word in words if KEPT_FLAGS.match(word)]
    for word, value in pairwise(words):
        if word in ("-isystem", "-include"):
            flags += [word, value]
    return flags


def gather_units(build: Path) -> dict[str, tuple[list[str], list[str]]]:
    units: dict[str, tuple[list[str], list[str]]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        target = re.findall(r"CMakeFiles/([^/]+)\.dir", entry["command"])[0]
        if target in ("rastrum_cuda", "nanobind-static", "rastrum-emulated"):
            continue
        for source in sources_of(entry):
            name = "-".join(Path(source).parts[-3:]) if ALONE.search(source) else target
            if FOR_EACH_TARGET in Path(source).read_text():
                name = f"simd-{Path(source).relative_to(ROOT).parts[1]}"
            units.setdefault(name, ([], flags_of(entry)))[0].append(source)
    # What this build has no use for.
    seen = {source for sources, _ in units.values() for source in sources}
    for path in (*ROOT.glob("[ks]*/**/*absent.cpp"), *ROOT.glob("tests/consumer/*.cpp")):
        if str(path) not in seen:
            units.setdefault("spare", ([], units["rastrum_io"][1]))[0].append(str(path))
    return units


def scalar_includes(source: str) -> list[str]:
    """Of a SIMD source. They must come before any such source has changed what a lane is."""
    head, is_simd, _ = Path(source).read_text().partition(FOR_EACH_TARGET)
    return re.findall(r'#include "(.*)"', head) if is_simd else []


def check(build: Path, name: str, sources: list[str], flags: list[str]) -> bool:
    unit = build / "tidy" / f"{name}.cpp"
    files = [*(header for source in sources for header in scalar_includes(source)), *sources]
    unit.write_text("".join(f'#include "{file}"  // NOLINT\n' for file in files))
    options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^{re.escape(str(ROOT))}/[a-z]"]
    # One SIMD target has all of the text but the few lines of another's look-ups.
    compile_options = [*flags, "-DHWY_COMPILE_ONLY_STATIC", "-w"]
    done = subprocess.run(
        ["clang-tidy", *options, unit, "--", *compile_options], capture_output=True, text=True, check=False
    )
    print(done.stdout, end="")
    return done.returncode == 0


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    (build / "tidy").mkdir(exist_ok=True)
    units = sorted(gather_units(build).items(), key=lambda unit: -len(unit[1][0]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda unit: check(build, unit[0], *unit[1]), units))
    print(f"clang-tidy: {passed.count(False)} of {len(passed)} groups of files have findings")
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
