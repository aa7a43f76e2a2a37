"""Models as other programs write them. tests/files/models has one of each kind, with its right values."""

import gzip
import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FACES,
    FILES,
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
from test_mesh_files import BLUE, GREEN, RED, TEXTURE, WHITE

import rastrum

KINDS = FILES / "models"
EXPECTED = json.loads((KINDS / "expected.json").read_text())
VIEW = ("--eye", ".5,.5,4", "--target", ".5,.5,0", "--size", "33x33")


def warnings_of(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rastrum.load(path, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_has_its_right_values(name):
    expected = EXPECTED[name]
    if expected.get("refused"):
        assert_refused(KINDS / name)
        return
    actual = json.loads(run("info", KINDS / name, "--json").stdout)
    shading = "lit" if "lit_color" in expected else "unlit"
    run("render", KINDS / name, *VIEW, "--shading", shading, "-o", "c.npy", "--depth", "d.npy")
    color, depth = np.load("c.npy")[..., :3].astype(int), np.load("d.npy")
    actual |= {
        "color": color[16, 16],
        "lit_color": color[16, 16],
        "depth": depth[16, 16],
        "point_color": color[depth > 0],
    }
    for key, value in expected.items():
        assert np.size(actual[key]) > 0
        assert np.abs(np.subtract(actual[key], value)).max() <= (1 if "color" in key else 1e-5), key


@pytest.mark.parametrize(
    ("name", "cause"),
    [("cesium_rtc.gltf", "'CESIUM_RTC' is not applied"), ("far_from_origin.dae", "far from the origin")],
)
def test_what_cannot_be_placed_says_so(name, cause):
    assert cause in warnings_of(KINDS / name)


def test_a_file_that_crashes_assimp_is_an_error():
    """Without its extension or its usual part name, this package reaches Assimp's own 3MF reader."""
    with zipfile.ZipFile(KINDS / "thumbnail.3mf") as source, zipfile.ZipFile("thumbnail.bin", "w") as copy:
        for name in source.namelist():
            copy.writestr(
                name.replace("3dmodel.model", "other.model"),
                source.read(name).replace(b"3dmodel.model", b"other.model"),
            )
    try:
        triangles = rastrum.load("thumbnail.bin").triangle_count
    except rastrum.FileError as error:
        triangles = "Assimp" in str(error) and 4
    assert triangles == 4


def test_a_file_that_assimp_read_is_not_overwritten():
    write("data.npy", np.eye(3, dtype="<f4").tobytes())
    accessor = {"bufferView": "v", "byteOffset": 0, "componentType": 5126, "count": 3, "type": "VEC3"}
    model = {
        "asset": {"version": "1.0"},
        "buffers": {"b": {"byteLength": 36, "uri": "data.npy"}},
        "bufferViews": {"v": {"buffer": "b", "byteOffset": 0, "byteLength": 36}},
        "accessors": {"a": accessor},
        "meshes": {"m": {"primitives": [{"attributes": {"POSITION": "a"}}]}},
        "nodes": {"n": {"meshes": ["m"]}},
        "scenes": {"s": {"nodes": ["n"]}},
        "scene": "s",
    }
    path = write("old.gltf", json.dumps(model))
    run("render", path, "--depth", "other.npy")
    assert "data.npy" in run("render", path, "--depth", "data.npy", status=2).stderr
    assert Path("data.npy").stat().st_size == 36


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("part.step", "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\n", "this is STEP"),
        ("part.p21", "ISO-10303-21;\nHEADER;\n", "this is STEP"),
        ("scan.e57", b"ASTM-E57" + bytes(40), "this is E57"),
        ("cut.obj.gz", gzip.compress(PYRAMID.read_bytes())[:-20], "cut short"),
        ("flipped.obj.gz", gzip.compress(PYRAMID.read_bytes())[:-8] + bytes(8), "damaged"),
        ("twice.obj.gz", gzip.compress(gzip.compress(PYRAMID.read_bytes())), "unpack it first"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value[:12] else "",
)
def test_refusals_name_the_cause(name, content, cause):
    assert_refused(write(name, content), cause)


def test_gzip_around_each_format():
    text = PYRAMID.read_bytes()
    assert_is_pyramid(write("a.obj.gz", gzip.compress(text[:50]) + gzip.compress(text[50:])))
    assert_is_pyramid(write("unnamed.ply", gzip.compress(binary_ply(VERTICES, FACES))))
    assert_is_pyramid(write("a.STL.GZ", gzip.compress(binary_stl(VERTICES[FACES]))))
    assert_is_pyramid(write("no-gzip.stl", b"\x1f\x8b\x08" + binary_stl(VERTICES[FACES])[3:]))
    assert rastrum.load(write("a.dae.gz", gzip.compress((KINDS / "z_up.dae").read_bytes()))).bounds[1].tolist() == [
        1,
        2,
        3,
    ]


def test_expansion_is_limited():
    assert_refused(write("blank.obj.gz", gzip.compress(b" " * (1 << 20)) * 200), "unpacks to more than")
    with zipfile.ZipFile("blank.3mf", "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("3D/3dmodel.model", b"<model>" + b" " * (100 << 20))
    assert_refused("blank.3mf", "unpacks to more than")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.webp", {"lossless": True, "exact": True}),
        ("a.tif", {}),
        ("a.tif", {"compression": "tiff_lzw"}),
        ("a.tif", {"big_tiff": True}),
    ],
)
def test_pictures_keep_their_texels(name, options):
    texels = np.random.default_rng(1).integers(0, 256, (5, 7, 4), np.uint8)
    Image.fromarray(texels).save(name, **options)
    np.testing.assert_array_equal(rastrum.load_image(name), texels)
    with pytest.raises(rastrum.FileError, match=r"damaged|decoded"):
        rastrum.load_image(write(name, Path(name).read_bytes()[:60]))


def two_squares(front):
    """A red square behind one whose material has these lines."""
    Image.fromarray(TEXTURE).save("color.png")
    Image.fromarray(np.array([[255, 0]] * 2, np.uint8)).save("left.png")
    write("a.mtl", f"newmtl back\nKd 1 0 0\nnewmtl front\nKd 0 1 0\n{front}\n")
    corners = "".join(f"v {x} {y} {z}\nvt {x} {y}\n" for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return write("a.obj", f"mtllib a.mtl\n{corners}usemtl back\nf 1 2 3 4\nusemtl front\nf 5/5 6/6 7/7 8/8\n")


@pytest.mark.parametrize(
    ("lines", "top_row", "depths"),
    [
        ("d 0.25", [[225, 137, 0, 255]] * 2, [5, 5]),
        ("Tr 0.25", [[137, 225, 0, 255]] * 2, [4, 4]),
        ("d 1\nTr 1", [GREEN] * 2, [4, 4]),
        ("d 0.5\nmap_Kd color.png", [RED, [188, 188, 0, 255]], [4, 4]),
        ("map_d left.png", [GREEN, RED], [4, 5]),
        ("map_Kd -o 0 0.5 color.png\nmap_d -o 0 0.5 left.png", [BLUE, RED], [4, 5]),
        ("Ke 0 0 1", [[0, 255, 255, 255]] * 2, [4, 4]),
        ("Kd xyz 0.9505 1 1.089", [WHITE] * 2, [4, 4]),
    ],
)
def test_mtl_statements(lines, top_row, depths):
    assert head_on(rastrum.load(two_squares(lines))).color[0].tolist() == top_row
    assert head_on(rastrum.load("a.obj", textures=False), layers="depth").depth[0].tolist() == depths


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Kd spectral a.rfl", "line 5"),
        ("d -halo 0.5", "'-halo'"),
        ("shine 3", "'shine'"),
        ("Tr 1", "taken as opaque"),
        ("map_Bump color.png", "does not show 'map_Bump'"),
    ],
)
def test_an_mtl_line_loses_only_itself(lines, cause):
    with pytest.warns(rastrum.RastrumWarning, match=cause):
        scene = rastrum.load(two_squares(f"{lines}\nKe 0 0 1"))
    assert head_on(scene).color[0, 0].tolist() == [0, 255, 255, 255]


