import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BUILD,
    BUNNY,
    FACES,
    FILES,
    LAYERS,
    MODELS,
    PYRAMID,
    VERTICES,
    binary_ply,
    binary_stl,
    files_here,
    run,
    write,
)
from PIL import Image
from test_lift import write_dataset
from test_poses import write_bop_scene

import rastrum

pytestmark = pytest.mark.skipif(not (BUILD / "rastrum-mpi").exists(), reason="rastrum-mpi was not built")

ENGINE = MODELS / "glTF2/2CylinderEngine-glTF-Binary/2CylinderEngine.glb"


def command(ranks, *words):
    """Shared memory and loopback alone."""
    launcher = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader"
    # Open MPI 5 does not start with this flag.
    if " 4." in subprocess.check_output(["mpirun", "--version"], text=True):
        launcher += " --mca oob_tcp_if_include lo"
    return [*launcher.split(), "-n", str(ranks), BUILD / "rastrum-mpi", *map(str, words)]


def mpi(ranks, *words, status=0):
    done = subprocess.run(
        command(ranks, *words), capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL, check=False
    )
    assert done.returncode == status, done.stderr
    return done


def outputs(folder):
    return [word for layer in LAYERS for word in (f"--{layer}", f"{folder}/{layer}-{{index}}.npy")]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def assert_same_as_one_process(ranks, split, *words):
    shutil.rmtree("many", ignore_errors=True)
    run("render", *words, "--size", "161x121", *outputs("one"))
    done = mpi(ranks, "--split", split, *words, "--size", "161x121", *outputs("many"))
    expected, actual = contents("one"), contents("many")
    assert np.load("one/mask-0.npy").any()
    assert [name for name in expected if expected[name] != actual.get(name)] == []
    return done


@pytest.fixture(scope="module")
def bunny():
    scene = rastrum.load(BUNNY)
    return scene.vertices(), scene.faces()[np.random.default_rng(1).permutation(69666)]


@pytest.mark.parametrize(("ranks", "views"), [(1, 2), (2, 5), (3, 2)])
def test_views_are_shared_out(ranks, views):
    done = assert_same_as_one_process(ranks, "views", PYRAMID, "--turntable", views)
    assert done.stderr.count("drawing on") == done.stderr.count(f"{views} views in") == 1


@pytest.mark.parametrize(
    "flags",
    [
        ("--equirectangular", "--eye", "0,-0.3,0.1", "--samples", 2),
        ("--mode", "points", "--point-radius", 0.02),
        ("--mesh-scale", 2, "--transform", "0,1,0,5,1,0,0,0,0,0,1,0", "--turntable", 2),
    ],
)
def test_panoramas_discs_and_transforms_of_a_split_mesh(flags):
    assert_same_as_one_process(3, "mesh", BUNNY, *flags)


@pytest.mark.parametrize(
    ("ranks", "flags"),
    [
        (3, ("--images", "photos")),
        (2, ("--images", "far", "--reduce", "best")),
        (8, ("--labels", "ids/{index:03}")),
        (2, ()),
    ],
)
def test_a_lift_is_shared_out_by_views(ranks, flags):
    call, _ = write_dataset()
    run("lift", *call, *flags, "-o", "one.npy")
    mpi(ranks, "lift", *call, *flags, "-o", "many.npy")
    assert np.load("one.npy").any()
    assert Path("many.npy").read_bytes() == Path("one.npy").read_bytes()


def test_all_ranks_leave_out_the_views_without_an_image():
    call, _ = write_dataset()
    os.remove("photos/set/1.1.png")
    words = "lift", *call, "--images", "photos", "--skip-missing"
    run(*words, "-o", "one.npy")
    assert "6 of 7 views" in mpi(2, *words, "-o", "many.npy").stderr
    assert Path("many.npy").read_bytes() == Path("one.npy").read_bytes()


def test_posed_objects_are_shared_out_by_views():
    call = write_bop_scene()
    run("render", *call)
    os.rename("out", "one")
    mpi(2, *call)
    assert subprocess.run(["diff", "-r", "one", "out"], check=False).returncode == 0
    assert "--split views" in mpi(2, *call, "--split", "mesh", status=2).stderr


@pytest.mark.parametrize("flags", [(), ("--samples", 3, "--background", "transparent"), ("--peel", 1, "--samples", 2)])
def test_translucent_surfaces_are_composited_across_ranks(flags):
    write("a.mtl", "newmtl a\nKd 1 0.5 0\nd 0.6\n")
    write("a.obj", "mtllib a.mtl\nusemtl a\n" + PYRAMID.read_text())
    write("floor.obj", "v -2 0 -2\nv 2 0 -2\nv 0 0 0.5\nf 1 2 3\n")
    assert_same_as_one_process(3, "mesh", "a.obj", "floor.obj", *flags)


