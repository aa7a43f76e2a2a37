import itertools
import json
import os
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import trimesh
from helpers import (
    BUNNY,
    FACES,
    FILES,
    MODELS,
    PYRAMID,
    VERTICES,
    assert_is_pyramid,
    assert_refused,
    binary_ply,
    binary_stl,
    head_on,
    run,
    write,
)
from PIL import Image

import rastrum

POINTS = "".join(f"{x} {y} {z}\n" for x, y, z in VERTICES)
POLYGONS = "".join(f"3 {a} {b} {c}\n" for a, b, c in FACES)
XYZ = "property float x\nproperty float y\nproperty float z\n"
LIST = "property list uchar int vertex_indices\n"
FACET = "facet normal 0 0 0\n outer loop\n{} endloop\nendfacet\n"
FACETS = [FACET.format("".join(f"  vertex {x} {y} {z}\n" for x, y, z in corners)) for corners in VERTICES[FACES]]
TEXTS = {
    "obj": "# café\n" + PYRAMID.read_text(),
    "ply": f"ply\nformat ascii 1.0\ncomment café\nelement vertex 5\n{XYZ}element face 6\n{LIST}end_header\n{POINTS}{POLYGONS}",
    "off": f"OFF\n# café\n5 6 0\n{POINTS}{POLYGONS}",
    "stl": "solid café\n" + "".join(FACETS[:2]) + "endsolid café\nsolid\n" + "".join(FACETS[2:]) + "endsolid\n",
}
SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
RED, GREEN, BLUE, WHITE = [255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255] * 4
TEXTURE = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8)


def depth_of(path, offset=(0, 0, 0)):
    camera = rastrum.Camera.perspective((64, 48), 0.8).look_at(np.add(offset, (2, 1.5, 3)), offset)
    return rastrum.Renderer(rastrum.load(path)).render(camera, "depth").depth


def save_texture(name):
    write(name, "")
    Image.fromarray(TEXTURE).save(name, "PNG")


@pytest.mark.filterwarnings("ignore:.*not here.mtl")
@pytest.mark.parametrize(
    "path", sorted(set(FILES.glob("*.*")) - set(FILES.glob("bad-*")) - set(FILES.glob("[.R]*"))), ids=lambda p: p.name
)
def test_each_sample_gives_the_clean_depth(path):
    offset = (500123.456, 312.789, 5400987.654) if path.name == "survey.obj" else (0, 0, 0)
    expected = depth_of(PYRAMID)
    assert np.count_nonzero(expected) > 400
    np.testing.assert_allclose(depth_of(path, offset), expected, atol=1e-3)