def test_the_flags_of_transparency():
    def depth(*flags):
        run("render", two_squares("d 0.25"), *VIEW, *flags, "--depth", "d.npy")
        return np.load("d.npy")[16, 16]

    assert [depth(), depth("--alpha-cutoff", 0.2), depth("--alpha-cutoff", 0, "--peel", 1), depth("--peel", 1)] == [
        4,
        3,
        4,
        0,
    ]
    assert "--alpha-cutoff" in run("render", PYRAMID, "--alpha-cutoff", 2, status=2).stderr
    assert "--peel" in run("render", PYRAMID, "--peel", -1, status=2).stderr


def test_materials_from_python():
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), [[0, 2, 1], [0, 3, 2]]

    def color(cull="auto", **properties):
        return (
            head_on(rastrum.Scene(*square, uv=square[0][:, :2], materials=rastrum.Material(**properties)), cull=cull)
            .color[0, 0]
            .tolist()
        )

    assert color(color=(0, 0, 0, 0.5), blend=True) == [188, 188, 188, 255]
    assert color(color=(1, 0, 0), transmission=1) == RED
    assert color(color=(0, 0, 0), emissive=(1, 1, 1), emissive_texture=TEXTURE) == RED
    assert [color(cull, color=(1, 0, 0), single_sided=True) for cull in ("auto", "none")] == [WHITE, RED]
    with pytest.raises(rastrum.InvalidArgument, match="transmission"):
        color(transmission=2)


