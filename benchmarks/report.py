"""Measures rastrum beside its peers, and prints Markdown tables. Every ratio is from one run on this machine."""

import argparse
import json
import shutil
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from cliffs import cliffs
from counted import cuda, cuda_scale
from measuring import BUILD, BUNNY, SCRATCH, VIEW, cell, measure, mesh_file, run, seconds, table
from prepared import prepared, vast

import rastrum

SCENES = {
    "bunny": "the Stanford bunny",
    "scan-1m": "the bunny, subdivided twice",
    "scan-7m": "subdivided three or four times",
    "scan-18m": "subdivided four times",
    "scan-71m": "subdivided five times",
    "shuffled": "three times, with its faces in random order",
    "inside": "three times, seen from within",
    "room": "a generated room with a scanner's noise, from within",
    "terrain": "a rough height field",
    "leaves": "loose triangles in a ball",
    "layers": "32 quads that each fill the image",
    "engine": "a CAD model of an engine",
    "pipes": "4,000 thin pipes along the axes",
    "pipes-any": "the same at any angle",
    "fans": "discs cut into needles",
    "field": "961 instances of scan-1m",
    "views": "1,000 views of the bunny at 128x128",
}


def draw_chart(results: list[dict[str, Any]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 5.6), layout="constrained")
    for key, name, color, marker in (
        ("frame_ms", "rastrum", "#c2410c", "o"),
        ("embree_ms", "Embree", "#2563eb", "D"),
        ("llvmpipe_ms", "llvmpipe", "#6b7280", "x"),
    ):
        axes.plot(
            [r[key] for r in results], [r["scene"] for r in results], marker, color=color, label=name, ms=8, mew=2
        )
    axes.set(xscale="log", xlabel="milliseconds, on a logarithmic scale; less is better")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.invert_yaxis()
    axes.grid(color="#e5e7eb")
    axes.spines[:].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def frames(options: argparse.Namespace) -> None:
    results: list[dict[str, Any]] = []

    def row(scene: str) -> tuple[object, ...]:
        results.append(r := measure("frames", scene))
        peer, ours = min(r["llvmpipe_ms"], r["embree_ms"]), r["frame_ms"]
        times = (float(r[key]) for key in ("frame_ms", "llvmpipe_ms", "embree_ms"))
        return scene, SCENES[scene], r["triangles"], *times, peer / ours, r.get("avx2_ms"), r["one_thread_ms"] / ours

    table(
        "scene | what | triangles | rastrum ms | llvmpipe ms | Embree ms | faster peer / rastrum | AVX2 ms | one thread / all",
        map(row, options.scenes),
    )
    print(
        f"rastrum on {results[0]['device']}. The pictures agree on {100 * min(r['agreement'] for r in results):.3f} % of covered pixels or more.\n"
    )
    table(
        "scene | prepare ms | Embree's build ms | build / prepare | prepared bytes a triangle",
        (
            (
                r["scene"],
                float(r["prepare_ms"]),
                float(r["embree_build_ms"]),
                r["embree_build_ms"] / r["prepare_ms"],
                r["prepared_bytes"] / r["triangles"],
            )
            for r in results
            if r["triangles"] > 10**6 and r["scene"] != "field"
        ),
    )
    if options.chart:
        draw_chart(results, options.chart)


def layers(_: argparse.Namespace) -> None:
    results = [measure("layers", scene) for scene in ("bunny", "scan-1m", "room")]
    scenes = " | ".join(r["scene"] for r in results)
    works = {
        "depth": "depth and ids",
        "lit": "a lit picture",
        "textured": "with a texture",
        "barycentrics": "barycentrics",
        "normals": "normals",
        "samples": "a lit picture of 8 samples",
        "lens": "depth through a lens",
        "lens_lit": "a lit picture through a lens",
        "new_lens": "depth through a new lens",
        "moved": "new positions, then smooth normals",
    }

    def cost(r: dict[str, Any], work: str, target: str) -> str | None:
        if work + target not in r:
            return None
        return f"{cell(float(r[work + target]))} ({r[work + target] / r['depth' + target]:.1f})"

    table(
        f"ms (depth frames) | {scenes} | scan-1m, AVX2",
        (
            (name, *(cost(r, work, "") for r in results), cost(results[1], work, "_avx2"))
            for work, name in works.items()
        ),
    )
    table(
        f"llvmpipe's ms (over rastrum's) | {scenes}",
        (
            (works[work], *(beside_peer(r[f"llvmpipe_{work}"], r, work) for r in results))
            for work in ("lit", "textured")
        ),
    )