SAVED_AS = {
    **{
        code: lambda text, code=code: text.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "cp850")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "mixed ends": lambda text: "".join(
        line + end for line, end in zip(text.split("\n"), itertools.cycle(["\n", "\r", "\r\n"]))
    ),
    "tabs": lambda text: text.replace(" ", "\t \t"),
    "indented and spaced": lambda text: "\n " + text.replace("\n", " \n\n  "),
    "no last line end": str.rstrip,
    "padded": lambda text: text + "\x1a\0\0\0",
    "capitals": str.upper,
    "number spellings": lambda text: (
        text.replace("0.25", "+2.5E-01").replace("0.125", ".125").replace("-1.0", "-1.").replace("-0.5", "-5.0D-1")
    ),
    "decimal commas": lambda text: text.replace(".", ","),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("kind", TEXTS)
def test_text_as_it_is_saved(kind, way):
    assert_is_pyramid(write(f"pyramid.{kind.upper()}", SAVED_AS[way](TEXTS[kind])))


def test_the_users_locale_changes_nothing():
    done = run("info", PYRAMID, "--json", env={"LC_ALL": "de_DE.UTF-8", "LANG": "xx_XX"})
    assert json.loads(done.stdout)["bounds"] == [[-1, -0.5, -1], [1, 1, 1]]


@pytest.mark.parametrize("kind", ["obj", "ply", "stl", "off", "glb", "ascii.ply", "ascii.stl"])
def test_files_of_many_runs_keep_their_order(kind):
    bunny = rastrum.load(BUNNY)
    mesh = trimesh.Trimesh(bunny.vertices(), bunny.faces(), process=False)
    options = {"ascii.ply": {"file_type": "ply", "encoding": "ascii"}, "ascii.stl": {"file_type": "stl_ascii"}}
    scene = rastrum.load(write(f"bunny.{kind}", mesh.export(**options.get(kind, {"file_type": kind}))))
    np.testing.assert_allclose(scene.vertices()[scene.faces()], mesh.triangles, atol=1e-6)


def test_obj_index_forms():
    text = (
        SQUARE
        + "vn 0 0 1\nf 1 2 3\nf 1/1 2/2 3/3\nf 1//1 2//1 3//1 # why\nf -4/-4/-1 -3/-3/-1 \\\n -2/-2/-1\nf 1/ 2/ 3/\nf 1 2 5\nv 2 2 2 1.0\n"
    )
    assert rastrum.load(write("a.obj", text)).faces().tolist() == [[0, 1, 2]] * 5 + [[0, 1, 4]]


def test_obj_relative_indices_and_materials_carry_across_runs():
    write("m.mtl", "newmtl red\nKd 1 0 0\n")
    text = "mtllib m.mtl\nusemtl red\n" + "v 5 5 0\nv 6 5 0\nv 5 6 0\nf -3 -2 -1\n" * 70000 + SQUARE + "f -4 -3 -2 -1\n"
    scene = rastrum.load(write("a.obj", text))
    np.testing.assert_array_equal(scene.faces()[:70000].ravel(), np.arange(210000))
    assert head_on(scene).color[0, 0].tolist() == RED


@pytest.mark.parametrize("seed", range(12))
def test_concave_polygons_anywhere_in_space_are_covered_once(seed):
    random = np.random.default_rng(seed)
    count = 4 + 5 * seed
    angles = (np.arange(count) + random.uniform(0, 0.9, count)) * 2 * np.pi / count
    radii = np.where(np.arange(count) % 2, random.uniform(0.05, 0.3, count), 1)
    flat = np.c_[radii * np.cos(angles), radii * np.sin(angles), np.zeros(count)]
    points = flat @ np.linalg.qr(random.normal(size=(3, 3)))[0] + 10.0 ** (seed % 7)
    text = (
        "".join(f"v {x:.9f} {y:.9f} {z:.9f}\n" for x, y, z in points) + "f " + " ".join(map(str, range(1, count + 1)))
    )
    a, b, c = flat[rastrum.load(write("a.obj", text)).faces()].transpose(1, 0, 2)
    areas = np.cross(b - a, c - a)[:, 2]
    assert len(areas) == count - 2
    assert areas.min() > -1e-5
    assert areas.sum() == pytest.approx(np.cross(flat, np.roll(flat, -1, 0))[:, 2].sum())


@pytest.mark.parametrize("ring", ["1 2 4 3", "1 1 1 1 1", "1 2 3 4 1 2 3", "1 3 2 4 3 1"])
def test_broken_polygons_still_give_n_minus_2_triangles(ring):
    assert rastrum.load(write("a.obj", f"{SQUARE}f {ring}\n")).triangle_count == len(ring.split()) - 2


@pytest.mark.parametrize("colours", ["1 0 0", "255 0 0", "1.0 0.0 0.0 1.0"])
def test_obj_vertex_colours(colours):
    text = SQUARE.replace(" 0\n", f" 0 {colours}\n", 4) + "f 1 2 3 4\n"
    assert head_on(rastrum.load(write("a.obj", text))).color[0, 0].tolist() == RED


@pytest.mark.parametrize(
    "reference",
    [
        b"maps/my caf\xc3\xa9.png",
        b"maps\\my caf\xe9.png",
        b"MAPS/My Caf\xc3\xa9.PNG",
        b'"maps/my caf\xc3\xa9.png"',
        b"C:\\Users\\me\\beside.png",
        b"-bm 1 -s 1 1 1 -clamp on -o 0 0 ../above.png",
    ],
)
def test_obj_finds_its_textures(reference):
    for name in ("maps/my café.png", "beside.png", "../above.png"):
        save_texture(name)
    write(
        "my library.mtl", b"newmtl other\r\nKd 0 0 1\r\nNEWMTL my st\xf6ne\r\nKd 0 0 0\r\nmap_Kd " + reference + b"\r\n"
    )
    scene = rastrum.load(write("a.obj", f"mtllib my library.mtl\n{SQUARE}usemtl my stöne\nf 1/1 2/2 3/3 4/4\n"))
    np.testing.assert_array_equal(head_on(scene).color, TEXTURE)


def test_obj_with_several_libraries_and_materials():
    write("a.mtl", "newmtl a\nKd 1 0 0\n")
    write("b.mtl", "newmtl b\nKd 0 0 1\n")
    color = head_on(
        rastrum.load(write("a.obj", f"{SQUARE}usemtl a\nf 1 2 3\nusemtl b\nf 1 3 4\nmtllib a.mtl b.mtl\n"))
    ).color
    assert [color[1, 1].tolist(), color[0, 0].tolist()] == [RED, BLUE]


@pytest.mark.parametrize(
    ("reference", "warning"),
    [
        ("gone.png", "'gone.png' was not found"),
        ("https://example.com/a.png", "is a URL"),
        ("../../secret.png", "is outside"),
        ("link.png", "is outside"),
        ("pipe.png", "not a regular file"),
        ("m.mtl", "not a PNG"),
        ("huge.bmp", "more than its size can hold"),
    ],
)
def test_textures_that_cannot_or_may_not_be_read_are_warnings(reference, warning):
    save_texture("../../secret.png")
    os.symlink("../../secret.png", "link.png")
    os.mkfifo("pipe.png")
    write("huge.bmp", b"BM" + struct.pack("<IIIIiiHH", 0, 0, 54, 40, 20000, 20000, 1, 24) + bytes(24))
    write("m.mtl", f"newmtl a\nKd 0 1 0\nmap_Kd {reference}\n")
    write("a.obj", f"mtllib m.mtl\n{SQUARE}usemtl a\nf 1/1 2/2 3/3 4/4\n")
    with pytest.warns(rastrum.RastrumWarning, match=warning):
        assert head_on(rastrum.load("a.obj")).color[0, 0].tolist() == GREEN
    if warning == "is outside":
        np.testing.assert_array_equal(head_on(rastrum.load("a.obj", allowed_folders=["../.."])).color, TEXTURE)


@pytest.mark.parametrize("words", [("render",), ("render", "--depth", "d.npy"), ("info",)])
def test_a_missing_library_is_named(words):
    assert "not here.mtl" in run(*words, FILES / "quad-missing-mtl.obj").stderr


@pytest.mark.parametrize("order", ["<", ">"])
def test_ply_with_any_types_order_and_extra_elements(order):
    header = (
        f"ply\nformat binary_{'little' if order == '<' else 'big'}_endian 1.0\nelement note 2\nproperty list ushort char text\n"
        "element face 5\nproperty short flags\nproperty list int ushort vertex_index\nelement vertex 5\nproperty float64 z\n"
        "property list uint8 int8 tags\nproperty int16 X\nproperty float32 y\nelement edge 1\nproperty int a\nend_header\n"
    )
    body = struct.pack(f"{order}H2bH", 2, 10, 13, 0)
    for face in [*FACES[:4].tolist(), [0, 1, 2, 3]]:
        body += struct.pack(f"{order}hi{len(face)}H", -1, len(face), *face)
    for i, (x, y, z) in enumerate(VERTICES):
        body += struct.pack(f"{order}dB{i}bhf", z, i, *range(i), int(4 * x), y)
    with pytest.warns(rastrum.RastrumWarning, match="edges are not drawn"):
        scene = rastrum.load(write("a.ply", header.encode() + body + bytes(4)))
    np.testing.assert_array_equal(scene.vertices(), VERTICES * (4, 1, 1))
    np.testing.assert_array_equal(scene.faces(), FACES)


def test_ply_records_need_not_be_lines():
    header, body = TEXTS["ply"].split("end_header\n")
    assert_is_pyramid(write("a.ply", header + "end_header\n" + body.replace("\n", " ")))
    assert_is_pyramid(write("b.ply", header + "end_header\n" + body.replace(" ", "\n")))


def test_ply_strips():
    text = f"ply\nformat ascii 1.0\nelement vertex 5\n{XYZ}element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    scene = rastrum.load(write("a.ply", f"{text}{POINTS}9 0 1 2 3 4 -1 4 3 2\n"))
    assert scene.faces().tolist() == [[0, 1, 2], [2, 1, 3], [2, 3, 4], [4, 3, 2]]


UNIT_SQUARE, QUAD = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), np.array([[0, 1, 2, 3]])


