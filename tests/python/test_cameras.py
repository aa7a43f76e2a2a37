import json
import os
import struct
from pathlib import Path

import cv2
import numpy as np
import pycolmap
import pytest
from helpers import PYRAMID, assert_refused, run, write
from PIL import Image
from test_mesh_files import SAVED_AS

import rastrum

PARAMETERS = {
    "SIMPLE_PINHOLE": [500, 320, 240],
    "PINHOLE": [500, 520, 300, 250],
    "SIMPLE_RADIAL": [500, 320, 240, -0.08],
    "RADIAL": [500, 320, 240, -0.1, 0.03],
    "OPENCV": [500, 520, 300, 250, -0.1, 0.03, 0.002, -0.003],
    "OPENCV_FISHEYE": [350, 360, 300, 250, 0.05, -0.01, 0.003, -0.001],
    "FULL_OPENCV": [500, 520, 300, 250, -0.1, 0.03, 0.002, -0.003, 0.004, 0.05, -0.02, 0.006],
    "FOV": [400, 410, 300, 250, 0.9],
    "SIMPLE_RADIAL_FISHEYE": [350, 320, 240, 0.05],
    "RADIAL_FISHEYE": [350, 320, 240, 0.05, -0.01],
    "THIN_PRISM_FISHEYE": [350, 360, 300, 250, 0.05, -0.01, 0.002, -0.003, 0.003, -0.001, 0.004, -0.002],
    "RAD_TAN_THIN_PRISM_FISHEYE": [350, 360, 300, 250, 0.05, -0.01, 3e-3, -1e-3, 2e-3, -4e-4, *np.arange(2, 8) / 1e3],
    "SIMPLE_DIVISION": [500, 320, 240, -0.2],
    "DIVISION": [500, 520, 300, 250, 0.1],
    "SIMPLE_FISHEYE": [350, 320, 240],
    "FISHEYE": [350, 360, 300, 250],
    "EUCM": [350, 360, 300, 250, 0.6, 1.1],
    "EQUIRECTANGULAR": [640, 480],
}
POINTS = np.random.default_rng(1).uniform(-1, 1, (200, 3))
RVEC, T = np.array([0.3, -0.5, 0.2]), np.array([0.1, -0.2, 4.0])
R = cv2.Rodrigues(RVEC)[0]
K = np.array([[500, 0, 300], [0, 520, 250], [0, 0, 1.0]])
EXTRINSICS = np.vstack([np.c_[R, T], [0, 0, 0, 1]])
OPENGL_POSE = np.linalg.inv(EXTRINSICS) @ np.diag([1, -1, -1, 1])


def assert_projects_as_opencv(camera, center, k=K, distortion=None):
    expected = cv2.projectPoints(POINTS, RVEC, T, k, distortion)[0][:, 0] + 0.5 - center
    np.testing.assert_allclose(camera.project(POINTS), np.c_[expected, (POINTS @ R.T + T)[:, 2]], atol=1e-7)


def colmap_model():
    model = pycolmap.Reconstruction()
    for i, (name, parameters) in enumerate(PARAMETERS.items()):
        model.add_camera_with_trivial_rig(
            pycolmap.Camera(camera_id=3 * i + 2, model=name, width=640, height=480, params=parameters)
        )
        image = pycolmap.Image(
            image_id=50 - 2 * i, camera_id=3 * i + 2, name=f"set {i % 2}/{name}.JPG", keypoints=POINTS[: i % 3, :2]
        )
        model.add_image_with_trivial_frame(image, pycolmap.Rigid3d(pycolmap.Rotation3d(RVEC * i / 5), T))
    return model


@pytest.mark.parametrize("form", ["write_text", "write_binary"])
def test_colmap_models_project_as_pycolmap_does(form):
    model = colmap_model()
    os.makedirs("sparse/0")
    getattr(model, form)("sparse/0")
    cameras = rastrum.load_cameras("sparse/0")
    assert (
        list(cameras)
        == [image.name[:-4] for _, image in sorted(model.images.items())]
        == list(rastrum.load_cameras("."))
    )
    for image in model.images.values():
        camera = cameras[image.name[:-4]]
        seen = camera.project(POINTS)
        np.testing.assert_allclose(seen[:, :2], [image.project_point(point) for point in POINTS], atol=1e-7)
        np.testing.assert_allclose(camera.unproject(seen), POINTS, atol=1e-8)