def test_colours_that_are_not_drawn_are_named_if_a_picture_is_wanted():
    rgba = [(name, "uchar", "u1", [100] * 5) for name in ("red", "green", "blue", "alpha")]
    facets = binary_stl(VERTICES[FACES])
    for path in (write("a.ply", binary_ply(VERTICES, FACES, rgba)), write("a.stl", b"COLOR=" + facets[6:])):
        assert "the picture does not show" in warnings_of(path)
        assert warnings_of(path, textures=False) == ""


SQUARE = '<vertices><vertex x="0" y="0" z="0"/><vertex x="1" y="0" z="0"/><vertex x="1" y="1" z="0"/><vertex x="0" y="1" z="0"/></vertices>'


def square_object(first="", second="", attributes="", inside=""):
    triangles = f'<triangle v1="0" v2="1" v3="2" {first}/><triangle v1="0" v2="2" v3="3" {second}/>'
    return f'<object id="9" {attributes}><mesh>{SQUARE}<triangles>{triangles}</triangles>{inside}</mesh></object>'


def model_part(resources, build='<item objectid="9"/>', unit="millimeter"):
    return f'<model unit="{unit}" xmlns:m="m" xmlns:p="p">\n<resources>{resources}</resources><build>{build}</build></model>'


def package(model, **entries):
    with zipfile.ZipFile("a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/3dmodel.model", model)
        for name, content in entries.items():
            archive.writestr(f"3D/{name}", content)
    return "a.3mf"


COLORS = '<m:colorgroup id="1"><m:color color="#FF0000"/><m:color color="#0000ff80"/></m:colorgroup>'


def test_3mf_colours_of_objects_triangles_and_corners():
    picture = head_on(
        rastrum.load(package(model_part(COLORS + square_object('p1="1"', "", 'pid="1" pindex="0"'))))
    ).color
    assert [picture[0, 0].tolist(), picture[1, 1].tolist()] == [RED, BLUE]
    scene = rastrum.load(package(model_part(COLORS + square_object('pid="1" p1="0" p2="1" p3="1"', 'pid="1" p1="1"'))))
    picture = head_on(scene).color
    assert [picture[0, 0].tolist(), picture[1, 1].tolist()] == [BLUE, [137, 0, 225, 255]]
    assert scene.vertices()[:4].tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]


def test_3mf_textures():
    picture = io.BytesIO()
    Image.fromarray(TEXTURE).save(picture, "PNG")
    coordinates = "".join(f'<m:tex2coord u="{u}" v="{v}"/>' for u, v in ((0, 0), (1, 0), (1, 1), (0, 1)))
    resources = (
        f'<m:texture2d id="1" path="/3D/My%20Map"/><m:texture2dgroup id="2" texid="1">{coordinates}</m:texture2dgroup>'
    )
    model = model_part(resources + square_object('pid="2" p1="0" p2="1" p3="2"', 'pid="2" p1="0" p2="2" p3="3"'))
    assert head_on(rastrum.load(package(model, **{"my map": picture.getvalue()}))).color.tolist() == [
        [RED, GREEN],
        [BLUE, WHITE],
    ]
    assert "was not found" in warnings_of(package(model))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1252"])
def test_3mf_components_in_other_parts_and_units(encoding):
    turned = '<component objectid="9" p:path="/3D/other" transform="0 1 0 -1 0 0 0 0 1 +5 0 0"/>'
    model = model_part(
        f'<object id="1" name="\xe9"><components>{turned}</components></object>',
        '<item objectid="1"/><item objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 7"/>',
    )
    declared = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n{model}'
    scene = rastrum.load(package(declared.encode(encoding), other=model_part(square_object(), "", "centimeter")))
    assert (scene.mesh_count, len(scene.instances), scene.bounds.tolist()) == (1, 2, [[-5, 0, 0], [5, 10, 7]])


def test_3mf_names_what_it_does_not_draw():
    assert "'beamlattice' is not drawn" in warnings_of(package(model_part(square_object(inside="<b:beamlattice/>"))))
    assert "beyond their group" in warnings_of(package(model_part(COLORS + square_object('pid="1" p1="2"'))))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (model_part(square_object().replace('v3="3"', 'v3="4"')), "line 2: vertex index 4"),
        (model_part(square_object().replace('x="1"', 'x="one"')), "'one' is not a number"),
        (model_part(square_object())[:-9], "not valid XML"),
        (model_part(""), "has no object 9"),
        (
            model_part('<object id="9"><components><component objectid="9"/></components></object>'),
            "contain themselves",
        ),
        (model_part("", '<item objectid="9" p:path="/gone"/>'), "lacks '/gone'"),
        ('<!DOCTYPE model [<!ENTITY a "b">]>' + model_part(square_object()), "entities"),
    ],
    ids=range(7),
)
def test_bad_3mf(model, cause):
    assert_refused(package(model), cause)


def test_a_3mf_cut_short():
    assert_refused(write("cut.3mf", (KINDS / "control_plain.3mf").read_bytes()[:-30]), "cut short")
