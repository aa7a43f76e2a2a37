"""Labels and texture coordinates, from the file to the saved layer."""

import os

import numpy as np
import OpenEXR
import pytest
from helpers import PYRAMID, binary_ply, head_on, run, write
from PIL import Image

import rastrum

# The square from (0, 0) to (1, 1), as a left and a right quad.
CORNERS = np.array([[0, 0, 0], [0.5, 0, 0], [1, 0, 0], [0, 1, 0], [0.5, 1, 0], [1, 1, 0]])
QUADS = np.array([[0, 1, 4, 3], [1, 2, 5, 4]])
POINTS = "".join(f"v {x} {y} {z}\n" for x, y, z in CORNERS)
ON_SQUARE = ("--ortho", "0,1,0,1", "--eye", "0,0,5", "--target", "0,0,0", "--size", "8x8")


def top_row(scene, **options):
    return head_on(scene, 8, "labels", **options).labels[0].tolist()


def labelled_ply(text=False):
    if not text:
        by_vertex = [("label", "ushort", "<u2", np.arange(10, 16)), ("Quality", "float", "<f4", np.arange(6) / 4)]
        by_face = [("object_id", "int", "<i4", [7, 9]), ("hash", "uint", "<u4", [1, 2**32 - 1])]
        return write("a.ply", binary_ply(CORNERS, QUADS, by_vertex, by_face))
    head = "ply\nformat ascii 1.0\nelement vertex 6\n" + "".join(f"property float {axis}\n" for axis in "xyz")
    head += "property ushort label\nproperty float Quality\nelement face 2\nproperty int object_id\n"
    head += "property list uchar int vertex_indices\nproperty uint hash\nend_header\n"
    rows = "".join(f"{x} {y} {z} {10 + i} {i / 4}\n" for i, (x, y, z) in enumerate(CORNERS))
    return write("a.ply", head + rows + "7 4 0 1 4 3 1\n9 4 1 2 5 4 4294967295\n")


@pytest.mark.parametrize("text", [False, True])
def test_a_plys_other_properties_are_kept_and_drawn(text):
    scene = rastrum.load(labelled_ply(text))
    assert {name: values.tolist() for name, values in scene.face_properties().items()} == {
        "polygon": [0, 0, 1, 1],
        "object_id": [7, 7, 9, 9],
        "hash": [1, 1, 2**32 - 1, 2**32 - 1],
    }
    assert {name: values.dtype for name, values in scene.vertex_properties().items()} == {
        "label": "i4",
        "Quality": "f4",
    }
    assert top_row(scene, label_from="object_id") == [7] * 4 + [9] * 4
    assert top_row(scene, label_from="polygon") == [0] * 4 + [1] * 4
    assert top_row(scene) == top_row(scene, label_from="LABEL") == [13, 13, 14, 14, 14, 14, 15, 15]
    for name, cause in (
        ("Quality", "0.25"),
        ("hash", "4294967295"),
        ("class", "Quality, hash, label, object_id, poly"),
    ):
        with pytest.raises(rastrum.InvalidArgument, match=cause):
            top_row(scene, label_from=name)
    assert rastrum.load("a.ply", properties=False).vertex_properties() == {}


def test_polygons_count_the_skipped_faces_too():
    with pytest.warns(rastrum.RastrumWarning, match="fewer than three"):
        scene = rastrum.load(write("a.obj", POINTS + "f 1 2\nf 1 2 5 4\nf 1 2\nf 2 3 6\nf 2 6 5\n"))
    assert scene.face_properties()["polygon"].tolist() == [1, 1, 3, 4]
    assert rastrum.load(PYRAMID).face_properties()["polygon"].tolist() == list(range(6))


def test_an_objs_groups_and_materials_are_numbered_by_first_use():
    write("a.mtl", "newmtl wood\nKd 1 0 0\nnewmtl unused\nnewmtl steel\n")
    faces = "f 1 2 5\ng empty\ng left leg\nusemtl steel\nf 1 5 4\no chair\ng seat\nusemtl wood\nf 2 3 6\ng left leg\nf 2 6 5\n"
    scene = rastrum.load(write("a.obj", "mtllib a.mtl\n" + POINTS + faces))
    found = {name: (values.tolist(), scene.label_names(name)) for name, values in scene.face_properties().items()}
    assert found["group"] == ([0, 1, 2, 1], ["default", "left leg", "seat"])
    assert found["object"] == ([0, 0, 1, 1], ["default", "chair"])
    assert found["material"] == ([0, 1, 2, 2], ["default", "steel", "wood"])
    assert top_row(scene, label_from="material") == [1] * 4 + [2] * 4


