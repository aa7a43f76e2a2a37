"""What nvcc makes of the hot kernel: the PTX instructions of each phase, by its line information, and its resources."""

import re
import subprocess
from collections import Counter
from collections.abc import Collection

NVCC = ("nvcc", "-std=c++20", "--fmad=false", "-DNDEBUG", "-Iinclude", "-Ikernels", "-diag-suppress=20012")
# The hot kernel for meshlets that keeps every fragment, by its mangled name: without a lens, and with one.
HOT_KERNEL, LENS_KERNEL = (
    rf"raster_kernel\w*MeshletSource\w*{grid}Grid\w*KeepAll" for grid in ("Regular", "Scattered")
)
PLACE = r"(\d+ \d+ \d+)"


def compile_to_ptx(source: str) -> str:
    words = [*NVCC, "-arch=sm_75", "-lineinfo", "-ptx", "-o", "/dev/stdout", source]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def function_names(ptx: str) -> dict[str, str]:
    """The mangled name behind each label of the debug strings."""
    section = ptx[ptx.index(".debug_str") :]
    return {
        label: bytes(int(byte) for byte in re.findall(r"\d+", numbers.replace(".b8", ""))).decode()
        for label, numbers in re.findall(r"(\$L__info_string\d+):\n((?:\.b8 .*\n)+)", section)
    }


def instructions_a_turn(ptx: str, kernel: str, phases: Collection[str]) -> dict[str, float]:
    """Each instruction goes to the innermost of `phases` that it was inlined from, or to "rest".

    Both sides of a branch count, as they do for a warp whose lanes disagree. The pixel loop is inlined twice, so
    a phase's instructions are divided by its depth tests, if it has any.
    """
    names = function_names(ptx)
    body = ptx.split(".entry ")[1:]
    lines = next(part for part in body if re.search(kernel, part.partition("(")[0])).partition("\n}\n")[0].splitlines()
    phase_at: dict[str, str] = {}
    phase = "rest"
    instructions: Counter[str] = Counter()
    depth_tests: Counter[str] = Counter()
    for line in map(str.strip, lines):
        if found := re.match(rf"\.loc\s+{PLACE}(?:, function_name (\S+), inlined_at {PLACE})?", line):
            place, label, caller = found.groups()
            own = [name for name in phases if f"{len(name)}{name}" in names.get(label, "")]
            phase = phase_at[place] = own[0] if own else phase_at.get(caller, "rest")
        elif line.endswith(";") and not line.startswith("."):
            instructions[phase] += 1
            depth_tests[phase] += line.startswith("atom.global.min")
    return {name: count / max(depth_tests[name], 1) for name, count in instructions.items()}


def resources(source: str, architecture: str) -> tuple[int, int, int, int]:
    """From ptxas: the registers without and with a lens, the most shared bytes, and all spilled bytes."""
    words = [*NVCC, f"-arch={architecture}", "-Xptxas=-v", "-cubin", "-o", "/dev/null", source]
    log = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    plain, lens = (
        int(re.findall(rf"entry function '\w*?{kernel}.*?Used (\d+) registers", log, re.DOTALL)[0])
        for kernel in (HOT_KERNEL, LENS_KERNEL)
    )
    shared, spilled = (map(int, re.findall(rf"(\d+) bytes {what}", log)) for what in ("smem", "spill"))
    return plain, lens, max(shared), sum(spilled)
