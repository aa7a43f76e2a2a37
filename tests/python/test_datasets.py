"""The camera files of photogrammetry tools and datasets, and placing a mesh in their world."""

import json
import os
import shutil
import struct

import cv2
import numpy as np
import pytest
from helpers import FACES, FILES, PYRAMID, VERTICES, assert_refused, binary_ply, run, write
from PIL import Image
from test_cameras import (
    EXTRINSICS,
    POINTS,
    RVEC,
    K,
    R,
    T,
    assert_projects_as_opencv,
    colmap_model,
    load_json,
    transforms,
)
from test_mesh_files import SAVED_AS

import rastrum

CASES = FILES / "cameras"
POSE = np.linalg.inv(EXTRINSICS)
LOCAL = POINTS @ R.T + T
BROWN = np.array([-0.1, 0.03, 0.002, -0.003, 0.01])


def words(values):
    return " ".join(map(repr, np.ravel(values).tolist()))


def rows(matrix):
    return "".join(words(row) + "\n" for row in matrix)


def assert_projects_as_panorama(camera, width, height):
    """`height` is that of half a turn."""
    x, y, z = LOCAL.T
    expected = np.c_[
        np.arctan2(x, z) / (2 * np.pi) * width + width / 2,
        np.arctan2(y, np.hypot(x, z)) / np.pi * height + camera.size[1] / 2,
    ]
    np.testing.assert_allclose(camera.project(POINTS)[:, :2], expected, atol=1e-7)


