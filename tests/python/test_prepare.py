import json
import resource
import signal
import struct
import subprocess
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BUILD,
    BUNNY,
    FACES,
    MODELS,
    PYRAMID,
    VERTICES,
    assert_refused,
    binary_ply,
    binary_stl,
    files_here,
    run,
    write,
)
from PIL import Image
from test_mpi import ENGINE, assert_same_as_one_process, contents, outputs

import rastrum

MIB = 1 << 20


def terrain(side):
    """Its faces are in random order."""
    x, z = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    vertices = np.stack([x, 0.2 * np.sin(5 * x) * np.cos(7 * z), z], -1).reshape(-1, 3).astype(np.float32)
    first = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    quads = np.stack([first, first + side, first + side + 1, first + 1], -1)
    return vertices, np.random.default_rng(1).permutation(quads)


def triangles_of(quads):
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def rows(pattern, values):
    return (pattern * len(values)) % tuple(values.ravel().tolist())


def as_las(points):
    records = np.zeros(len(points), [("p", "<i4", 3), ("rest", "u1", 8), ("color", "<u2", 3)])
    records["p"], records["color"] = points * 10000, (points + 1) * 30000
    header = bytearray(b"LASF".ljust(227, b"\0"))
    header[24:26] = 1, 2
    struct.pack_into("<HIIBHI", header, 94, 227, 227, 0, 2, 26, len(points))
    struct.pack_into("<6d", header, 131, 0.01, 0.01, 0.01, 5e5, 4e6, 0)
    return bytes(header) + records.tobytes()


def big_model(name):
    """Each takes more than 64 MiB to load."""
    vertices, quads = terrain({"a.las": 2200, "text.stl": 450, "a.stl": 850}.get(name, 1100))
    faces = triangles_of(quads)
    if name == "text.ply":
        head = f"ply\nformat ascii 1.0\nelement vertex {len(vertices)}\nproperty float x\nproperty float y\nproperty float z\n"
        head += f"element face {len(quads)}\nproperty list uchar int vertex_indices\nend_header\n"
        return head + rows("%.5f %.5f %.5f\n", vertices) + rows("4 %d %d %d %d\n", quads)
    if name == "a.obj":
        write("a.mtl", "newmtl red\nKd 1 0 0\nnewmtl veil\nKd 0 1 0\nd 0.5\n")
        halves = (rows("f %d/%d %d/%d %d/%d %d/%d\n", np.repeat(half + 1, 2, 1)) for half in np.array_split(quads, 2))
        points = rows("v %.5f %.5f %.5f\n", vertices) + rows("vt %.3f %.3f\n", vertices[:, ::2])
        return "mtllib a.mtl\n" + points + "usemtl red\n{}g far\nusemtl veil\n{}".format(*halves)
    if name == "text.stl":
        facet = "facet normal 0 0 0\nouter loop\n" + "vertex %.5f %.5f %.5f\n" * 3 + "endloop\nendfacet\n"
        return "solid a\n" + rows(facet, vertices[faces].reshape(-1, 9)) + "endsolid a\n"
    return {
        "a.ply": lambda: binary_ply(
            np.vstack([vertices] * 2),
            np.vstack([faces, faces + len(vertices)]),
            face_extras=[("label", "int", "<i4", np.arange(2 * len(faces)) % 7)],
        ),
        "a.stl": lambda: binary_stl(vertices[faces]),
        "a.las": lambda: as_las(vertices),
    }[name]()


def assert_draws_as(prepared, *words):
    """`words` start with the sources."""
    sources = [word for word in words if Path(str(word)).is_file()]
    run("render", *words, "--size", "161x121", *outputs("source"))
    run("render", prepared, *words[len(sources) :], "--size", "161x121", *outputs("prepared"))
    expected, actual = contents("source"), contents("prepared")
    assert np.load("source/mask-0.npy").any()
    assert [name for name in expected if expected[name] != actual[name]] == []