def test_groups_carry_over_the_runs_of_a_large_obj():
    faces = "".join(f"o part{i}\n" + "f 1 2 5 4\n" * 70000 for i in range(4))
    scene = rastrum.load(write("a.obj", POINTS + faces))
    np.testing.assert_array_equal(scene.face_properties()["group"], np.repeat(np.arange(4), 140000))
    np.testing.assert_array_equal(scene.face_properties()["polygon"], np.repeat(np.arange(280000), 2))


def test_labels_from_arrays_follow_their_changes():
    scene = rastrum.Scene(CORNERS, [[0, 1, 4], [0, 4, 3]], face_properties={"kind": np.array([5.0, np.nan])})
    scene.add_instance(scene.add_mesh(CORNERS, [[1, 2, 5], [1, 5, 4]]))
    camera = rastrum.Camera.orthographic((8, 8), 0, 1, 0, 1).look_at((0, 0, 5), (0, 0, 0))
    renderer, values = rastrum.Renderer(scene), np.array([1, 2, 3, 4], np.int32)
    assert renderer.render(camera, "labels", label_from="kind").labels[4].tolist() == [-1, -1, 5, 5, -1, -1, -1, -1]
    for _ in range(3):
        values += 10
        frame = renderer.render(camera, ("labels", "ids", "instances"), label_from=values)
        np.testing.assert_array_equal(frame.labels, values[frame.ids + 2 * frame.instances])
    frame = renderer.render(camera, "labels", label_from=np.arange(12), mode="points", point_size=3)
    assert (frame.labels[7, 0], frame.labels[0, 0], frame.labels[4, 4]) == (0, 3, -1)
    with pytest.raises(rastrum.InvalidArgument, match="4 triangles or of the 12 vertices, not 5"):
        renderer.render(camera, "labels", label_from=np.arange(5))


def test_the_command_writes_labels_as_integer_pngs():
    labelled_ply()
    run(
        "render",
        "a.ply",
        *ON_SQUARE[2:],
        "--ortho=-1,1,0,1",
        "--labels",
        "l.png",
        "--label-from",
        "object_id",
        "--ids",
        "i.png",
    )
    assert np.array(Image.open("l.png"))[0].tolist() == [65535] * 4 + [7, 7, 9, 9]
    assert np.array(Image.open("i.png"))[0].tolist() == [65535] * 4 + [1, 1, 3, 3]
    for kind in ("u1", ">i2", "i8", "f4"):
        np.save("given.npy", np.array([[3], [3], [200], [200]], kind))
        run("render", "a.ply", *ON_SQUARE, "--labels", "l.npy", "--label-from", "given.npy")
        assert np.load("l.npy")[0].tolist() == [3] * 4 + [200] * 4


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([70000] * 4, "not 70000"),
        ([0.5] * 4, "0.5 is no label"),
        (np.zeros((2, 2)), "(2, 2)"),
        (["a"], "must be numbers"),
    ],
)
def test_bad_labels_write_nothing(values, cause):
    np.save("given.npy", values)
    done = run("render", labelled_ply(), *ON_SQUARE, "--labels", "l.png", "--label-from", "given.npy", status=None)
    assert done.returncode != 0
    assert cause in done.stderr
    assert not os.path.exists("l.png")


def test_texture_coordinates_are_offered_and_drawn():
    faces = "vt 0 0\nvt 4 0\nvt 4 2\nvt 0 2\nf 1/1 3/2 6/3 4/4\n"
    scene = rastrum.load(write("a.obj", POINTS + faces))
    assert scene.uv().tolist() == [[[0, 0], [4, 0], [4, 2]], [[0, 0], [4, 2], [0, 2]]]
    assert scene.vertex_colors() is scene.face_colors() is rastrum.load(PYRAMID).uv() is None
    centers = (np.arange(8) + 0.5) / 8
    expected = np.dstack(np.meshgrid(4 * centers, 2 - 2 * centers))
    run("render", "a.obj", *ON_SQUARE, "--uv", "uv.npy")
    np.testing.assert_allclose(np.load("uv.npy"), expected, atol=1e-6)
    rastrum.save(head_on(scene, 8, "uv").uv, "uv.exr")
    np.testing.assert_allclose(OpenEXR.File("uv.exr").channels()["RGB"].pixels[..., :2], expected, atol=1e-6)