@pytest.mark.parametrize("case", json.loads((CASES / "expected.json").read_text()), ids=lambda case: case["call"])
def test_reported_cases(case):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    assert "warning" not in run("render", *case["call"].split(), "--depth", "d.npy").stderr
    depth = np.load("d.npy")
    assert 0 != np.count_nonzero(depth) != case.get("not_covered")
    if "covered" in case:
        assert np.count_nonzero(depth) == case["covered"]
    assert depth[depth.shape[0] // 2, depth.shape[1] // 2] == pytest.approx(case.get("depth", 4), rel=0.01)


def metashape(calibration="", kind="frame", chunk="", cameras=""):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<document version="2.0.0"><chunk label="Größe">
<sensors>
  <sensor id="3" type="{kind}"><resolution width="640" height="480"/>
    <calibration class="initial"><f>1</f></calibration>
    <calibration class="adjusted"><resolution width="640" height="480"/><f>520</f>{calibration}</calibration></sensor>
  <sensor id="4" type="rpc"/>
</sensors>{chunk}
<cameras><group><camera sensor_id="3" component_id="1" label="a.1"><transform>{words(POSE)}</transform></camera></group>
{cameras}</cameras></chunk></document>
"""


METASHAPE_K = "<b1>-20</b1><cx>-20</cx><cy>10</cy>"


def test_metashape():
    terms = METASHAPE_K + "<k1>-0.1</k1><k2>0.03</k2><k3>0.01</k3><p1>-0.003</p1><p2>0.002</p2><p3>0</p3>"
    assert_projects_as_opencv(
        rastrum.load_cameras(write("cameras.xml", metashape(terms)))["a.1"], 0.5, distortion=BROWN
    )
    assert rastrum.load_cameras(write("cameras.xml", metashape("<b2>3</b2>")))["a.1"].intrinsics[2:5] == (320, 240, 3)
    assert rastrum.load_cameras(write("cameras.xml", metashape(kind="fisheye")))["a.1"].lens.model == "fisheye"
    write("cameras.xml", metashape(kind="spherical"))
    assert_projects_as_panorama(rastrum.load_cameras(".")["a.1"], 640, 320)


def test_metashapes_world_and_the_cameras_that_are_not_in_it():
    world = f"<rotation>{words(R)}</rotation><translation>4e6 1e5 3e6</translation><scale>2.5</scale>"
    chunk = f'<components active_id="1"><component id="0"/><component id="1"><transform>{world}</transform></component></components>'
    others = f'<camera label="b"/><camera label="c" sensor_id="4" component_id="0"><transform>{words(POSE)}</transform></camera>'
    write("c.xml", metashape(METASHAPE_K, chunk=chunk, cameras=others))
    with pytest.warns(rastrum.RastrumWarning) as caught:
        placed, own = (rastrum.load_cameras("c.xml", undo_applied_transform=undo) for undo in (False, True))
    for warning, part in zip(
        caught, ("Earth-centred", "not aligned", "component", "not aligned", "component"), strict=True
    ):
        assert part in str(warning.message)
    assert list(placed) == ["a.1"]
    assert_projects_as_opencv(own["a.1"], 0.5)
    seen = placed["a.1"].project(2.5 * POINTS @ R.T + (4e6, 1e5, 3e6))
    np.testing.assert_allclose(seen, own["a.1"].project(POINTS) * (1, 1, 2.5), atol=1e-5)


def opensfm(**camera):
    cameras = {"v2 cam": {"width": 640, "height": 480, **camera}, "unused": {"projection_type": "dual"}}
    return [
        {
            "cameras": cameras,
            "shots": {"a.jpg": {"camera": "v2 cam", "rotation": RVEC.tolist(), "translation": T.tolist()}},
        }
    ]


def test_opensfm():
    k = {"focal_x": 500 / 640, "focal_y": 520 / 640, "c_x": -20 / 640, "c_y": 10 / 640}
    brown = dict(zip(("k1", "k2", "p1", "p2", "k3"), BROWN, strict=True))
    write("opensfm/reconstruction.json", json.dumps(opensfm(projection_type="brown", **k, **brown)))
    write("cameras.json", json.dumps(opensfm()[0]["cameras"]))  # OpenDroneMap's, of intrinsics alone
    assert_projects_as_opencv(rastrum.load_cameras(".")["a"], 0.5, distortion=BROWN)
    plain = load_json(opensfm(focal=0.75, k1=-0.1, k2=0.03))["a"]
    assert_projects_as_opencv(
        plain, 0.5, np.array([[480, 0, 320], [0, 480, 240], [0, 0, 1.0]]), BROWN[:4] * (1, 1, 0, 0)
    )
    fisheye = load_json(opensfm(projection_type="fisheye_opencv", **k, k4=0.01))["a"]
    assert fisheye.lens == rastrum.Lens("fisheye", (0, 0, 0, 0.01))
    assert_projects_as_panorama(load_json(opensfm(projection_type="spherical", height=320))["a"], 640, 320)


def meshroom(version, view=None, **intrinsic):
    def pose(extrinsics):
        return {
            "rotation": words(extrinsics[:3, :3].T).split(),
            "center": words(np.linalg.inv(extrinsics)[:3, 3]).split(),
        }

    turn = np.array([[0, 1, 0, 1], [0, 0, 1, 2], [1, 0, 0, 3], [0, 0, 0, 1.0]])
    return {
        "version": version.split("."),
        "views": [{"path": "C:\\photos\\a.JPG", "poseId": "7", "intrinsicId": "9", **(view or {})}],
        "intrinsics": [
            {
                "intrinsicId": "9",
                "width": "640",
                "height": "480",
                "sensorWidth": "32",
                "type": "brown",
                "principalPoint": ["-20", "10"],
                "distortionParams": words(BROWN[[0, 1, 4, 2, 3]]).split(),
                **intrinsic,
            }
        ],
        "poses": [
            {"poseId": "7", "pose": {"transform": pose(EXTRINSICS)}},
            {"poseId": "8", "pose": {"transform": pose(turn)}},
        ],
        "rigs": [
            {"rigId": "1", "subPoses": [{}, {"status": "estimated", "pose": pose(EXTRINSICS @ np.linalg.inv(turn))}]}
        ],
    }


@pytest.mark.filterwarnings("ignore:.*negated y and z")
@pytest.mark.parametrize(
    "root",
    [
        meshroom("1.2.0", pxFocalLength=["500", "520"], principalPoint=["300", "250"]),
        meshroom("1.2.1", {"path": "", "viewId": "a"}, pxFocalLength=[" 500", "520 "]),
        meshroom("1.2.3", focalLength="25", pixelRatio=str(500 / 520)),
        meshroom("1.2.8", focalLength="25", pixelRatio="1.04", type="pinhole", distortionType="brown"),
        meshroom("1.2.11", focalLength="26", pixelRatio="1.04", type="pinhole", distortionType="brown"),
        meshroom(
            "1.2.1",
            {"poseId": "8", "rigId": "1", "subPoseId": "1", "isPoseIndependant": "false"},
            pxFocalLength=["500", "520"],
        ),
    ],
)
def test_meshroom(root):
    write("MeshroomCache/StructureFromMotion/5f3a/cameras.sfm", json.dumps(root))
    assert_projects_as_opencv(rastrum.load_cameras(".")["a"], 0, distortion=BROWN)


def test_meshrooms_warnings():
    root = meshroom("1.2.6", focalLength="25")
    root["views"].append({"path": "/b.jpg", "poseId": "1", "intrinsicId": "0"})
    with pytest.warns(rastrum.RastrumWarning) as caught:
        assert list(load_json(root)) == ["a"]
    assert "1 images have no pose" in str(caught[0].message)
    assert "--transform 1,0,0,0,0,-1,0,0,0,0,-1,0" in str(caught[1].message)


MVSNET = f"extrinsic\n{rows(EXTRINSICS)}\nintrinsic\n{rows(K)}\n425 2.5\n"


def test_mvsnet():
    for name in ("00000010", "00000002"):
        write(f"cams/{name}_cam.txt", MVSNET)
        Image.new("RGB", (640, 480)).save(write(f"images/{name}.jpg", ""))
    cameras = rastrum.load_cameras(".")
    assert list(cameras) == ["00000002", "00000010"]
    assert_projects_as_opencv(cameras["00000010"], 0.5)
    with pytest.warns(rastrum.RastrumWarning, match="far from the middle of 1600x1200"):
        rastrum.load_cameras("cams/00000002_cam.txt", size=(1600, 1200))


def test_gaussian_splatting():
    view = {
        "img_name": "a",
        "width": 640,
        "height": 480,
        "fx": 500,
        "fy": 520,
        "position": POSE[:3, 3].tolist(),
        "rotation": R.T.tolist(),
    }
    assert_projects_as_opencv(load_json([view])["a"], 0.5, np.array([[500, 0, 320], [0, 520, 240], [0, 0, 1.0]]))


ANGLE = np.linalg.norm(RVEC)
QUATERNION = np.r_[-RVEC / ANGLE * np.sin(ANGLE / 2), np.cos(ANGLE / 2)]
POSE_LISTS = {
    "1305031102.1750": f"# time x y z\n1.5 0 0 0 0 0 0 1\n1305031102.1750 {words(POSE[:3, 3])} {words(QUATERNION)}\n",
    "0": f"{words(POSE)}\n{words(np.eye(4))}\n",
    "1": f"0 0 1\n{rows(np.eye(4))}1 1 2\n{rows(POSE)}",
    "2": f"{words(POSE[:3])}\n" * 3,
}


@pytest.mark.parametrize("name", POSE_LISTS)
def test_pose_lists(name):
    write("cameras.txt", POSE_LISTS[name])
    write("k.json", json.dumps({"width": 640, "height": 480, "intrinsic_matrix": K.T.ravel().tolist()}))
    for intrinsics in (K, (500, 520, 300, 250), "k.json", rastrum.Intrinsics(500, 520, 300.5, 250.5)):
        camera = rastrum.load_cameras(
            "cameras.txt",
            intrinsics=intrinsics,
            size=(640, 480),
            lens=rastrum.Lens(radial=BROWN[[0, 1, 4]], tangential=BROWN[2:4]),
        )[name]
        assert_projects_as_opencv(camera, 0, distortion=BROWN)
    expected = rastrum.Renderer(rastrum.load(PYRAMID)).render(camera, "depth").depth
    assert expected.any()
    for flags in (("k.json",), ("500,520,300,250", "--size", "640x480")):
        run(
            "render",
            PYRAMID,
            "--cameras",
            "cameras.txt",
            "--intrinsics",
            *flags,
            "--distortion",
            ",".join(map(str, BROWN)),
            "--depth",
            "{name}.npy",
        )
        np.testing.assert_array_equal(np.load(f"{name}.npy"), expected)


@pytest.mark.parametrize("way", SAVED_AS)
def test_text_cameras_as_they_are_saved(way):
    for name, text in POSE_LISTS.items():
        cameras = rastrum.load_cameras(write("poses", SAVED_AS[way](text)), intrinsics=K, size=(640, 480))
        assert_projects_as_opencv(list(cameras.values())[int(name) if name.isdigit() else 1], 0)
    assert_projects_as_opencv(
        rastrum.load_cameras(write("a_cam.txt", SAVED_AS[way](MVSNET)), size=(640, 480))["a"], 0.5
    )
    np.testing.assert_allclose(rastrum.load_transform(write("m", SAVED_AS[way](rows(POSE[:3])))), POSE, atol=1e-7)


@pytest.mark.parametrize("way", ["utf-8-sig", "utf-16", "cr", "tabs", "padded"])
def test_xml_as_it_is_saved(way):
    assert_projects_as_opencv(rastrum.load_cameras(write("c.xml", SAVED_AS[way](metashape(METASHAPE_K))))["a.1"], 0.5)


def test_panoramas_in_transforms():
    whole = transforms(camera_model="EQUIRECTANGULAR", h=320, fl_x=320, fl_y=320, cx=320, cy=160)
    assert_projects_as_panorama(load_json(whole)["images/a.1"], 640, 320)
    assert_projects_as_panorama(load_json(transforms(latlong=True))["images/a.1"], 640, 480)


@pytest.mark.parametrize("key", ["k5", "rolling_shutter", "from_mitsuba"])
def test_a_key_that_is_not_applied_is_named(key):
    load_json(transforms(**{key: [0, 0]}))
    with pytest.warns(rastrum.RastrumWarning, match=f"'{key}' would change a camera"):
        load_json(transforms(**{key: [0, 0.5]}))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.json", json.dumps(transforms(orthographic=True)), "'orthographic' camera"),
        ("t.json", json.dumps(transforms(equirectangular=True)), "'equirectangular' camera"),
        ("t.json", json.dumps(transforms(ftheta_p0=0)), "f-theta"),
        ("r.json", json.dumps(opensfm(projection_type="fisheye624")), "shot 'a.jpg': the projection type 'fisheye624'"),
        ("c.sfm", json.dumps(meshroom("1.2.1", type="3deanamorphic4")), "'3deanamorphic4'"),
        ("c.sfm", json.dumps(meshroom("1.2.1", pxFocalLength="wide")), "'pxFocalLength'"),
        ("k.json", '{"intrinsic_matrix": []}', "give it to --intrinsics"),
        ("cameras.xml", metashape(kind="cylindrical"), "line 4: the sensor type 'cylindrical'"),
        ("cameras.xml", metashape("<p3>0.1</p3>"), "line 6: the calibration's 'p3'"),
        ("cameras.xml", metashape()[:400], "not valid XML"),
        ("cameras.xml", "<svg/>", "no camera file"),
        ("traj.txt", POSE_LISTS["0"], "--intrinsics"),
        ("0_cam.txt", MVSNET.replace("intrinsic", "K"), "line 7: expected the word 'intrinsic'"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_give_the_true_cause(name, content, cause):
    assert_refused(write(name, content), cause, flags=(PYRAMID, "--cameras"))


def test_a_bad_line_of_poses_is_named():
    write("traj.txt", POSE_LISTS["0"] + "1 2 3\n")
    assert_refused("traj.txt", "line 3", flags=(PYRAMID, "--intrinsics", "9,9,4,4", "--cameras"))


def test_options_that_a_format_cannot_take_are_refused():
    write("t.json", json.dumps(transforms()))
    for flags in (("--intrinsics", "9,9,4,4", "--size", "8x8"), ("--sensor", "color")):
        assert f"leave {flags[0]} out" in run("render", PYRAMID, "--cameras", "t.json", *flags, status=2).stderr


def test_a_colmap_camera_that_no_image_uses_stops_nothing():
    write("images.txt", "1 1 0 0 0 0 0 0 1 a.png\n")
    write("cameras.txt", "2 CUBE 4 4 1\n3 PINHOLE 0 0 0 0 0 0\n1 PINHOLE 4 4 1 1 1 1\n")
    assert list(rastrum.load_cameras(".")) == ["a"]
    write("cameras.txt", struct.pack("<QIiQQ4dIiQQ4d", 2, 1, 1, 4, 4, 1, 1, 1, 1, 2, 99, 4, 4, 0, 0, 0, 0))
    assert list(rastrum.load_cameras(".")) == ["a"]


@pytest.mark.parametrize("below", ["colmap", "colmap/sparse/0", "dense/sparse", "dslr/colmap"])
def test_cameras_are_found_in_a_project(below):
    os.makedirs(below)
    colmap_model().write_binary(below)
    assert len(rastrum.load_cameras(".")) == 18


def test_a_folder_with_a_choice_of_files_names_one():
    write("transforms_train.json", json.dumps(transforms()))
    with pytest.raises(rastrum.FileError, match=r"such as \./transforms_train\.json"):
        rastrum.load_cameras(".")


def test_scannets_sensors():
    def focal(**options):
        return rastrum.load_cameras("scan", **options)["0"].intrinsics.fx

    shutil.copytree(CASES / "scannet", "scan")
    assert (
        focal()
        == focal(size=(64, 48))
        == focal(sensor="depth")
        == focal(sensor="color") / 2
        == focal(size=(128, 96)) / 2
    )
    with pytest.warns(rastrum.RastrumWarning, match="far from the middle"):
        focal(size=(128, 96), sensor="depth")
    shutil.rmtree("scan/color")
    assert focal(size=(128, 96)) == 2 * focal()


def depth_from(*flags):
    done = run("render", *flags, "--cameras", "transforms.json", "--scale", 0.1, "--depth", "d.npy")
    assert "warning" not in done.stderr
    return np.load("d.npy")


def test_a_mesh_is_scaled_and_then_transformed():
    write("transforms.json", json.dumps(transforms()))
    expected = depth_from(PYRAMID)
    write("moved.ply", binary_ply((VERTICES @ R.T + T) * 1000, FACES))
    write("m.txt", rows(POSE))
    for matrix in ("m.txt", words(POSE), words(POSE[:3]).replace(" ", ",")):
        np.testing.assert_allclose(
            depth_from("moved.ply", "--transform", matrix, "--mesh-scale", 0.001), expected, rtol=1e-4
        )
    info = json.loads(run("info", PYRAMID, "--mesh-scale", 2, "--json").stdout)
    assert info["bounds"] == [[-2, -1, -2], [2, 2, 2]]
    write("m.txt", rows(POSE.T))
    assert_refused("m.txt", "transposed", flags=(PYRAMID, "--transform"))
    assert "12 or 16 numbers" in run("render", PYRAMID, "--transform", "1,2,3", status=2).stderr


def test_nerfstudios_export_is_undone_up_to_its_applied_transform():
    applied = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
    write("transforms.json", json.dumps(transforms(applied_transform=applied[:3].tolist())))
    write("dataparser.json", json.dumps({"transform": (EXTRINSICS @ applied)[:3].tolist(), "scale": 0.25}))
    write("export.ply", binary_ply((VERTICES @ R.T + T) / 4, FACES))
    for undo in ((), ("--undo-applied-transform",)):
        np.testing.assert_allclose(
            depth_from("export.ply", "--transform", "dataparser.json", *undo), depth_from(PYRAMID), rtol=1e-4
        )
    matrix = rastrum.load_transform("dataparser.json", rastrum.load_cameras("."))
    np.testing.assert_allclose(
        rastrum.load("export.ply", transform=matrix).bounds, rastrum.load(PYRAMID).bounds, atol=1e-6
    )


@pytest.mark.parametrize(
    ("error", "mend"),
    [
        (np.eye(3) / 1000, "--mesh-scale 1000"),
        (np.eye(3) * 100, "--mesh-scale 0.01"),
        (np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]), "--transform 1,0,0,0,0,0,-1,0,0,1,0,0"),
        (np.diag([1, -1, -1]), "--transform 1,0,0,0,0,-1,0,0,0,0,-1,0"),
    ],
)
def test_views_that_see_almost_nothing_name_the_mend(error, mend):
    center = np.array([5, 20, 9])
    cameras = [
        rastrum.Camera.perspective((640, 480), 0.7).look_at(center + np.array([x, -3, 4]), center) for x in (-2, 0, 2)
    ]
    frames = [{"file_path": "a", "transform_matrix": np.linalg.inv(camera.view_matrix).tolist()} for camera in cameras]
    write("t.json", json.dumps(transforms(frames=frames)))
    write("wrong.ply", binary_ply((VERTICES + center) @ error.T, FACES))
    call = ("render", "wrong.ply", "--cameras", "t.json", "--scale", 0.1)
    assert f"try {mend}." in run(*call).stderr
    assert "warning" not in run(*call, *mend.split()).stderr


def test_a_speck_in_every_view_is_explained():
    write("t.json", json.dumps(transforms()))
    write("small.ply", binary_ply(VERTICES / 100, FACES))
    warning = run("render", "small.ply", "--cameras", "t.json").stderr
    assert "almost nothing" in warning
    assert "try --mesh-scale 100." in warning


def test_opencv_reads_the_depth_of_an_exr(monkeypatch):
    monkeypatch.setenv("OPENCV_IO_ENABLE_OPENEXR", "1")
    run("render", PYRAMID, "--size", "32x24", "--depth", "d.exr", "--distance", "far.npy")
    run("render", PYRAMID, "--size", "32x24", "--depth", "d.npy")
    np.testing.assert_array_equal(cv2.imread("d.exr", cv2.IMREAD_UNCHANGED), np.load("d.npy"), strict=True)
