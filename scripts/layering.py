"""Checks which folder includes which. Includes run one way, as the table in docs/architecture.md has it."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# The public headers that only describe data, and so may be seen from below the renderer.
VALUES = [
    f"rastrum/{name}.hpp" for name in ("camera", "device", "error", "frame", "image", "limits", "options", "scene")
]
# Each layer with all that lie below it. The folders of one processor are named where they are allowed.
SIMD = ["simd/"]
DEVICE = [*SIMD, "device/*", *VALUES]
GEOMETRY = [*DEVICE, "geometry/*", "geometry/packed/"]
RULES = [*GEOMETRY, "raster/rules/"]
RASTER = [*RULES, "raster/surface/", "raster/*"]
KERNELS = [*RASTER, "shade/*", "lift/*", "gradients/*"]
CUDA_RASTER = ["device/cuda/", "geometry/cuda/", "raster/cuda/"]
HOST = [*RASTER, "shade/layers.hpp", "rastrum/", "checks.hpp"]
ENGINE = [*HOST, *KERNELS, "backends/*", "scene/", "render/"]
# The public API, and the tables from which flags and names follow.
FRONT_END = ["rastrum/", "shade/layers.hpp", "raster/lens_models.hpp"]

# What the sources of a folder may include, beside each other. The first folder that fits counts.
MAY_INCLUDE = {
    "include/rastrum/": [],
    "kernels/simd/": [],
    "kernels/device/cuda/": DEVICE,
    "kernels/device/": DEVICE,
    "kernels/geometry/cuda/": [*GEOMETRY, "device/cuda/"],
    "kernels/geometry/packed/": GEOMETRY,
    "kernels/geometry/": GEOMETRY,
    "kernels/raster/rules/": GEOMETRY,
    "kernels/raster/surface/": RULES,
    "kernels/raster/reference/": RASTER,
    "kernels/raster/cpu/": RASTER,
    "kernels/raster/cuda/": [*RASTER, *CUDA_RASTER],
    "kernels/raster/": RASTER,
    "kernels/shade/cpu/": [*RASTER, "shade/*", "raster/cpu/"],
    "kernels/shade/cuda/": [*RASTER, "shade/*", "device/cuda/"],
    "kernels/shade/": RASTER,
    "kernels/lift/cpu/": [*RASTER, "lift/*"],
    "kernels/lift/cuda/": [*RASTER, "lift/*", "device/cuda/"],
    "kernels/lift/": RASTER,
    "kernels/gradients/cpu/": [*RASTER, "gradients/*", "raster/cpu/"],
    "kernels/gradients/cuda/": [*RASTER, "gradients/*", "device/cuda/"],
    "kernels/gradients/": RASTER,
    "kernels/backends/cuda/": [*KERNELS, *CUDA_RASTER, "shade/cuda/", "lift/cuda/", "gradients/cuda/", "backends/*"],
    "kernels/backends/": [*KERNELS, "raster/cpu/", "raster/reference/", "shade/cpu/"],
    "src/scene/": HOST,
    "src/camera/": [*HOST, "scene/"],
    "src/render/": ENGINE,
    "src/lift/": ENGINE,
    "src/ops/": ENGINE,
    "src/selftest/": [*ENGINE, "ops/factory.hpp", "io/output_file.hpp"],
    "src/prepare/": [*HOST, "io/*", "io/models/formats.hpp", "io/prepared/", "scene/"],
    "src/io/images/": [*HOST, "io/*"],
    "src/io/models/": [*HOST, "io/*", "io/images/", "io/prepared/", "scene/"],
    "src/io/prepared/": [*HOST, "io/*"],
    "src/io/cameras/": [*HOST, "io/*", "io/images/", "camera/"],
    "src/io/lifted/": [*HOST, "io/*", "io/models/ply_writer.hpp"],
    "src/io/": HOST,
    "src/cli/": FRONT_END,
    "src/python/": [*FRONT_END, "cli/run.hpp"],
    # It merges the visibility buffers of many processes, and reads shares of files.
    "src/mpi/": [*ENGINE, "cli/", "io/models/", "shade/cpu/resolve.hpp"],
    "src/": ["rastrum/", "checks.hpp"],
    "samples/": ["rastrum/"],
}


def is_allowed(header: str, allowed: str) -> bool:
    """A folder's name allows all below it; with a star, only its own files."""
    return header.rpartition("/")[0] == allowed[:-2] if allowed.endswith("*") else header.startswith(allowed)


def faults_of(path: str, text: str) -> list[str]:
    folder = next((folder for folder in MAY_INCLUDE if path.startswith(folder)), None)
    if folder is None or path.rpartition("/")[0] + "/" != folder:
        return [f"{path}: its folder has no row in scripts/layering.py"]
    allowed = [folder.partition("/")[2] + "*", *MAY_INCLUDE[folder]]
    return [
        f"{path}: {folder} may not include {header}"
        for header in re.findall(r'^#include "(.*)"', text, re.MULTILINE)
        if not any(is_allowed(header, each) for each in allowed)
    ]


def main() -> None:
    faults = [
        fault
        for top in ("include", "kernels", "src", "samples")
        for path in sorted((ROOT / top).rglob("*"))
        if path.suffix in (".cpp", ".hpp", ".cu", ".cuh")
        for fault in faults_of(str(path.relative_to(ROOT)), path.read_text())
    ]
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main()