@pytest.mark.parametrize(
    "way", [way for way in SAVED_AS if way not in ("capitals", "decimal commas", "number spellings")]
)
def test_colmap_text_as_it_is_saved(way):
    colmap_model().write_text(".")
    expected = rastrum.load_cameras(".")
    for name in ("cameras.txt", "images.txt"):
        write(name, SAVED_AS[way](Path(name).read_text().replace("set ", "set_")))
    for camera, clean in zip(rastrum.load_cameras(".").values(), expected.values(), strict=True):
        np.testing.assert_array_equal(camera.project(POINTS), clean.project(POINTS))


def test_colmap_binary_wins_and_unknown_models_are_named():
    colmap_model().write_text(".")
    write("cameras.bin", struct.pack("<QIiQQ4d", 1, 1, 18, 640, 480, 0, 0, 0, 0))
    write("images.bin", bytes(8))
    with pytest.raises(rastrum.FileError, match=r"cameras\.bin: byte 8: the camera model with id 18 is not supported"):
        rastrum.load_cameras(".")


@pytest.mark.parametrize("count", [0, 4, 5, 8, 12])
def test_opencv_lenses(count):
    distortion = np.array([-0.1, 0.03, 0.002, -0.003, 0.004, 0.05, -0.02, 0.006, 0.001, -0.002, 0.003, 0.004][:count])
    for rotation in (R, RVEC):
        camera = rastrum.Camera.from_opencv(K, rotation, T, size=(640, 480), distortion=distortion)
        assert_projects_as_opencv(camera, 0, distortion=distortion if count else None)


def test_opencv_fisheye():
    distortion = np.array([0.05, -0.01, 0.003, -0.001])
    camera = rastrum.Camera.from_opencv(K, R, T, (640, 480), distortion, fisheye=True)
    np.testing.assert_allclose(
        camera.project(POINTS)[:, :2],
        cv2.fisheye.projectPoints(POINTS[None], RVEC, T, K, distortion)[0][0] + 0.5,
        atol=1e-7,
    )


def test_scaling_keeps_the_images_edges():
    camera = rastrum.Camera.from_opencv(K, R, T, (641, 481), [-0.1, 0, 0, 0])
    small = camera.scaled(0.25)
    assert small.size == (160, 120)
    np.testing.assert_allclose(small.project(POINTS), camera.project(POINTS) * (160 / 641, 120 / 481, 1))


def transforms(**top):
    frame = {"file_path": "./images/a.1.png", "transform_matrix": OPENGL_POSE.tolist(), "fl_x": 1, "cy": 250}
    return {"fl_x": 500, "fl_y": 520, "cx": 300, "w": 640, "h": 480.0, "frames": [frame], **top}


def load_json(root, name="any.name", **options):
    return rastrum.load_cameras(write(name, json.dumps(root, indent=1)), **options)


def test_nerfstudio():
    assert_projects_as_opencv(load_json(transforms())["images/a.1"], 0.5)
    assert_projects_as_opencv(load_json(transforms(), pixel_center=0)["images/a.1"], 0)
    for lens in (
        {"k1": -0.1, "k2": 0.03, "k3": 0.01, "p1": 0.002, "p2": -0.003},
        {"distortion_params": [-0.1, 0.03, 0.01, 0, 0.002, -0.003]},
    ):
        assert_projects_as_opencv(
            load_json(transforms(**lens))["images/a.1"], 0.5, distortion=np.array([-0.1, 0.03, 0.002, -0.003, 0.01])
        )
    assert load_json(transforms(k4=0.5))["images/a.1"].lens == rastrum.Lens(radial=(0, 0, 0, 0.5))
    assert load_json(transforms(camera_model="OPENCV_FISHEYE"))["images/a.1"].lens.model == "fisheye"
    assert list(
        load_json(transforms(test_frames=[{"file_path": "b", "transform_matrix": OPENGL_POSE[:3].tolist()}]))
    ) == ["images/a.1", "b"]


def test_nerfstudios_applied_transform():
    applied = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
    root = transforms(applied_transform=applied[:3].tolist())
    root["frames"][0]["transform_matrix"] = (applied @ OPENGL_POSE).tolist()
    assert_projects_as_opencv(load_json(root, undo_applied_transform=True)["images/a.1"], 0.5)


def test_nerf_takes_its_size_from_the_image():
    root = {
        "camera_angle_x": 2 * np.arctan(0.8),
        "frames": [{"file_path": "./r_0", "transform_matrix": OPENGL_POSE.tolist()}],
    }
    k = np.array([[50, 0, 40], [0, 50, 30], [0, 0, 1.0]])
    with pytest.raises(rastrum.FileError, match="--size"):
        load_json(root)
    assert_projects_as_opencv(load_json(root, size=(80, 60))["r_0"], 0.5, k)
    Image.new("RGB", (80, 60)).save("r_0.png")
    assert_projects_as_opencv(load_json(root)["r_0"], 0.5, k)


