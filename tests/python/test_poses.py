import json
import os
import shutil

import numpy as np
import pytest
from helpers import FACES, FILES, LAYERS, VERTICES, binary_ply, files_here, run, write
from PIL import Image
from test_cameras import R, T

import rastrum

CAMERA = rastrum.Camera.perspective((64, 48), 0.9).look_at((2, 1.5, 6), (0, 0, 0))


def scene_of(transforms):
    scene = rastrum.Scene()
    mesh = scene.add_mesh(VERTICES, FACES)
    for transform in transforms:
        scene.add_instance(mesh, transform)
    return scene


def test_each_view_is_drawn_as_a_scene_of_its_poses_would_be():
    random = np.random.default_rng(3)
    transforms = np.eye(3, 4) * random.choice([-1, 1], (5, 3, 3, 1)) + random.normal(0, 0.4, (5, 3, 3, 4))
    hidden = np.arange(15).reshape(5, 3) % 4 == 0
    hidden[4] = True
    cameras = [CAMERA, CAMERA, CAMERA.scaled(0.5), CAMERA, CAMERA]
    renderer = rastrum.Renderer(scene_of([np.eye(4)] * 3))
    before = renderer.render(CAMERA, "depth").depth
    frames = renderer.render(cameras, LAYERS, transforms=transforms, hidden=hidden, cull="back")
    for camera, frame, placed, gone in zip(cameras, frames, transforms, hidden, strict=True):
        expected = rastrum.Renderer(scene_of(placed[~gone])).render(camera, LAYERS, cull="back")
        assert expected.mask.any() != gone.all()
        for layer in set(LAYERS) - {"instances"}:
            np.testing.assert_array_equal(frame[layer], expected[layer])
        np.testing.assert_array_equal(frame.instances, np.r_[np.flatnonzero(~gone), -1][expected.instances])
    np.testing.assert_array_equal(renderer.render(CAMERA, "depth").depth, before)


def test_poses_may_be_shared_by_all_views_and_hiding_keeps_the_scenes_own():
    apart = [np.c_[np.eye(3), (x, 0, 0)] for x in (-1.5, 1.5)]
    renderer = rastrum.Renderer(scene_of(apart))
    both = renderer.render(CAMERA, "instances").instances
    stack = renderer.render_stacked([CAMERA] * 2, "instances", hidden=np.eye(2, dtype=bool)).instances
    np.testing.assert_array_equal(stack, [np.where(both == 1, 1, -1), np.where(both == 0, 0, -1)])
    swapped = renderer.render([CAMERA.scaled(0.5), CAMERA], "instances", transforms=apart[::-1])[1].instances
    np.testing.assert_array_equal(swapped, np.where(both < 0, -1, 1 - both))


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"transforms": np.eye(4)}, rastrum.InvalidArgument, r"transforms must have the shape \(2, 4, 4\)"),
        ({"transforms": np.full((2, 3, 4), np.nan)}, rastrum.InvalidArgument, "transform"),
        ({"hidden": [0, 1]}, TypeError, "hidden must hold a bool"),
        ({"hidden": [[True, False]] * 2}, rastrum.InvalidArgument, "hidden must have the shape"),
    ],
)
def test_wrong_poses(options, error, cause):
    with pytest.raises(error, match=cause):
        rastrum.Renderer(scene_of([np.eye(4)] * 2)).render(CAMERA, **options)


K = np.array([[60, 0, 31.5], [0, 60, 23.5], [0, 0, 1]])
MODELS = {2: VERTICES * 100, 14: VERTICES[:, [1, 2, 0]] * 60}
# For each image, its objects and where they are before the camera.
OBJECTS = {
    str(image): [(14, (40, 0, 500 + image)), (2, (0, 0, 700)), (14, (-150, 20, 900))][: image % 4]
    for image in range(19)
}


def write_bop_scene():
    for number, vertices in MODELS.items():
        write(f"models/obj_{number:06}.ply", binary_ply(vertices, FACES))
    camera = {"cam_K": K.ravel().tolist(), "depth_scale": 0.1, "cam_R_w2c": R.ravel().tolist(), "cam_t_w2c": T.tolist()}
    write("test/scene_camera.json", json.dumps(dict.fromkeys(OBJECTS, camera)))
    truth = {
        image: [{"obj_id": number, "cam_R_m2c": R.T.ravel().tolist(), "cam_t_m2c": at} for number, at in objects]
        for image, objects in OBJECTS.items()
    }
    write("test/scene_gt.json", json.dumps(truth))
    return (
        "models",
        "--cameras",
        "test",
        "--size",
        "64x48",
        "--depth",
        "out/depth/{name}.png",
        "--instances",
        "out/{name}.npy",
        "--object-masks",
        "out/mask/{name}_{object:06}.png",
        "--visible-masks",
        "out/visible/{name}_{object}.png",
    )


