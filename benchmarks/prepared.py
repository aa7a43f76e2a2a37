"""The parts of the benchmark that measure prepared files beside their sources."""

import argparse
import json
import os
import statistics
from pathlib import Path

import numpy as np
from measuring import BUILD, SCRATCH, VIEW, mesh_file, run, seconds, table

MIB = 1 << 20


def within(mebibytes: int) -> tuple[object, ...]:
    """The command, with a limit on the memory of its own. Mapped files do not count against that."""
    return "prlimit", f"--data={mebibytes * MIB}", BUILD / "rastrum"


def bench(path: Path, layers: str) -> dict[str, float]:
    return dict(json.loads(run(BUILD / "rastrum", "bench", path, *VIEW, "--layers", layers, "--json")))


def prepared(_: argparse.Namespace) -> None:
    def column(scene: str) -> dict[str, float]:
        source = mesh_file(scene)
        stored = source.with_suffix(".rastrum")
        triangles = json.loads(run(BUILD / "rastrum", "info", source, "--json"))["triangles"]
        preparing = seconds(BUILD / "rastrum", "prepare", "-q", source, "-o", stored, "--memory", 512)
        figures = {"bytes a triangle": stored.stat().st_size / triangles, "preparing in 512 MiB, s": preparing}
        for work, layers, flag, suffix in (
            ("depth", "depth,ids", "--depth", ".npy"),
            ("a lit picture", "color", "-o", ".png"),
        ):
            words = (*VIEW, "-q", flag, source.with_suffix(suffix))
            ours, before = (
                seconds(*within(256), "render", stored, *words),
                seconds(BUILD / "rastrum", "render", source, *words),
            )
            figures[f"the whole command to {work}, in 256 MiB, s"] = ours
            figures[f"the same from the PLY, over that ({work})"] = before / ours
            rounds = [(bench(stored, layers), bench(source, layers)) for _ in range(5)]
            figures[f"a frame of {work}, over one from memory"] = statistics.median(
                file["frame_ms"] / memory["frame_ms"] for file, memory in rounds
            )
        return figures

    scenes = ("scan-1m", "scan-7m", "scan-71m", "shuffled", "room")
    columns = [column(scene) for scene in scenes]
    table("from a prepared file | " + " | ".join(scenes), ((name, *(c[name] for c in columns)) for name in columns[0]))


def write_terrain(path: Path, side: int) -> int:
    """Writes a noisy height field of side x side vertices as a binary PLY, and returns its count of triangles."""
    triangles = 2 * (side - 1) ** 2
    random = np.random.default_rng(1)
    across = np.linspace(-1, 1, side, dtype=np.float32)
    with path.open("wb") as file:
        file.write(
            f"ply\nformat binary_little_endian 1.0\nelement vertex {side * side}\n"
            "property float x\nproperty float y\nproperty float z\n"
            f"element face {triangles}\nproperty list uchar int vertex_indices\nend_header\n".encode()
        )
        for z in across:
            hills = 0.12 * np.sin(5 * across + 2 * z) * np.cos(4 * z) + 0.02 * np.sin(31 * across) * np.sin(27 * z)
            noise = random.random(side, np.float32) * np.float32(0.5 / side)
            file.write(np.stack([across, hills + noise, np.full_like(across, z)], axis=1).astype("<f4").tobytes())
        faces = np.zeros(2 * (side - 1), [("count", "u1"), ("corners", "<i4", 3)])
        faces["count"] = 3
        first_row = (np.arange(side - 1)[:, None] + [0, side, 1, 1, side, side + 1]).reshape(-1, 3).astype(np.int32)
        for row in range(side - 1):
            faces["corners"] = first_row + row * side
            file.write(faces.tobytes())
    return triangles


def forget(path: Path) -> None:
    """Drops a file from the page cache, so that it is next read from the disk."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def vast(_: argparse.Namespace) -> None:
    source, stored = Path(SCRATCH.name) / "vast.ply", Path(SCRATCH.name) / "vast.rastrum"

    def row(side: int) -> tuple[object, ...]:
        triangles = write_terrain(source, side)
        forget(source)
        preparing = seconds(BUILD / "rastrum", "prepare", "-q", source, "-o", stored, "--memory", 2048, repeats=1)
        source.unlink()
        figures = [preparing, 1e9 * preparing / triangles, stored.stat().st_size / triangles]
        for eye in ("0,1.4,2", "0,0.03,0.04"):
            words = (*within(2048), "render", "-q", stored, "--eye", eye, "--target", "0,0,0", "--device", "cpu")
            words += ("-o", stored.with_suffix(".png"))
            forget(stored)
            figures += [seconds(*words, repeats=1), seconds(*words)]
        stored.unlink()
        return triangles, *figures

    table(
        "triangles | preparing, s | ns a triangle | bytes a triangle"
        " | all in view: cold, s | cached, s | close up: cold, s | cached, s",
        map(row, (5_592, 11_182, 22_362)),
    )