@pytest.mark.parametrize(
    ("kind", "dtype", "full"),
    [("uchar", "u1", 255), ("ushort", "<u2", 65535), ("float", "<f4", 1), ("float", "<f4", 255)],
)
@pytest.mark.parametrize(("where", "count"), [("vertex_extras", 4), ("face_extras", 1)])
def test_ply_colours(kind, dtype, full, where, count):
    channels = [
        (name, kind, dtype, np.full(count, value * full)) for name, value in (("red", 1), ("green", 0.2), ("blue", 0))
    ]
    scene = rastrum.load(write("a.ply", binary_ply(UNIT_SQUARE, QUAD, **{where: channels})))
    assert head_on(scene).color[0, 0].tolist() == [255, 51, 0, 255]


def test_ply_normals_and_textures():
    save_texture("my map.png")
    extras = [
        (name, "float", "<f4", values)
        for name, values in zip(
            ("s", "t", "nx", "ny", "nz"), [*UNIT_SQUARE.T[:2], [3] * 4, [0] * 4, [4] * 4], strict=True
        )
    ]
    data = binary_ply(UNIT_SQUARE, QUAD, extras).replace(
        b"element vertex", b"comment TextureFile my map.png\nelement vertex"
    )
    frame = head_on(rastrum.load(write("a.ply", data)), layers=("color", "normals"))
    np.testing.assert_array_equal(frame.color, TEXTURE)
    np.testing.assert_allclose(frame.normals[0, 0], (0.6, 0, 0.8), atol=1e-6)

    Image.new("RGB", (1, 1)).save("black.png")
    text = (
        f"ply\nformat ascii 1.0\ncomment TextureFile black.png\ncomment TextureFile my map.png\nelement vertex 4\n{XYZ}element face 1\n{LIST}"
        "property list uchar float texcoord\nproperty int texnumber\nend_header\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3 8 0 0 1 0 1 1 0 1 1\n"
    )
    np.testing.assert_array_equal(head_on(rastrum.load(write("b.ply", text))).color, TEXTURE)