def beside_peer(peer_ms: float, ours: dict[str, Any], work: str) -> str:
    narrower = f"; {peer_ms / ours[work + '_avx2']:.1f} with AVX2" if work + "_avx2" in ours else ""
    return f"{cell(float(peer_ms))} ({peer_ms / ours[work]:.1f}{narrower})"


def points(_: argparse.Namespace) -> None:
    results = (measure("points", scene) for scene in ("points", "points-zoomed"))
    table(
        "scene | rastrum ms | llvmpipe's ms (over rastrum's)",
        ((r["scene"], float(r["depth"]), beside_peer(r["llvmpipe"], r, "depth")) for r in results),
    )


def panoramas(_: argparse.Namespace) -> None:
    results = (measure("panorama", scene) for scene in ("room-panorama", "inside-panorama"))
    table(
        "scene | rastrum ms | Embree's ms (over rastrum's)",
        (
            (
                r["scene"],
                float(r["depth"]),
                beside_peer(min(r["embree"], r["embree_split"]), r, "depth"),
            )
            for r in results
        ),
    )


def add_at_ms(scene: str, view: rastrum.Camera) -> float:
    """The usual way's second half: each pixel's colour is added to its triangle's sum."""
    mesh = rastrum.load(mesh_file(scene))
    frame = rastrum.Renderer(mesh, "cpu").render(view, ("color", "ids"))
    sums, counts = np.zeros((mesh.triangle_count, 3), np.float32), np.zeros(mesh.triangle_count, np.int64)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        hit = frame.ids >= 0
        ids = frame.ids[hit]
        np.add.at(sums, ids, frame.color[hit][:, :3].astype(np.float32))
        np.add.at(counts, ids, 1)
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times)


def lifting(_: argparse.Namespace) -> None:
    views = {
        "scan-1m": rastrum.Camera.perspective((1920, 1080), np.radians(40)).look_at((0, 0.3, 3.2), (0, 0, 0)),
        "room": rastrum.Camera.perspective((1920, 1080), np.radians(60)).look_at((0.6, 0.1, 0.9), (-0.3, -0.5, -0.5)),
    }
    results = [measure("lifting", scene) for scene in views]
    for r in results:
        r["usual"] = r["embree_ids"] + add_at_ms(r["scene"], views[r["scene"]])
    works = {
        "depth": "depth and ids",
        "visible": "which vertices are visible",
        "embree_rays": "Embree: a shadow ray for each vertex in view",
        "vertices": "a photo onto vertices",
        "faces": "a photo onto faces",
        "votes": "labels onto faces",
        "usual": "Embree's ids and NumPy's `add.at`: a photo onto the faces that own a pixel",
    }
    table(
        "ms (depth frames) | " + " | ".join(views),
        (
            (name, *(f"{cell(float(r[work]))} ({r[work] / r['depth']:.1f})" for r in results))
            for work, name in works.items()
        ),
    )


def gradients(_: argparse.Namespace) -> None:
    results = (measure("gradients", scene) for scene in ("bunny", "scan-1m", "room", "pipes"))
    table(
        "scene | llvmpipe's depth pass, ms | rasterize, ms (passes) | a whole step, ms (passes)",
        (
            (
                r["scene"],
                float(r["llvmpipe"]),
                *(f"{cell(float(r[work]))} ({r[work] / r['llvmpipe']:.2f})" for work in ("rasterize", "step")),
            )
            for r in results
        ),
    )


def cutouts(_: argparse.Namespace) -> None:
    results = (measure("cutouts", scene) for scene in ("foliage", "fine-foliage"))
    table(
        "scene | rastrum ms | llvmpipe's ms (over rastrum's) | rastrum ms, blended",
        (
            (
                r["scene"],
                float(r["masked"]),
                beside_peer(r["llvmpipe"], r, "masked"),
                float(r["blended"]),
            )
            for r in results
        ),
    )


def growth(_: argparse.Namespace) -> None:
    def row(scene: str) -> tuple[object, ...]:
        path, usage = mesh_file(scene), Path(SCRATCH.name) / "usage"
        triangles = json.loads(run(BUILD / "rastrum", "info", path, "--json"))["triangles"]
        figures: list[float] = []
        for output in (("--depth", path.with_suffix(".npy")), ("-o", path.with_suffix(".png"))):
            run("time", "-f", "%e %M", "-o", usage, BUILD / "rastrum", "render", "-q", path, *VIEW, *output)
            elapsed, kib = map(float, usage.read_text().split())
            figures += [elapsed, kib * 1024 / triangles]
        return scene, *figures

    table(
        "scene | to depth, s | peak bytes a triangle | to a lit picture, s | peak bytes a triangle",
        map(row, ("scan-7m", "scan-71m")),
    )