@pytest.mark.parametrize("name", ["a.ply", "text.ply", "a.obj", "a.stl", "text.stl", "a.las"])
def test_a_model_larger_than_the_memory_is_streamed_to_the_same_bytes(name):
    write(name, big_model(name))
    limits = {resource.RLIMIT_DATA: 64 * MIB}
    assert "not enough memory" in run("info", name, status=1, limits=limits).stderr
    run("prepare", name, "-o", "small.rastrum", "--memory", 64, limits=limits)
    run("prepare", name, "-o", "large.rastrum", "--memory", 100_000)
    assert Path("small.rastrum").read_bytes() == Path("large.rastrum").read_bytes()
    assert_draws_as("small.rastrum", name)
    run("render", "small.rastrum", "--size", "320x200", "--threads", 2, "--device", "cpu", limits=limits)
    assert run("info", "small.rastrum", "--verify", "--json").stdout == run("info", name, "--json").stdout


@pytest.mark.parametrize(
    "model",
    [
        ENGINE,
        MODELS / "OBJ/spider.obj",
        MODELS / "Collada/duck.dae",
        MODELS / "glTF2/BoxTextured-glTF/BoxTextured.gltf",
    ],
    ids=lambda path: path.name,
)
def test_instances_materials_and_textures_are_kept(model):
    run("prepare", model, "-o", "a.rastrum")
    assert_draws_as("a.rastrum", model, "--samples", 4, "--turntable", 2)


def test_many_tiles_with_more_texels_than_the_memory_holds():
    random = np.random.default_rng(2)
    tiles = []
    for i in range(12):
        Image.fromarray(random.integers(0, 255, (45, 41, 3), np.uint8)).resize((1501, 1200), Image.NEAREST).save(
            f"{i}.png"
        )
        write(f"{i}.mtl", f"newmtl m\nmap_Kd {i}.png\n")
        corners = "".join(f"v {i % 4 + u} {i // 4 + v} 0\nvt {u} {v}\n" for u, v in ((0, 0), (1, 0), (1, 1), (0, 1)))
        tiles.append(write(f"{i}.obj", f"mtllib {i}.mtl\n{corners}usemtl m\nf 1/1 2/2 3/3 4/4\n"))
    limits = {resource.RLIMIT_DATA: 64 * MIB}
    run("prepare", *tiles, "-o", "a.rastrum", "--memory", 64, limits=limits)
    assert Path("a.rastrum").stat().st_size > 100 * MIB
    assert_draws_as("a.rastrum", *tiles)
    assert_draws_as("a.rastrum", *tiles, "--eye", "1,1,0.05", "--target", "1,1.01,0")
    run("render", "a.rastrum", "--size", "320x200", "--threads", 2, "--device", "cpu", limits=limits)


def test_a_texture_that_does_not_fit_is_an_error_and_is_not_left_out():
    Image.new("RGB", (5000, 5000), "red").save("a.png")
    write("a.mtl", "newmtl m\nmap_Kd a.png\n")
    write("a.obj", "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n")
    assert (
        "not enough memory to load a.obj" in run("prepare", "a.obj", "-o", "a.rastrum", "--memory", 64, status=1).stderr
    )
    assert not Path("a.rastrum").exists()


def test_prepared_files_are_inputs_like_any_other():
    run("prepare", BUNNY, "-o", "a.rastrum", "--mesh-scale", 2)
    run("prepare", "a.rastrum", PYRAMID, "-o", "both.rastrum")
    assert_draws_as("both.rastrum", "a.rastrum", PYRAMID)
    run("prepare", "both.rastrum", "-o", "again.rastrum")
    assert Path("again.rastrum").read_bytes() == Path("both.rastrum").read_bytes()
    assert json.loads(run("info", "a.rastrum", "--json").stdout)["bounds"][1][0] == 2
    assert (
        json.loads(run("bench", "a.rastrum", "--json", "--frames", 1, "--size", "32x32").stdout)["triangles"] == 69666
    )


