import gc
import json
import os
import pickle

import numpy as np
import pytest
import trimesh
from helpers import BUNNY, FACES, PYRAMID, VERTICES, binary_ply, files_here, run, write
from PIL import Image

import rastrum

SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0.0]])
HALVES = np.array([[0, 1, 2], [0, 2, 3]])
AHEAD = rastrum.Camera.perspective((80, 60), 0.9).look_at((0.1, 0.05, 4), (0, 0, 0))
LENSES = [
    rastrum.Lens(),
    rastrum.Lens(radial=(-0.2, 0.05), tangential=(0.003, -0.002)),
    rastrum.Lens("fisheye", radial=(0.03,)),
]


def all_around(size=(320, 240), count=12):
    eyes = np.random.default_rng(2).normal(size=(count, 3))
    k = (size[0], size[0], size[0] / 2, size[1] / 2)
    return [
        rastrum.Camera.from_intrinsics(size, k, LENSES[i % 3]).look_at(3.8 * eye / np.linalg.norm(eye), (0, 0, 0))
        for i, eye in enumerate(eyes)
    ]


def lifted(renderer, views, *arguments, **options):
    lift = rastrum.Lift(renderer, *arguments, **options)
    for view in views:
        lift.add(*view)
    return lift.result()


def grid(count, z=0.0, side=1.0):
    x, y = np.meshgrid(*[np.linspace(-side, side, count + 1)] * 2)
    corner = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1, 1)
    faces = corner + np.array([[0, 1, count + 2], [0, count + 2, count + 1]])
    return np.c_[x.ravel(), y.ravel(), np.full(x.size, z)], faces.reshape(-1, 3)


@pytest.fixture(scope="module")
def bunny():
    scene = rastrum.load(BUNNY)
    return scene.vertices(), scene.faces()


@pytest.fixture(scope="module")
def square():
    return rastrum.Renderer(rastrum.Scene(SQUARE, HALVES, uv=SQUARE[:, :2] / 4 + 0.5))


def test_visible_takes_vertices_faces_and_points(bunny):
    vertices, faces = bunny
    renderer = rastrum.Renderer(rastrum.Scene(vertices, faces))
    seen = renderer.visible(AHEAD, "faces")
    assert seen.dtype == bool
    ids = np.unique(renderer.render(AHEAD, "ids").ids)[1:]
    assert seen[ids].mean() > 0.97
    assert seen.sum() > 20 * len(ids)
    np.testing.assert_array_equal(renderer.visible(AHEAD, vertices[faces].mean(axis=1)[None]), seen[None])
    np.testing.assert_array_equal(renderer.visible(AHEAD, vertices), renderer.visible(AHEAD))
    assert not renderer.visible(AHEAD, hidden=[True]).any()
    with pytest.raises(rastrum.InvalidArgument, match="what must be"):
        renderer.visible(AHEAD, "texels")


@pytest.mark.parametrize("reduce", ["mean", "best"])
def test_colours_come_back_through_lenses(bunny, reduce):
    vertices, faces = bunny
    colors = np.rint(128 + 100 * np.sin(5 * vertices)).astype(np.uint8)
    renderer = rastrum.Renderer(rastrum.Scene(vertices, faces, vertex_colors=colors))
    cameras = [*all_around(), rastrum.Camera.equirectangular((1000, 500)).look_at((0, 0, 2), (0, 0, 9))]
    photos = [
        (camera, renderer.render(camera, shading="unlit", background=(255, 0, 255)).color[..., :3])
        for camera in cameras
    ]
    values, weights = lifted(renderer, photos, "vertices", reduce)
    visible = np.any([renderer.visible(camera) for camera in cameras], axis=0)
    assert not (weights[~visible] > 0).any()
    assert (weights[visible] > 0).mean() > 0.995
    errors = np.abs(values - colors).max(axis=1)[weights > 0]
    assert np.median(errors) < 1
    assert np.quantile(errors, 0.999) < 12