def loading(_: argparse.Namespace) -> None:
    def row(extension: str) -> tuple[object, ...]:
        path = mesh_file("inside", extension)
        ours, theirs = (
            seconds(BUILD / "rastrum", "info", path, repeats=5),
            seconds(BUILD / "benchmarks/assimp-load", path),
        )
        return extension.upper(), path.stat().st_size / 1e6, ours, theirs, theirs / ours

    table("format | MB | rastrum s | Assimp s | Assimp / rastrum", map(row, ("ply", "obj")))


def dataset(_: argparse.Namespace) -> None:
    def row(name: str, *flags: str) -> tuple[object, ...]:
        r = measure("dataset", mesh_file("inside"), *flags)
        return (
            name,
            r["total_ms"] / 1000,
            r["embree_total_ms"] / 1000,
            r["view_ms"],
            r["embree_view_ms"],
            r["embree_view_ms"] / r["view_ms"],
        )

    table(
        "camera | rastrum s | Embree s | rastrum ms a view | Embree ms a view | Embree / rastrum, a view",
        (row("pinhole"), row("lens", "--lens")),
    )


def writing(_: argparse.Namespace) -> None:
    def row(flag: str, extension: str) -> tuple[object, ...]:
        folder = Path(SCRATCH.name) / "views"
        words = (
            "render",
            "-q",
            mesh_file("inside"),
            *VIEW,
            "--turntable",
            200,
            flag,
            folder / f"{{index}}.{extension}",
        )
        elapsed = seconds(BUILD / "rastrum", *words, repeats=1)
        size = sum(path.stat().st_size for path in folder.iterdir())
        shutil.rmtree(folder)
        return f"`{flag}` as `.{extension}`", elapsed, size / 200e6

    table(
        "output | 200 views, s | MB a view",
        (row("--mask", "npy"), *(row("--depth", kind) for kind in ("npy", "png", "exr"))),
    )


def python(_: argparse.Namespace) -> None:
    renderer = rastrum.Renderer(rastrum.load(BUNNY), "cpu")
    camera = rastrum.Camera.perspective((1920, 1080), 0.6981317).look_at((0, 0.3, 3.2), (0, 0, 0))

    def call_ms(view: rastrum.Camera) -> float:
        start = time.perf_counter()
        renderer.render(view, ("depth", "ids"))
        return 1000 * (time.perf_counter() - start)

    native, wrapped = [], []
    for _round in range(15):
        native.append(json.loads(run(BUILD / "rastrum", "bench", BUNNY, *VIEW, "--json", "--frames", 50))["frame_ms"])
        wrapped.append(statistics.median(call_ms(camera) for _ in range(50)))
    empty = camera.scaled(0.001).with_range(100)
    ratio = statistics.median(w / n for w, n in zip(wrapped, native, strict=True))
    row = (
        statistics.median(native),
        statistics.median(wrapped),
        ratio,
        statistics.median(call_ms(empty) for _ in range(999)),
    )
    table("C++ ms | Python ms | Python / C++ | a call that draws nothing, ms", [row])


def mpi(_: argparse.Namespace) -> None:
    def row(ranks: int, size: str) -> tuple[object, ...]:
        launcher = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader"
        flags = ("--split", "mesh", "--timing", "-q", "--threads", 1, "--turntable", 10, "--size", size)
        words = (mesh_file("scan-18m"), *VIEW, *flags, "--depth", Path(SCRATCH.name) / "{index}.npy")
        r = json.loads(run(*launcher.split(), "-n", ranks, BUILD / "rastrum-mpi", *words))
        return size, ranks, float(r["draw_ms"]), float(r["merge_ms"]), float(r["peak_mib"])

    table(
        "size | ranks | drawing ms | merging ms | peak MiB a rank",
        (row(ranks, size) for size in ("1920x1080", "3840x2160") for ranks in (1, 2, 3)),
    )


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__: part
        for part in (
            frames,
            layers,
            points,
            panoramas,
            lifting,
            gradients,
            cutouts,
            cliffs,
            growth,
            prepared,
            loading,
            dataset,
            writing,
            python,
            mpi,
            cuda,
            cuda_scale,
            vast,
        )
    }
    parser = argparse.ArgumentParser("benchmarks/run", description=__doc__)
    usual = [name for name in parts if name not in ("vast", "cuda_scale")]
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=parts,
        default=usual,
        help="by default all but 'cuda_scale', which is slow, and 'vast', which needs 70 GB of disk",
    )
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=list(SCENES), help="of the part 'frames'")
    parser.add_argument("--chart", type=Path, help="where to save a chart of the frame times")
    options = parser.parse_args()
    for name in options.parts:
        print(f"## {name}\n", flush=True)
        parts[name](options)


if __name__ == "__main__":
    main()