def test_the_standards_rules_are_kept(monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", str(BUILD / "tests/libstrict_mpi.so"))
    words = "--split", "mesh", PYRAMID, "--depth", "depth.npy"
    reductions = {line for line in mpi(2, *words).stderr.splitlines() if line.startswith("strict MPI")}
    assert reductions == {"strict MPI: apart"}
    monkeypatch.setenv("STRICT_MPI_FUNNELED", "1")
    assert "does not offer MPI_THREAD_SERIALIZED" in mpi(2, *words, status=1).stderr


@pytest.mark.parametrize("split", ["views", "mesh"])
def test_skip_existing(split):
    write("1.png", "kept")
    assert (
        "3 views in"
        in mpi(
            2,
            "render",
            PYRAMID,
            "--split",
            split,
            "--size",
            "8x8",
            "--turntable",
            4,
            "-o",
            "{index}.png",
            "--skip-existing",
        ).stderr
    )
    assert (files_here(), Path("1.png").read_text()) == (["0.png", "1.png", "2.png", "3.png"], "kept")


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_split_ply_has_the_bits_of_one_process(ranks, bunny):
    vertices, faces = bunny
    colors = [
        (name, "uchar", "u1", np.arange(len(vertices) + 1) * i % 256)
        for i, name in enumerate(("red", "green", "blue"), 1)
    ]
    write("survey.ply", binary_ply(np.vstack([vertices, [2, 0, 0]]) + 5e6, faces, colors))
    assert_same_as_one_process(ranks, "mesh", "survey.ply", "--turntable", 2)


@pytest.mark.parametrize(
    "flags",
    [
        "--samples 3 --background transparent",
        "--mode wireframe --cull back",
        "--mode points",
        "--shading depth --ortho -2,2,-1.5,1.5",
        "--shading ids --intrinsics 150,150,80,60 --distortion -0.2,0,0,0 --eye 0,1,2",
    ],
)
def test_a_split_scene_of_many_files_has_the_bits_of_one_process(flags, bunny):
    vertices, faces = bunny
    write("bunny.stl", binary_stl(vertices[faces[:20000]]))
    write("quads.ply", binary_ply(VERTICES - 0.5, np.array([[0, 1, 2, 3], [0, 1, 4, 3], [1, 2, 3, 4]])))
    write("cloud.ply", binary_ply(vertices[::50] * 1.2, np.zeros((0, 3))))
    assert_same_as_one_process(
        3, "mesh", PYRAMID, "bunny.stl", FILES / "strided.gltf", "quads.ply", "cloud.ply", *flags.split()
    )


@pytest.mark.parametrize(
    "words",
    [(ENGINE,), (MODELS / "OBJ/spider.obj",), (MODELS / "OBJ/spider.obj", "--mode", "points"), (BUNNY,)],
    ids=str,
)
def test_a_split_file_of_another_kind_has_the_bits_of_one_process(words):
    assert_same_as_one_process(2, "mesh", *words)


@pytest.mark.parametrize("name", ["two.ply", "two.stl", "two.obj"])
def test_more_ranks_than_triangles(name):
    write("two.ply", binary_ply(VERTICES, FACES[1:3]))
    write("two.stl", binary_stl(VERTICES[FACES[1:3]]))
    write("two.obj", PYRAMID.read_text().split("f")[0] + "f 2 5 3\nf 3 5 4\n")
    assert_same_as_one_process(3, "mesh", name)


@pytest.mark.parametrize("kind", ["ply", "stl", "many"])
def test_peak_memory_falls_as_ranks_are_added(kind):
    side = 1000
    y, x = np.divmod(np.arange(side * side), side)
    corner = np.flatnonzero((x < side - 1) & (y < side - 1))[:, None]
    vertices, faces = (
        np.c_[x, y, np.sin(x / 50)],
        np.hstack([corner + np.array([0, 1, side]), corner + np.array([1, side + 1, side])]).reshape(-1, 3),
    )
    if kind == "many":
        part = write(
            "0.obj",
            "".join(f"v {x} {y} {z}\n" for x, y, z in vertices[: 170 * side])
            + "".join(f"f {a} {b} {c}\n" for a, b, c in faces[:330000] + 1),
        )
        paths = [part] * 6
    else:
        paths = [write(f"grid.{kind}", binary_ply(vertices, faces) if kind == "ply" else binary_stl(vertices[faces]))]
    flags = ("--split", "mesh", "--timing", "--size", "64x64", "--ids", "i.npy", "--threads", 1)
    idle = json.loads(mpi(3, PYRAMID, *flags).stdout)["peak_mib"]
    one, three = (json.loads(mpi(ranks, *paths, *flags).stdout)["peak_mib"] - idle for ranks in (1, 3))
    assert three < 0.5 * one


def error_lines(done):
    return [line for line in done.stderr.splitlines() if line.startswith("rastrum: error")]


@pytest.mark.parametrize("split", ["views", "mesh"])
def test_an_error_on_every_rank_is_told_once(split):
    (line,) = error_lines(mpi(3, "--split", split, "missing.ply", status=1))
    assert "missing.ply" in line
    (line,) = error_lines(mpi(3, "--split", split, PYRAMID, "--fov", 200, status=2))
    assert "200 degrees" in line


def test_an_error_on_one_rank_ends_the_job():
    faces = FACES.copy()
    faces[-1, 0] = 99
    (line,) = error_lines(mpi(3, "--split", "mesh", write("bad.ply", binary_ply(VERTICES, faces)), status=1))
    assert all(part in line for part in ("rank 2", "bad.ply", "index 99"))
    assert files_here() == ["bad.ply"]


@pytest.mark.parametrize("split", ["views", "mesh"])
def test_a_killed_rank_ends_the_job_and_leaves_whole_files(split):
    words = command(3, PYRAMID, "--split", split, "--size", "640x480", "--turntable", 5000, "-o", "{index}.png")
    with subprocess.Popen(words, stderr=subprocess.DEVNULL, stdin=subprocess.DEVNULL) as job:
        while not Path("4.png").exists() and job.poll() is None:
            time.sleep(0.01)
        ranks = Path(f"/proc/{job.pid}/task").glob("*/children")
        os.kill(max(int(pid) for children in ranks for pid in children.read_text().split()), signal.SIGKILL)
        assert job.wait(60) != 0
    pictures = list(Path().glob("*.png"))
    assert 0 < len(pictures) < 5000
    assert all(np.array(Image.open(path)).shape == (480, 640, 4) for path in pictures)