def test_one_command_writes_bops_depth_and_masks():
    call = write_bop_scene()
    assert "warning" not in run("render", *call).stderr
    camera = rastrum.Camera.from_opencv(K, np.eye(3), (0, 0, 0), (64, 48))
    hidden_pixels = 0
    for image, objects in OBJECTS.items():
        name = image.zfill(6)
        alone = [
            rastrum.Renderer(rastrum.Scene(MODELS[number] @ R + at, FACES)).render(camera, "depth").depth
            for number, at in objects
        ]
        depths = np.array([np.full((48, 64), 1e9), *(np.where(depth > 0, depth, np.inf) for depth in alone)])
        nearest = depths.argmin(axis=0) - 1
        np.testing.assert_array_equal(np.load(f"out/{name}.npy"), nearest)
        np.testing.assert_allclose(
            Image.open(f"out/depth/{name}.png"), depths.min(axis=0) * 10 * (nearest >= 0), atol=0.6
        )
        for i, depth in enumerate(alone):
            np.testing.assert_array_equal(Image.open(f"out/mask/{name}_{i:06}.png"), 255 * (depth > 0))
            np.testing.assert_array_equal(Image.open(f"out/visible/{name}_{i}.png"), 255 * (nearest == i))
            hidden_pixels += np.count_nonzero((depth > 0) & (nearest != i))
    assert hidden_pixels > 100
    complete = files_here()
    os.remove("out/mask/000003_000001.png")
    assert "18 skipped" in run("render", *call, "--skip-existing").stderr
    assert files_here() == complete


def test_object_poses_are_in_the_cameras_world():
    write_bop_scene()
    cameras = rastrum.load_cameras("test", size=(64, 48))
    assert cameras.depth_scales["000018"] == 10
    poses = rastrum.load_object_poses("test", cameras)["000002"]
    assert [pose.object for pose in poses] == [14, 2]
    np.testing.assert_allclose(cameras["000002"].project(poses[1].transform[:3, 3]), (32, 24, 700))


def test_cameras_without_a_pose_take_the_objects_and_the_datasets_depth_scale():
    shutil.copytree(FILES / "cameras", ".", dirs_exist_ok=True)
    for flags, value in ((("bop-gt",), 800), (("bop",), 8000), (("bop", "--depth-scale", 2), 1600)):
        assert "warning" not in run("render", "bop/square-mm.obj", "--cameras", *flags, "--depth", "d.png").stderr
        depth = np.array(Image.open("d.png"))
        assert (depth[24, 32], np.count_nonzero(depth)) == (value, 441)
    assert "no view sees" in run("render", "bop/square-mm.obj", "--cameras", "bop-gt", "--poses", "none").stderr


def test_what_posed_objects_lack_is_named_before_any_work():
    call = write_bop_scene()
    assert "put {object} in the path" in run("render", *call[:5], "--object-masks", "{name}.png", status=2).stderr
    os.remove("models/obj_000002.ply")
    assert "no obj_000002.ply" in run("render", *call, status=1).stderr
    write("test/scene_gt.json", '{"0": []}')
    assert "image '000001': there is no list" in run("render", *call, status=1).stderr
    os.remove("test/scene_gt.json")
    assert "--poses" in run("render", *call, status=2).stderr
    assert not os.path.exists("out")


def test_a_lift_follows_objects_that_move_between_views():
    """One camera sees every side of a pyramid that tumbles, and each face gets its own number back."""
    renderer = rastrum.Renderer(scene_of([np.eye(4)] * 2))
    lift = rastrum.Lift(renderer, "faces", "vote")
    for turn in np.linalg.qr(np.random.default_rng(1).normal(size=(12, 3, 3)))[0]:
        poses = {"transforms": [np.c_[turn, (0.5, 0, 0)], np.eye(3, 4)], "hidden": [False, True]}
        lift.add(CAMERA, renderer.render(CAMERA, "ids", **poses).ids, **poses)
    np.testing.assert_array_equal(lift.result()[0], [*range(6), *[-1] * 6])


def test_the_command_lifts_onto_bops_objects():
    call = write_bop_scene()[:5]
    run("render", *call, "--instances", "labels/{name}.npy")
    posed = (*call, "--poses", "test/scene_gt.json", "--onto", "faces")
    run("lift", *posed, "--labels", "labels", "-o", "votes.npy")
    run("lift", *posed, "-o", "counts.npy")
    # Object 2 comes second in the views' lists, and the copies of object 14 first and third.
    for votes, counts, place in zip(
        *(np.load(f).reshape(3, 6) for f in ("votes.npy", "counts.npy")), (1, 0, 2), strict=True
    ):
        assert set(votes) == {-1, place}
        assert counts.max() == sum(len(objects) > place for objects in OBJECTS.values())