def test_open3d():
    view = {
        "extrinsic": EXTRINSICS.T.ravel().tolist(),
        "intrinsic": {"width": 640, "height": 480, "intrinsic_matrix": K.T.ravel().tolist()},
    }
    assert_projects_as_opencv(load_json(view, "view.json")["view"], 0)
    assert_projects_as_opencv(load_json({"parameters": [view, view]})["1"], 0)


def test_bop():
    view = {"cam_K": K.ravel().tolist(), "cam_R_w2c": R.ravel().tolist(), "cam_t_w2c": T.tolist()}
    cameras = load_json({"10": view, "9": view}, size=(640, 480))
    assert list(cameras) == ["000009", "000010"]
    assert_projects_as_opencv(cameras["000009"], 0)
    with pytest.warns(rastrum.RastrumWarning, match="no cam_R_w2c"):
        assert load_json({"0": {"cam_K": [5, 0.5, 3, 0, 6, 2, 0, 0, 1]}}, size=(6, 4))["000000"].intrinsics == (
            5,
            6,
            3.5,
            2.5,
            0.5,
            0.5,
        )


def test_scannet_skips_lost_frames():
    os.mkdir("pose")
    os.mkdir("intrinsic")
    np.savetxt("intrinsic/intrinsic_depth.txt", np.pad(K, (0, 1)))
    for name, pose in (("10", np.linalg.inv(EXTRINSICS)), ("2", np.eye(4)), ("3", np.full((4, 4), -np.inf))):
        np.savetxt(f"pose/{name}.txt", pose)
    with pytest.warns(rastrum.RastrumWarning, match="tracking was lost in 1 frames"):
        cameras = rastrum.load_cameras(".", size=(640, 480))
    assert list(cameras) == ["2", "10"]
    assert_projects_as_opencv(cameras["10"], 0)


@pytest.mark.parametrize("way", ["utf-8-sig", "utf-16", "cr", "tabs", "padded"])
def test_json_as_it_is_saved(way):
    path = write("t.json", SAVED_AS[way](json.dumps(transforms(note=float("nan")), indent=1)))
    assert_projects_as_opencv(rastrum.load_cameras(path)["images/a.1"], 0.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(transforms(camera_model="FISHEYE624")), "frames[0]: the camera model 'FISHEYE624'"),
        (json.dumps(transforms(w=10**6)), "width"),
        (json.dumps(transforms(fl_y=float("nan"))), "'fl_y'"),
        (json.dumps(transforms(frames=[{"file_path": "a"}])), "'transform_matrix' is missing"),
        (json.dumps(transforms(frames=[{"file_path": "a", "transform_matrix": OPENGL_POSE.T.tolist()}])), "transposed"),
        (json.dumps(transforms(frames=[])), "no view"),
        (json.dumps(transforms(), indent=1)[:100], "line"),
        ('{"a": 1}', "no camera file"),
    ],
)
def test_bad_json(content, cause):
    assert_refused(write("cameras.json", content), cause, flags=(PYRAMID, "--cameras"))


@pytest.mark.parametrize(
    ("cameras", "images", "bad", "cause"),
    [
        ("1 CUBE 4 4 1 1 1 1 1 1\n", "#\n", "cameras.txt", "line 1: the camera model CUBE"),
        ("#\n1 PINHOLE 4 4 1 1 1\n", "#\n", "cameras.txt", "line 2: the number of parameters"),
        ("1 PINHOLE 4 4 1 1 1 1\n", "1 1 0 0 0 0 0 0 2 a.png\n", "images.txt", "camera 2, which is not defined"),
        ("1 PINHOLE 4 4 1 1 1 1\n", "1 0 0 0 0 0 0 0 1 a.png\n", "images.txt", "quaternion"),
        (struct.pack("<Q", 2**31), "#\n", "cameras.txt", "can hold"),
    ],
)
def test_bad_colmap(cameras, images, bad, cause):
    write("cameras.txt", cameras)
    write("images.txt", images)
    assert_refused(bad, cause, flags=(PYRAMID, "--cameras"))


def test_the_command_renders_a_dataset_as_the_library_does():
    colmap_model().write_binary(".")
    renderer = rastrum.Renderer(rastrum.load(PYRAMID))
    for flags, adjust in (((), lambda c: c), (("--undistort",), rastrum.Camera.undistorted)):
        run("render", PYRAMID, "--cameras", ".", "--scale", 0.25, "--depth", "depth/{name}.npy", *flags)
        for name, camera in rastrum.load_cameras(".").items():
            depth = np.load(f"depth/{name}.npy")
            assert depth.any()
            np.testing.assert_array_equal(depth, renderer.render(adjust(camera).scaled(0.25), "depth").depth)
