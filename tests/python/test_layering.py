import runpy

import pytest
from helpers import ROOT

faults_of = runpy.run_path(str(ROOT / "scripts/layering.py"))["faults_of"]


@pytest.mark.parametrize(
    ("path", "header", "faults"),
    [
        ("kernels/backends/backend.hpp", "rastrum/options.hpp", 0),
        ("kernels/backends/backend.hpp", "rastrum/renderer.hpp", 1),
        ("kernels/device/memory.hpp", "geometry/meshlets.hpp", 1),
        ("kernels/raster/cpu/tile.cpp", "shade/resolve.hpp", 1),
        ("kernels/geometry/meshlets.cpp", "device/cuda/check.hpp", 1),
        ("kernels/raster/cpu/bin.cpp", "backends/cuda.hpp", 1),
        ("src/python/module.cpp", "cli/commands.hpp", 1),
        ("src/io/text.cpp", "io/binary.hpp", 0),
        ("src/io/text.cpp", "io/models/reading.hpp", 1),
        ("src/new/file.cpp", "rastrum/scene.hpp", 1),
    ],
)
def test_the_lint_finds_an_include_that_runs_the_wrong_way(path, header, faults):
    assert len(faults_of(path, f'#include "{header}"\n')) == faults