@pytest.mark.parametrize(
    ("keyword", "extra"),
    [
        ("", ""),
        ("COFF", " 255 0 0 255"),
        ("NOFF", " 0 0 1"),
        ("CNOFF", " 0 0 1 1.0 0.0 0.0"),
        ("STOFF", " 0.5 0.5"),
        ("4OFF", " 1"),
        ("nOFF\n3", ""),
    ],
)
def test_off_variants(keyword, extra):
    scene = assert_is_pyramid(write("a.off", f"{keyword}\n5 6\n" + POINTS.replace("\n", extra + "\n") + POLYGONS))
    assert (head_on(scene).color[1, 0].tolist() == RED) == ("C" in keyword)


def test_off_face_colours_and_binary():
    assert (
        head_on(assert_is_pyramid(write("a.off", f"OFF 5 6 0\n{POINTS}" + POLYGONS.replace("\n", " 0 255 0\n"))))
        .color[1, 0]
        .tolist()
        == GREEN
    )
    faces = np.c_[np.full(6, 3), FACES, np.zeros(6)].astype(">i4")
    assert_is_pyramid(
        write(
            "b.off", b"OFF BINARY\n" + struct.pack(">3i", 5, 6, 0) + VERTICES.astype(">f4").tobytes() + faces.tobytes()
        )
    )


