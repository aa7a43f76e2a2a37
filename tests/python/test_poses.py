import numpy as np
import pytest
from helpers import FACES, LAYERS, VERTICES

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