def test_python_prepares_paths_and_scenes():
    source = rastrum.Scene(VERTICES + 5e6, FACES, uv=VERTICES[:, :2], face_properties={"label": np.arange(6)})
    stages = []
    rastrum.prepare(source, "a.rastrum", memory=64 * MIB, progress=lambda *call: stages.append(call))
    assert stages[-1][1] == 1
    scene = rastrum.load("a.rastrum", verify=True)
    for method in ("vertices", "faces", "uv"):
        np.testing.assert_array_equal(getattr(scene, method)(), getattr(source, method)())
    assert scene.face_properties()["label"].tolist() == list(range(6))
    assert "label" not in rastrum.load("a.rastrum", properties=False).face_properties()
    missing = write("a.obj", "mtllib none.mtl\nv 0 0 0\n")
    with pytest.warns(rastrum.RastrumWarning, match="none.mtl"):
        rastrum.prepare([PYRAMID, missing], Path("deep/b.rastrum"), temp=".")
    assert rastrum.load("deep/b.rastrum").mesh_count == 2
    with pytest.raises(ZeroDivisionError):
        rastrum.prepare(PYRAMID, "c.rastrum", progress=lambda *_: 1 / 0)
    for arguments, options in [
        (([], "c.rastrum"), {}),
        ((rastrum.Scene(), "c.rastrum"), {}),
        ((PYRAMID, "c.rastrum"), {"memory": 512}),
    ]:
        with pytest.raises(rastrum.InvalidArgument):
            rastrum.prepare(*arguments, **options)
    assert files_here() == ["a.obj", "a.rastrum", "deep/b.rastrum"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (("-o", "a.ply"), 2, "must end in .rastrum"),
        (("-o", "b.rastrum", "--memory", 10), 2, "--memory"),
        (("-o", "b.rastrum", "--temp", "nowhere"), 1, "nowhere: scratch files cannot be written"),
        (("missing.ply", "-o", "b.rastrum"), 1, "missing.ply"),
        (("a.rastrum", "-o", "./a.rastrum"), 2, "one of the inputs"),
    ],
)
def test_wrong_calls_write_nothing(words, status, cause):
    run("prepare", PYRAMID, "-o", "a.rastrum")
    assert cause in run("prepare", PYRAMID, *words, status=status).stderr
    assert files_here() == ["a.rastrum"]


def test_a_file_that_is_cut_damaged_or_later_is_refused():
    run("prepare", BUNNY, "-o", "a.rastrum")
    whole = Path("a.rastrum").read_bytes()
    for length in (3, 40, 5000, len(whole) - 1):
        assert_refused(write("b.rastrum", whole[:length]), "cut short")
    assert_refused(write("b.rastrum", whole + b"\0"), "damaged")
    assert_refused(write("b.rastrum", whole[:8] + b"\2" + whole[9:]), "version 2", "later rastrum")
    assert_refused(write("b.rastrum", PYRAMID.read_bytes()), "not a prepared file")
    write("b.rastrum", whole[:99999] + bytes(300_000) + whole[399999:])
    assert "do not match their checksum" in run("render", "b.rastrum", status=1).stderr
    assert "damaged" in run("info", "b.rastrum", "--verify", status=1).stderr
    scene = rastrum.load("b.rastrum")
    with pytest.raises(rastrum.FileError, match="damaged"):
        scene.faces()
    assert files_here() == ["a.rastrum", "b.rastrum"]


def test_a_full_disk_or_a_kill_leaves_the_old_file_and_nothing_else():
    vertices, quads = terrain(900)
    write("a.ply", binary_ply(vertices, triangles_of(quads)))
    write("a.rastrum", "old")
    # The scratch file meets the first limit, and the output the second.
    for model, limit in (("a.ply", 30 * MIB), (BUNNY, MIB)):
        done = run("prepare", model, "-o", "a.rastrum", "--memory", 64, status=1, limits={resource.RLIMIT_FSIZE: limit})
        assert "cannot be written" in done.stderr
    with subprocess.Popen([BUILD / "rastrum", "prepare", "a.ply", "-o", "a.rastrum", "--memory", "64"]) as process:
        while int(Path(f"/proc/{process.pid}/io").read_text().split()[3]) < MIB:  # the bytes that it has written
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert files_here() == ["a.ply", "a.rastrum"]
    assert Path("a.rastrum").read_text() == "old"