def test_stl_on_one_line_and_with_no_count():
    assert_is_pyramid(write("a.stl", TEXTS["stl"].replace("\n", " ")))
    with pytest.warns(rastrum.RastrumWarning, match="counts no triangles"):
        assert_is_pyramid(write("b.stl", bytes(84) + binary_stl(VERTICES[FACES])[84:]))


def test_content_wins_over_a_wrong_extension():
    assert_is_pyramid(write("a.obj", TEXTS["ply"]))
    assert_is_pyramid(write("b", TEXTS["off"]))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("bad-truncated.ply", "cut short"),
        ("bad-count.ply", "more than the size of the file can hold"),
        ("bad-index.obj", "line 12: vertex index 9"),
        ("bad-lfs-pointer.ply", "Git LFS pointer"),
        ("bad-empty.stl", "empty"),
    ],
)
def test_bad_samples(name, cause):
    assert_refused(FILES / name, cause)


BAD_FILES = {
    "word.obj": ("v 0 0 0\nv 1 x 0\n", "line 2: 'x' is not a number"),
    "short.obj": ("v 0 0 0\nv 1 0\nv 0 0 1\n", "line 2: a number is missing"),
    "zero.obj": (SQUARE + "f 0 1 2\n", "line 9: vertex index 0"),
    "before.obj": (SQUARE + "f -5 1 2\n", "line 9: vertex index -5"),
    "wraps.obj": (SQUARE + "f 4294967297 1 2\n", "index 4294967297"),
    "uv.obj": (SQUARE + "f 1/5 2/1 3/1\n", "texture coordinate index 5"),
    "cut.obj": (SQUARE + "f 1 2", "cut short"),
    "fused.obj": ("v0 0 0\n" + SQUARE, "line 1: 'v0'"),
    "thousands.obj": ("v 1,250 0 0\n", "line 1: the comma in '1,250'"),
    "comments.obj": ("# nothing\n", "no vertices"),
    "page.obj": ("<!DOCTYPE html>\n<html>", "web page"),
    "late.obj": ("v 0 0 0\n" * 300000 + "v a\n" + "v 0 0 0\n" * 300000 + "v b\n", "line 300001"),
    "more.ply": (TEXTS["ply"].replace("face 6", "face 5"), "more data than the header counts"),
    "fewer.ply": (TEXTS["ply"].replace("face 6", "face 7"), "cut short"),
    "wide.ply": (TEXTS["ply"].replace("0.125", "0.125 9"), "line 15: the line has more values"),
    "type.ply": (TEXTS["ply"].replace("float y", "real y"), "line 6: 'real'"),
    "no-z.ply": (TEXTS["ply"].replace("float z", "float w"), "x, y and z"),
    "header.ply": (TEXTS["ply"][:60], "line"),
    "huge.ply": (TEXTS["ply"].replace("face 6", "face 900000000000"), "can hold"),
    "list.ply": (TEXTS["ply"].replace("3 0 2 3", "3000000000 0 2 3"), "line 21"),
    "index.ply": (binary_ply(VERTICES, FACES - 1), "byte", "index -1"),
    "huge.off": (f"OFF\n353535235358 6 0\n{POINTS}", "can hold"),
    "index.off": (TEXTS["off"].replace("3 0 2 3", "3 0 2 5"), "line 14: vertex index 5"),
    "cut.stl": (binary_stl(VERTICES[FACES])[:-7], "byte 84", "cut short"),
    "facet.stl": (TEXTS["stl"][:90], "cut short"),
    "noise.abc": (bytes(range(256)), "not PLY"),
    "noise.xyz": (bytes(range(256)), "no rows of x, y and z"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_files(name):
    content, *causes = BAD_FILES[name]
    assert_refused(write(name, content), *causes)


def test_what_is_no_file():
    os.mkfifo("pipe.obj")
    os.mkdir("folder.obj")
    for name, cause in (
        ("gone.obj", "No such file"),
        ("pipe.obj", "not a regular file"),
        ("folder.obj", "is a folder"),
    ):
        assert_refused(name, cause)


def test_a_png_chunk_longer_than_its_file_is_refused():
    save_texture("map.png")
    picture = Path("map.png").read_bytes()
    length = picture.index(b"IDAT") - 4
    write("map.png", picture[:length] + (800_000_000).to_bytes(4, "big") + picture[length + 4 :])
    with pytest.raises(rastrum.FileError, match=f"chunk at byte {length} claims 800000000 bytes"):
        rastrum.load_image("map.png")


def test_a_polygon_too_intricate_is_refused_in_time():
    ring = np.random.default_rng(1).normal(size=(150000, 2))
    text = "".join(f"v {x:.4f} {y:.4f} 0\n" for x, y in ring) + "f " + " ".join(map(str, range(1, len(ring) + 1)))
    assert_refused(write("tangle.obj", text), "too intricate")


# Beside those in its folder "invalid": files that break their format's rules, have nothing to draw, or need an
# extension that rastrum lacks; each with its cause.
INVALID_MODELS = {
    "OBJ/number_formats.obj": r"'3\.1\+e2' is not a number",
    "OFF/invalid.off": "line 8: vertex index 20",
    "glTF/BoxTextured-glTF-Binary/BoxTextured.glb": "cut short",
    "glTF2/BoxTextured-glTF-techniqueWebGL/BoxTextured.gltf": "KHR_technique_webgl",
    "glTF2/IndexOutOfRange/AllIndicesOutOfRange.gltf": "out of range",
    "glTF2/IndexOutOfRange/IndexOutOfRange.gltf": "out of range",
    "glTF2/MissingBin/BoxTextured.gltf": "not found",
    "glTF2/RecursiveNodes/RecursiveNodes.gltf": "its own ancestor",
    "glTF2/SchemaFailures/sceneWrongType.gltf": "at scene has the wrong type",
    "glTF2/TestNoRootNode/NoScene.gltf": "no vertices",
    "glTF2/TestNoRootNode/SceneWithoutNodes.gltf": "no vertices",
    "glTF2/wrongTypes/badArray.gltf": "not valid glTF",
}
# Older releases of the models lack its last 69 bytes.
if (MODELS / "PLY/pond.0.ply").stat().st_size < 2171857:
    INVALID_MODELS["PLY/pond.0.ply"] = "cut short"
KINDS = {".obj", ".ply", ".stl", ".off", ".gltf", ".glb"}


@pytest.mark.parametrize(
    "path", sorted(p for p in MODELS.rglob("*") if p.suffix.lower() in KINDS), ids=lambda p: str(p.relative_to(MODELS))
)
def test_every_valid_model_of_assimps_draws(path):
    # malformed2.obj has one empty face, and the rest of it is sound.
    if (path.parent.name == "invalid" and path.name != "malformed2.obj") or str(
        path.relative_to(MODELS)
    ) in INVALID_MODELS:
        with pytest.raises(rastrum.FileError, match=INVALID_MODELS.get(str(path.relative_to(MODELS)), path.name)):
            rastrum.load(path)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rastrum.RastrumWarning)
        scene = rastrum.load(path)
    camera = rastrum.frame_scene(rastrum.Camera.perspective((96, 96), 0.7), scene)
    assert rastrum.Renderer(scene).render(camera, ("color", "mask")).mask.any() != (path.name == "BoxWithInfinites.glb")


@pytest.mark.parametrize("name", ["FBX/spider.fbx", "Collada/duck.dae", "3DS/fels.3ds", "3MF/box.3mf"])
@pytest.mark.filterwarnings("ignore::rastrum.RastrumWarning")
def test_other_formats_through_assimp(name):
    scene = rastrum.load(MODELS / name)
    camera = rastrum.frame_scene(rastrum.Camera.perspective((64, 64), 0.7), scene)
    assert rastrum.Renderer(scene).render(camera, "mask").mask.mean() > 0.1
