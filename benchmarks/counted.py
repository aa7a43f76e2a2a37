"""What the CUDA kernels do, counted under the emulator and in nvcc's output. None of it is a time."""

import argparse
import json
from pathlib import Path
from typing import Any

import ptx
from measuring import BUILD, SCRATCH, mesh_file, run, table

import rastrum


def count(scene: str | Path, *flags: str) -> Any:
    return json.loads(run(BUILD / "benchmarks/rastrum-counts", scene, *flags))


def cuda(_: argparse.Namespace) -> None:
    scenes = ("bunny", "scan-1m", "pipes", "pipes-any", "fans")
    counts = [count(scene) for scene in scenes]
    drawing = ("draw_triangles", "deal_rows", "draw_samples", "draw_lone_samples")
    phases = (*drawing, "test_triangles")
    cost = ptx.instructions_a_turn(ptx.compile_to_ptx("kernels/raster/cuda/raster.cu"), ptx.HOT_KERNEL, phases)
    for c in counts:
        # The tile kernel's instructions are not counted, so this holds only where it has next to nothing to do.
        is_small = c["tile_turns"] * 32 < 0.05 * c["lane_turns"]
        c["instructions"] = 32 * sum(c[phase] * cost[phase] for phase in drawing) / c["candidates"] if is_small else ""
        c["turns"] = c["lane_turns"] / c["candidates"]
        c["atomic_share"] = c["atomics"] / c["samples"]
        c["active_lanes"] = 32 * c["samples"] / c["lane_turns"]
    names = {
        "warps": "warps with pixels to draw in the hot kernel",
        "longest_turns": "the most turns of its pixel loop in one slice",
        "instructions": "instructions to set up, deal and draw, for each pixel of the triangles' boxes",
        "turns": "lanes' turns in all pixel loops, for each such pixel",
        "active_lanes": "active lanes in those loops",
        "atomic_share": "atomics for each of their samples",
        "bytes_distinct": "geometry bytes a triangle, culling off: the 32-byte sectors touched",
        "id_bytes": "id bytes on top",
        "bytes_with_culling": "geometry bytes a triangle, culling on",
        "launches": "kernels and memsets",
        "occupancy_queries": "occupancy queries",
        "allocations": "allocations",
        "host_waits": "host waits",
    }
    table("a steady frame | " + " | ".join(scenes), ((name, *(c[key] for c in counts)) for key, name in names.items()))
    table("phase | PTX instructions a turn", ((phase, round(cost[phase])) for phase in phases))
    changes = count("scan-1m", "--changes")
    table(
        "scan-1m, after | bytes uploaded | allocations | host waits",
        ((change, *figures) for change, figures in changes.items()),
    )
    table(
        "ptxas | hot kernel's registers | with a lens | shared bytes | spilled bytes",
        (
            (name, *ptx.resources("kernels/raster/cuda/raster.cu", name))
            for name in ("sm_75", "sm_89", "sm_90", "sm_120")
        ),
    )


def cuda_scale(_: argparse.Namespace) -> None:
    """How the work grows with the scene."""
    views = {scene: count(scene, "--work") for scene in ("scan-1m-zoomed", "scan-71m-zoomed")}
    views["field"] = count("field", "--culling")
    names = {
        "meshlets": "meshlets",
        "pixels": "covered pixels",
        "read": "meshlets, or slices of them, that are read",
        "culling_loads": "warp-wide loads in culling",
        "loads": "in all kernels",
        "launches": "kernels",
    }
    table(
        "a view | " + " | ".join(views),
        ((name, *(v.get(key, "") for v in views.values())) for key, name in names.items()),
    )
    file = Path(SCRATCH.name) / "paging.rastrum"
    rastrum.prepare(mesh_file("scan-71m"), file)
    paging = count(file, "--paging")
    names = {
        "for_depth": "all that depth needs",
        "for_pictures": "all that a lit picture needs",
        "hierarchy": "in a quarter of that: the hierarchy",
        "first_view": "a first zoomed picture",
        "second_view": "the next, turned by a twentieth of its width",
    }
    table(
        "prepared scan-71m | MB uploaded | bytes a triangle",
        ((name, paging[key] / 1e6, paging[key] / paging["triangles"]) for key, name in names.items()),
    )