@pytest.mark.parametrize("onto", ["vertices", "faces"])
def test_labels_come_back_with_a_fifth_of_the_pixels_wrong(bunny, onto):
    vertices, faces = bunny
    places = vertices if onto == "vertices" else vertices[faces].mean(axis=1)
    truth = (np.floor(places * 2) + 3).astype(np.int32) @ np.array([100_000, 1000, 1], np.int32)
    renderer = rastrum.Renderer(rastrum.Scene(vertices, faces))
    random = np.random.default_rng(1)
    views = []
    for camera in all_around((640, 480), 15):
        labels = renderer.render(camera, "labels", label_from=truth).labels
        views.append(
            (camera, np.where(random.random(labels.shape) < 0.2, random.integers(0, 5000, labels.shape), labels))
        )
    labels, weights = lifted(renderer, views, onto, "vote")
    assert labels.dtype == np.int32
    assert (labels == truth)[weights > 0].mean() > 0.99
    np.testing.assert_array_equal(labels == -1, weights == 0)


def test_a_texture_comes_back_without_seams():
    ball = trimesh.creation.icosphere(1)
    # Every triangle is a chart of its own, and those of the first column reach over the border.
    cell = np.c_[np.arange(80) % 9, np.arange(80) // 9][:, None]
    uv = (cell + np.array([[-0.15, 0.15], [0.55, 0.15], [-0.15, 0.85]])) / 9
    x, y = np.meshgrid((np.arange(256) + 0.5) / 256 * 9 + 0.3, (255.5 - np.arange(256)) / 256 * 9)
    corners = ball.triangles[np.minimum(y.astype(int) * 9 + x.astype(int) % 9, 79)]
    second, third = ((each[..., None] % 1 - 0.15) / 0.7 for each in (x, y))
    places = corners[:, :, 0] * (1 - second - third) + corners[:, :, 1] * second + corners[:, :, 2] * third
    texture = np.rint(128 + 90 * np.sin(3 * places)).astype(np.uint8)

    def painted(picture):
        return rastrum.Renderer(
            rastrum.Scene(ball.vertices, ball.faces, uv=uv, materials=rastrum.Material(texture=picture))
        )

    renderer = painted(texture)
    photos = [(camera, renderer.render(camera, shading="unlit").color[..., :3]) for camera in all_around((480, 360))]
    values, weights = lifted(renderer, photos, "texels", texture_size=(256, 256))
    assert (weights > 0).mean() == pytest.approx(80 * 0.7**2 / 2 / 81, rel=0.05)
    assert np.abs(values - texture)[weights > 0].mean() < 1
    bare, _ = lifted(renderer, photos, "texels", texture_size=(256, 256), padding=0)
    camera, photo = photos[0]
    padded_error, bare_error = (
        np.quantile(
            np.abs(
                painted(np.rint(each).astype(np.uint8)).render(camera, shading="unlit").color[..., :3]
                - photo.astype(int)
            ),
            0.998,
        )
        for each in (values, bare)
    )
    assert padded_error < 6 < 25 < bare_error


def test_a_large_face_takes_the_mean_of_all_its_pixels(square):
    random = np.random.default_rng(1)
    features, weight = random.normal(size=(60, 80, 9)) * np.logspace(-20, 20, 9), random.integers(0, 3, (60, 80))
    features[::3, ::5, 4] = np.nan
    values, weights = lifted(square, [(AHEAD, features, weight)], "faces")
    for face in (0, 1):
        own = (square.render(AHEAD, "ids").ids == face) & ~np.isnan(features).any(axis=2)
        np.testing.assert_allclose(values[face], np.average(features[own], 0, weight[own]), rtol=1e-5)
        assert weights[face] == weight[own].sum()


def test_near_and_head_on_views_count_most_also_below_a_pixel():
    renderer = rastrum.Renderer(rastrum.Scene(*grid(200, side=2)))
    middle = 100 * 400 + 200
    eyes = [(0, 0, 4), (0, 0, 8), (4 * np.sin(np.pi / 3), 0, 2)]
    for lens in LENSES:
        cameras = [
            rastrum.Camera.from_intrinsics((81, 61), (60, 60, 40.5, 30.5), lens).look_at(eye, (0.05, 0.05, 0))
            for eye in eyes
        ]
        views = [(camera, np.tile(np.eye(3)[i], (61, 81, 1))) for i, camera in enumerate(cameras)]
        values, weights = lifted(renderer, views, "faces")
        np.testing.assert_allclose(values[middle], np.array([4, 1, 2]) / 7, atol=0.01)
        assert weights[middle] == pytest.approx(0.02**2 / 2 * 15**2 * 7 / 4, rel=0.02)
        assert lifted(renderer, views[::-1], "faces", "best")[0][middle].tolist() == [1, 0, 0]


@pytest.mark.parametrize("onto", ["vertices", "faces"])
@pytest.mark.parametrize("scale", [1, 0.25])
def test_nothing_bleeds_across_a_silhouette_or_a_depth_edge(onto, scale):
    scene = rastrum.Scene(*grid(90, 1, 0.4))
    scene.add_instance(scene.add_mesh(*grid(90)))
    renderer = rastrum.Renderer(scene)
    picture = renderer.render(AHEAD.scaled(scale), "instances").instances
    values, weights = lifted(renderer, [(AHEAD, picture)], onto)
    truth = np.repeat([0, 1], len(values) // 2)
    np.testing.assert_array_equal(values[weights > 0], truth[weights > 0])
    assert (weights[renderer.visible(AHEAD, onto)] > 0).mean() > 0.98


def test_photos_are_averaged_in_linear_light(square):
    views = [(AHEAD, np.full((60, 80, 4), value, np.uint8)) for value in (0, 255)]
    np.testing.assert_allclose(lifted(square, views, "faces")[0], [[187.52] * 3 + [127.5]] * 2, atol=0.01)
    assert (lifted(square, views, "faces", srgb=False)[0] == 127.5).all()
    assert (lifted(square, [(AHEAD, np.full((60, 80, 3), 77, np.uint8))])[0].round(3) == 77).all()


@pytest.mark.parametrize("kind", ["bool", "i1", "u2", ">i4", "u8", "i8", "f2", ">f4", "longdouble"])
def test_images_of_any_type_and_strides(square, kind):
    image = np.random.default_rng(1).integers(0, 2 if kind == "bool" else 100, (5, 60, 80))
    expected = lifted(square, [(AHEAD, np.ascontiguousarray(image.transpose(1, 2, 0), np.float32))], "faces")[0]
    for array in (image.astype(kind).transpose(1, 2, 0), image[:, ::-1].astype(kind).transpose(1, 2, 0)[::-1]):
        np.testing.assert_array_equal(lifted(square, [(AHEAD, array)], "faces")[0], expected)


def test_points_of_a_cloud_are_hidden_by_their_discs():
    renderer = rastrum.Renderer(rastrum.Scene(np.r_[grid(10, 1, 0.5)[0], grid(10, 0, 0.4)[0]]))
    values, weights = lifted(renderer, [(AHEAD, np.full((60, 80), 3.0))], point_radius=0.1)
    np.testing.assert_array_equal(values, np.repeat([3, 0], 121))
    assert not weights[121:].any()


def test_a_lift_keeps_its_renderer_and_refuses_what_does_not_fit():
    lift = rastrum.Lift(rastrum.Renderer(rastrum.Scene(SQUARE, HALVES)), "faces")
    gc.collect()
    assert [part.tolist() for part in lift.result()] == [[0, 0], [0, 0]]
    lift.add(AHEAD, np.ones((15, 20, 3)))
    for view, cause in (
        ((np.ones((80, 60, 3)),), "60x80 pixels, which are not the proportions"),
        ((np.ones((60, 80)),), "the 3 of the views before"),
        ((np.ones((60, 80, 3), np.uint8),), "sRGB"),
        ((np.ones((60, 80, 3)), np.ones((30, 40))), "the weight must"),
        ((np.ones(60),), "image must have the shape"),
        ((np.ones((60, 80, 0)),), "empty"),
    ):
        with pytest.raises(rastrum.InvalidArgument, match=cause):
            lift.add(AHEAD, *view)
    lift.add(AHEAD.resized((14, 14)), np.ones((14, 14, 3)))
    assert lift.result()[0].tolist() == [[1] * 3] * 2
    with pytest.raises(TypeError, match="pickled"):
        pickle.dumps(lift)
    plain = rastrum.Renderer(rastrum.load(PYRAMID))
    with pytest.raises(rastrum.InvalidArgument, match="texture coordinates"):
        rastrum.Lift(plain, "texels")
    with pytest.raises(rastrum.InvalidArgument, match="whole numbers"):
        rastrum.Lift(plain, reduce="vote").add(AHEAD, np.full((60, 80), 0.5))


SURVEY = np.array([500123.456789, 312.789, 5400987.654321])


def write_dataset():
    """A pyramid far from the origin, with a colour for each face. Returns the start of a call, and the colours."""
    colors = np.array([[200, 30, 30], [30, 200, 30], [30, 30, 200], [200, 200, 30], [9, 99, 9], [99, 9, 99]], np.uint8)
    write(
        "scan.ply",
        binary_ply(
            VERTICES * 1.01 + SURVEY,
            FACES,
            face_extras=[(name, "uchar", "u1", colors[:, i]) for i, name in enumerate(("red", "green", "blue"))],
        ),
    )
    poses = [np.linalg.inv(camera.view_matrix) for camera in all_around(count=7)]
    for pose in poses:
        pose[:3, 3] += SURVEY
    frames = [{"file_path": f"set/{i}.1.JPG", "transform_matrix": pose.tolist()} for i, pose in enumerate(poses)]
    write("transforms.json", json.dumps({"w": 160, "h": 120, "fl_x": 120, "k1": -0.05, "frames": frames}))
    call = ("scan.ply", "--cameras", "transforms.json")
    run(
        "render",
        *call,
        "--shading",
        "unlit",
        "-o",
        "photos/{name}.png",
        "--ids",
        "ids/{index:03}.png",
        "--distance",
        "far/{name}.npy",
    )
    return call, colors


def test_the_command_colours_a_ply_and_keeps_its_coordinates():
    call, colors = write_dataset()
    assert (
        "7 views see 6 of 6 faces"
        in run("lift", *call, "--images", "photos/{name}", "--onto", "faces", "-o", "faces.ply").stderr
    )
    mesh = trimesh.load("faces.ply", process=False)
    np.testing.assert_array_equal(mesh.vertices, VERTICES * 1.01 + SURVEY)
    np.testing.assert_array_equal(mesh.faces, FACES)
    np.testing.assert_array_equal(mesh.visual.face_colors[:, :3], colors)
    for output in ("vertices.ply", "vertices.npy"):
        run("lift", *call, "--images", "photos", "--reduce", "best", "-o", output)
    assert np.load("vertices.npy").dtype == np.float32
    np.testing.assert_array_equal(rastrum.load("vertices.ply").vertex_colors()[:, :3], np.rint(np.load("vertices.npy")))
    run("lift", *call, "--images", "far/{name}.npy", "-o", "far.npy")
    np.testing.assert_allclose(np.load("far.npy"), np.full((5, 1), 3.8), atol=1.5)


def test_the_command_votes_and_counts():
    call, _ = write_dataset()
    for output in ("labels.npy", "labels.ply"):
        run("lift", *call, "--labels", "ids/{index:03}", "--onto", "faces", "-o", output)
    assert (
        np.load("labels.npy").tolist() == rastrum.load("labels.ply").face_properties()["label"].tolist() == [*range(6)]
    )
    for index in range(7):
        paletted = Image.fromarray(np.array(Image.open(f"ids/{index:03}.png")).astype(np.uint8))
        paletted.putpalette(np.random.default_rng(1).integers(0, 256, 768, np.uint8).tobytes())
        paletted.save(f"{index}.png")
    run("lift", *call, "--labels", "{index}.png", "--ignore-label", 2, "--onto", "faces", "-o", "labels.npy")
    assert np.load("labels.npy").tolist() == [0, 1, -1, 3, 4, 5]
    run("lift", *call, "-o", "counts.npy")
    renderer = rastrum.Renderer(rastrum.load("scan.ply"))
    expected = np.sum(
        [renderer.visible(camera) for camera in rastrum.load_cameras(".").values()], axis=0, dtype=np.int32
    )
    np.testing.assert_array_equal(np.load("counts.npy"), expected, strict=True)


def test_the_command_bakes_a_texture_and_takes_alpha_and_masks_as_weights():
    write("square.obj", "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n")
    frames = [{"file_path": name, "transform_matrix": np.linalg.inv(AHEAD.view_matrix).tolist()} for name in "abc"]
    write("t.json", json.dumps({"w": 80, "h": 60, "fl_x": 60, "frames": frames}))
    halves = np.repeat([[[250, 0, 0, 255]], [[0, 0, 250, 255]]], 30, axis=0).repeat(80, axis=1).astype(np.uint8)
    for name, pixels, mask in (("a", halves, 255), ("b", halves * 0, 255), ("c", halves | 255, 0)):
        Image.fromarray(pixels).save(f"{name}.png")
        Image.new("L", (80, 60), mask).save(f"{name}-mask.png")
    run(
        "lift",
        "square.obj",
        "--cameras",
        "t.json",
        "--images",
        ".",
        "--weights",
        "{name}-mask",
        "--onto",
        "texels",
        "--texture-size",
        "2x4",
        "-o",
        "t.png",
    )
    np.testing.assert_array_equal(np.array(Image.open("t.png")), halves[::15, :2])


def test_views_without_an_image_can_be_left_out():
    call, _ = write_dataset()
    lift = rastrum.Lift(rastrum.Renderer(rastrum.load("scan.ply")), onto="faces", reduce="vote")
    for index, camera in enumerate(rastrum.load_cameras("transforms.json").values()):
        if index == 4:
            lift.add(camera, np.array(Image.open("ids/004.png")).astype(np.int16).astype(np.int32))
        else:
            os.remove(f"ids/{index:03}.png")
    words = "lift", *call, "--labels", "ids/{index:03}", "--onto", "faces", "--skip-missing", "-o", "out.npy"
    assert "1 of 7 views see" in run(*words).stderr
    labels, weights = lift.result()
    assert 0 < np.count_nonzero(weights) < 6
    np.testing.assert_array_equal(np.load("out.npy"), labels)
    os.remove("ids/004.png")
    assert "no view has an image; the first would be ids/000" in run(*words, status=1).stderr


def test_every_bad_image_is_named_before_any_work():
    call, _ = write_dataset()
    turned = Image.Exif()
    turned[0x112] = 6
    for name in "0123":
        os.remove(f"photos/set/{name}.1.png")
    Image.new("RGB", (160, 120)).save("photos/set/0.1.JPG", exif=turned)
    Image.new("RGB", (120, 160)).save("photos/set/1.1.jpg", exif=turned)
    Image.new("RGB", (100, 100)).save("photos/set/2.1.png")
    before = files_here()
    refusal = run("lift", "missing.ply", *call[1:], "--images", "photos", "-o", "out.ply", status=1).stderr.splitlines()
    for line, part in zip(
        refusal,
        (
            "3 of the images",
            "1.1.jpg: it has 120x160 pixels, and its camera 160x120. The camera is for the picture as its EXIF orientation 6",
            "2.1.png: it has 100x100",
            "3.1: it is missing",
            "--skip-missing",
        ),
        strict=True,
    ):
        assert part in line
    for words, status, part in (
        (("--images", "photos", "-o", "a.png"), 2, ".npy or .ply"),
        (("-o", "a.ply"), 2, "--images or --labels"),
        (("--images", "ids/{index:03}", "-o", "scan.ply"), 2, "overwritten"),
        (("--images", "ids/{index:03}", "--onto", "texels", "-o", "a.png"), 2, "texture coordinates"),
        (("--labels", "far", "-o", "a.npy"), 1, "0.1.npy: labels must be whole numbers"),
    ):
        assert part in run("lift", *call, *words, status=status).stderr
    assert files_here() == before
    for name in ("1.1.jpg", "2.1.png", "3.1.webp"):
        Image.new("RGB", (80, 60)).save(f"photos/set/{name}")
    assert "EXIF orientation, which is not applied" in run("lift", *call, "--images", "photos", "-o", "out.ply").stderr
