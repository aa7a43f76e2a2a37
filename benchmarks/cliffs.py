"""Inputs that differ little from a cheap one, beside that one. Each job is a process, for its peak memory."""

import argparse
import functools
import json
import math
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measuring import BUNNY, mesh_file, run, table

import rastrum


def camera(size: tuple[int, int], z: float = 3.2, degrees: float = 40) -> rastrum.Camera:
    return rastrum.Camera.perspective(size, math.radians(degrees)).look_at((0, 0.3, z), (0, 0, 0))


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def picture(samples: int, pane_alpha: float) -> float:
    """A frame of the bunny behind one small triangle."""
    bunny = rastrum.load(BUNNY)
    pane, count = [(0, 0, 1), (0.3, 0, 1), (0, 0.3, 1)], len(bunny.vertices())
    scene = rastrum.Scene(
        np.vstack([bunny.vertices(), pane]),
        np.vstack([bunny.faces(), count + np.arange(3)]),
        materials=[rastrum.Material(), rastrum.Material(color=(0, 0, 1, pane_alpha), blend=True)],
        face_materials=np.append(np.zeros(len(bunny.faces()), int), 1),
    )
    draw = functools.partial(rastrum.Renderer(scene, "cpu").render, camera((4096, 4096)), samples=samples)
    return statistics.median(seconds_of(draw) for _ in range(5))


def texels(repeats: float, side: int) -> float:
    """A photo onto a texture of 50 triangles, each of which spans so many repeats of it."""
    random = np.random.default_rng(1)
    corners = np.tile([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)], (50, 1))
    vertices = np.column_stack([corners, np.zeros(150)]) + np.repeat(random.uniform(-1, 0, (50, 3)), 3, axis=0)
    scene = rastrum.Scene(vertices, np.arange(150).reshape(-1, 3), uv=corners * repeats)

    def work() -> None:
        lift = rastrum.Lift(rastrum.Renderer(scene, "cpu"), "texels", texture_size=(side, side))
        lift.add(camera((1920, 1080)), np.zeros((1080, 1920, 3), np.uint8))
        lift.result()

    return seconds_of(work)


def masks(path: str, degrees: float, votes: bool) -> float:
    """Draws the masks of two opposite views, and may then vote them onto the faces."""
    scene = rastrum.load(path)

    def work() -> None:
        renderer = rastrum.Renderer(scene, "cpu")
        lift = rastrum.Lift(renderer, "faces", "vote") if votes else None
        for view in (camera((1920, 1080), z, degrees) for z in (3.2, -3.2)):
            mask = renderer.render(view, "mask").mask
            if lift is not None:
                lift.add(view, mask.astype(np.uint8))
        if lift is not None:
            lift.result()

    return seconds_of(work)


def cliffs(_: argparse.Namespace) -> None:
    scan = str(mesh_file("scan-18m"))
    jobs: dict[str, tuple[object, ...]] = {
        "the bunny at 4096x4096, behind an opaque triangle": ("picture", 1, 1),
        "behind a translucent one": ("picture", 1, 0.5),
        "8 samples, behind an opaque one": ("picture", 8, 1),
        "8 samples, behind a translucent one": ("picture", 8, 0.5),
        "a photo onto 2048x2048 texels, half of them on 50 triangles": ("texels", 1, 2048),
        "all of them, with coordinates that repeat ten times": ("texels", 10, 2048),
        "half of 4096x4096": ("texels", 1, 4096),
        "preparing scan-18m, and drawing two masks": ("masks", scan, 40, False),
        "and voting them onto its faces": ("masks", scan, 40, True),
        "the same from two close views": ("masks", scan, 4, True),
    }
    table(
        "job | s | peak MB",
        ((name, *json.loads(run(sys.executable, Path(__file__), json.dumps(job)))) for name, job in jobs.items()),
    )


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    elapsed = globals()[name](*arguments)
    print(json.dumps([elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6]))