def test_preparing_is_suggested_for_a_large_source_alone():
    vertices, quads = terrain(1100)
    write("a.ply", binary_ply(vertices, triangles_of(quads)))
    run("prepare", "a.ply", "-o", "a.rastrum")
    said = [
        run("render", *words, "--size", "16x16", "--depth", "d.npy").stderr.count("rastrum prepare")
        for words in (["a.ply"], ["a.ply", "-q"], ["a.rastrum"], [BUNNY])
    ]
    assert said == [1, 0, 0, 0]


@pytest.mark.skipif(not (BUILD / "rastrum-mpi").exists(), reason="rastrum-mpi was not built")
@pytest.mark.parametrize(
    ("split", "flags"),
    [
        ("views", ("--turntable", 3)),
        ("mesh", ("--samples", 3)),
        ("mesh", ("--mode", "wireframe", "--equirectangular")),
        ("mesh", (PYRAMID, "--shading", "depth")),
    ],
)
def test_each_rank_maps_the_file(split, flags):
    run("prepare", BUNNY, "-o", "a.rastrum")
    assert_same_as_one_process(3, split, "a.rastrum", *flags)


def fields(data, start, count, width):
    bits = int.from_bytes(data[start : start + (count * width + 7) // 8], "little")
    return [bits >> i * width & (1 << width) - 1 for i in range(count)], start + (count * width + 7) // 8


def run_list(data, start, count, runs, width, base):
    starts, start = fields(data, start, count, 1)
    offsets, start = fields(data, start, runs, width)
    return [(base + offsets[run - 1] + i) % 2**32 for i, run in enumerate(np.cumsum(starts).tolist())], start


def read_meshlet(data, start):
    """Returns {number: position} and {id: corners}."""
    *values, last_vertex, count, id_runs, by_corner, number_runs = struct.unpack_from("<7I7B3B4BH", data, start)
    bases, widths, shifts = values[:7], values[7:14], values[14:]
    start, axes = start + 44, []
    for axis in range(3):
        offsets, start = fields(data, start, last_vertex + 1, widths[axis])
        axes.append([bases[axis] + (offset << shifts[axis]) for offset in offsets])
    quarter = (3 * count + 3) // 4
    packed = np.frombuffer(data, np.uint8, 3 * quarter, start).reshape(3, -1)
    corners = (
        np.append(packed & 63, packed[0] >> 6 | packed[1] >> 6 << 2 | packed[2] >> 6 << 4)[: 3 * count].reshape(3, -1).T
    )
    ids, start = run_list(data, start + 3 * quarter, count, id_runs, widths[3], bases[3])
    assert not by_corner
    numbers, start = run_list(data, start, last_vertex + 1, number_runs, widths[4], bases[4])
    return dict(zip(numbers, np.array(axes, np.uint32).T.copy().view(np.float32), strict=True)), dict(
        zip(ids, np.array(numbers)[corners], strict=True)
    )


def test_the_documented_layout_is_enough_to_read_a_file():
    run("prepare", BUNNY, "-o", "a.rastrum")
    data, source = Path("a.rastrum").read_bytes(), rastrum.load(BUNNY)
    magic, version, checksum, size, checked, catalog, _, meshes, instances = struct.unpack_from("<8s2I6Q", data)
    assert (magic, version, checksum, size, meshes, instances) == (
        b"\x89RASTRUM",
        1,
        zlib.crc32(data[16:64]),
        len(data),
        1,
        1,
    )
    blocks = [zlib.crc32(data[max(start, 64) : min(start + 16384, checked)]) for start in range(0, checked, 16384)]
    assert np.frombuffer(data, "<u4", offset=checked).tolist() == blocks
    assert struct.unpack_from("<2I", data, catalog + 48) == (34835, 69666)
    offset, count = struct.unpack_from("<2Q", data, catalog + 58 + 10 * 16)
    positions, triangles = {}, {}
    for entry in np.frombuffer(data, "<u8", count, offset).tolist():
        own = read_meshlet(data, entry % 2**48)
        positions |= own[0]
        triangles |= own[1]
    np.testing.assert_array_equal([positions[v] for v in range(34835)], source.vertices())
    np.testing.assert_array_equal([triangles[t] for t in range(69666)], source.faces())
