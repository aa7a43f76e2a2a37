"""A user's script, written against release 0.1. It uses every public Python name and argument. Never edit it.

It writes into the current folder. With the argument `cuda`, it also leaves layers on a device.
"""

import json
import math
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import rastrum
from rastrum import Camera, Intrinsics, Lens, Material, Renderer, Scene

HERE = Path(__file__).parent
SIZE, POINT, RIGHT_ANGLE = (8, 8), (1, 1, -2), math.pi / 2
LAYERS = ("color", "depth", "ids", "instances", "normals", "barycentrics", "mask")
# From the origin, with 90 degrees, it fills the middle 4 x 4 of 8 x 8 pixels.
VERTICES, FACES = np.array([[-1, -1, -2], [1, -1, -2], [1, 1, -2], [-1, 1, -2]]), [[0, 1, 2], [0, 2, 3]]
FRONT = Camera.perspective(size=SIZE, fov_y=RIGHT_ANGLE)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-4)


def raised(kind, work):
    try:
        work()
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def both_ways(function, **arguments):
    """Its results with the arguments by name, and by position."""
    return function(**arguments), function(*arguments.values())


def use_matrices():
    m = rastrum.frustum(-1, 1, -1, 1, 1, 3)
    window = {"left": -1, "right": 1, "bottom": -1, "top": 1}
    for depth, at_near in {"minus_one_to_one": -1, "zero_to_one": 0, "one_to_minus_one": 1, "one_to_zero": 1}.items():
        planes = {"near": 1, "far": 3, "depth": depth}
        for each in (
            *both_ways(rastrum.frustum, **window, **planes),
            *both_ways(rastrum.orthographic, **window, **planes),
            *both_ways(rastrum.perspective, fov_y=RIGHT_ANGLE, aspect=1, **planes),
            *both_ways(rastrum.perspective_horizontal, fov_x=RIGHT_ANGLE, aspect=1, **planes),
            *both_ways(FRONT.projection_matrix, **planes),
        ):
            close(rastrum.project_to_ndc(each, (1, 0, -1)), (1, 0, at_near))
    for same in (rastrum.perspective(RIGHT_ANGLE, 1, 1, 3), rastrum.perspective_horizontal(RIGHT_ANGLE, 1, 1, 3)):
        close(same, m)
    close(FRONT.projection_matrix(1, 3), m)
    close(rastrum.orthographic(-1, 1, -1, 1, -1, 1), np.diag([1, 1, -1, 1]))
    close(rastrum.look_at((0, 0, 0), (0, 0, -1)), np.eye(4))
    close(both_ways(rastrum.look_at, eye=(0, 0, 0), target=(0, 0, -1), up=(0, -1, 0)), [np.diag([-1, -1, 1, 1])] * 2)
    close(both_ways(rastrum.project_to_clip, matrix=m, points=POINT), [(1, 1, 1, 2)] * 2)
    close(both_ways(rastrum.project_to_ndc, matrix=m, points=POINT), 0.5)
    close(both_ways(rastrum.project_to_pixel, matrix=m, size=SIZE, points=POINT), [(6, 2, 0.5)] * 2)
    close(both_ways(rastrum.unproject_from_clip, matrix=m, points=(1, 1, 1, 2)), [POINT] * 2)
    close(both_ways(rastrum.unproject_from_ndc, matrix=m, points=(0.5, 0.5, 0.5)), [POINT] * 2)
    close(both_ways(rastrum.unproject_from_pixel, matrix=m, size=SIZE, points=(6, 2, 0.5)), [POINT] * 2)
    for rect in both_ways(rastrum.project_bounds, matrix=m, size=SIZE, box=VERTICES[::2], depth="minus_one_to_one"):
        close(rect, [(2, 2), (6, 6)])
    assert rastrum.project_bounds(m, SIZE, [(0, 0, 1), (1, 1, 2)]) is None
    close(both_ways(rastrum.distance_from_ndc, projection=m, ndc_depth=0.5), 2)
    steps = both_ways(rastrum.depth_resolution, projection=m, distance=2, format="unorm24", depth="minus_one_to_one")
    assert steps == (rastrum.depth_resolution(m, 2),) * 2
    assert rastrum.depth_resolution(m, 2, "unorm16") > 100 * rastrum.depth_resolution(m, 2, "float32")


def use_cameras():
    k = Intrinsics(fx=4, fy=4, cx=4, cy=4, skew=0, pixel_center=0.5)
    assert k == Intrinsics(4, 4, 4, 4) == (k.fx, k.fy, k.cx, k.cy, k.skew, k.pixel_center)
    opencv = {"K": [[4, 0, 3.5], [0, 4, 3.5], [0, 0, 1]], "R": np.diag([1, -1, -1]), "t": (0, 0, 0), "size": SIZE}
    for same in (
        Camera.perspective(SIZE, RIGHT_ANGLE),
        *both_ways(Camera.perspective_horizontal, size=SIZE, fov_x=RIGHT_ANGLE),
        Camera.frustum(SIZE, -1, 1, -1, 1, 1),
        *both_ways(Camera.frustum, size=SIZE, left=-1, right=1, bottom=-1, top=1, near=1, far=3),
        *both_ways(Camera.orthographic, size=SIZE, left=-2, right=2, bottom=-2, top=2),
        Camera.from_intrinsics(SIZE, (4, 4, 4, 4)),
        *both_ways(Camera.from_intrinsics, size=SIZE, intrinsics=k, lens=Lens()),
        Camera.from_opencv(**{**opencv, "R": (math.pi, 0, 0)}),
        *both_ways(Camera.from_opencv, **opencv, distortion=[0] * 5),
        *both_ways(Camera.from_colmap, size=SIZE, model="SIMPLE_PINHOLE", parameters=(4, 4, 4)),
        FRONT.look_at((0, 0, 0), (0, 0, -1)),
        *both_ways(FRONT.look_at, eye=(0, 0, 0), target=(0, 0, -1), up=(0, 1, 0)),
        *both_ways(FRONT.with_opengl_pose, camera_to_world=np.eye(4)),
        *both_ways(FRONT.with_opencv_extrinsics, world_to_camera=np.diag([1, -1, -1, 1])),
    ):
        close(both_ways(same.project, points=POINT), [(6, 2, 2)] * 2)
        close(both_ways(same.unproject, points=(6, 2, 2)), [POINT] * 2)
    assert (FRONT.size, FRONT.is_orthographic, FRONT.near, FRONT.with_range(1).far) == (SIZE, False, 0, math.inf)
    assert [(c.near, c.far) for c in both_ways(FRONT.with_range, near=1, far=2)] == [(1, 2)] * 2
    close([c.intrinsics.fx for c in both_ways(FRONT.scaled, factor=2)], 8)
    close(FRONT.view_matrix, np.eye(4))

    fisheye = Camera.from_opencv(**opencv, distortion=(0.1, 0, 0, 0), fisheye=True)
    parts = {"radial": (0.1, 0, 0, 0), "divisor": (0, 0, 0), "tangential": (0, 0), "prism": (0, 0, 0, 0), "omega": 0}
    assert both_ways(Lens, model="fisheye", **parts) == (fisheye.lens,) * 2
    assert {name: getattr(fisheye.lens, name) for name in parts} == parts
    assert fisheye.undistorted().lens.model == "perspective"
    fov = Camera.from_intrinsics(SIZE, k, Lens("fov", omega=1))
    close(fov.project((1, 0, -1))[0], 4 + 4 * math.atan(2 * math.tan(0.5)))

    scene = Scene(VERTICES, FACES)
    for framed in (
        rastrum.frame_scene(FRONT, scene),
        *both_ways(rastrum.frame_scene, camera=FRONT, scene=scene, up=(0, 0, 1)),
        *rastrum.turntable(FRONT, 3, scene),
        *(views[2] for views in both_ways(rastrum.turntable, camera=FRONT, count=3, around=(0, 0, -2), up=(1, 0, 0))),
    ):
        assert np.linalg.norm(framed.project((0, 0, -2))[:2] - 4) < 2


def use_scenes():
    by_name, by_position = both_ways(
        Material,
        color=(1, 1, 1, 1),
        texture=[[[255, 0, 0]]],
        wrap_u="clamp",
        wrap_v="mirror",
        magnify_nearest=True,
        uv_transform=((1, 0, 0), (0, 1, 0)),
        alpha_cutoff=0.5,
    )
    assert vars(by_name) == vars(by_position)
    paint = {
        "normals": [(0, 1, 0)] * 4,
        "vertex_colors": np.ones((4, 3)),
        "face_colors": [(255, 255, 255, 255)] * 2,
        "uv": np.zeros((4, 2)),
        "materials": [by_name, Material((0, 1, 0), wrap_u="repeat")],
        "face_materials": [0, 1],
    }
    scene, moved = Scene(), np.array([[1, 0, 0, 3], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert (scene.add_mesh(vertices=VERTICES, faces=FACES, **paint), scene.add_mesh(VERTICES)) == (0, 1)
    assert scene.add_mesh(VERTICES, FACES, uv=np.zeros((2, 3, 2)), materials=by_name) == 2
    assert (scene.add_instance(1), *both_ways(scene.add_instance, mesh=0, transform=moved)) == (0, 1, 2)
    scene.append(Scene(VERTICES))
    both_ways(scene.append, other=Scene(VERTICES, FACES), transform=moved)
    assert (scene.mesh_count, scene.triangle_count, scene.vertex_count) == (6, 8, 24)
    last = scene.instances[-1]
    assert isinstance(last, rastrum.Instance)
    assert last.mesh == last[0] == 5
    close(last.transform, moved)
    close(scene.bounds, [(-1, -1, -2), (4, 1, -2)])
    close([scene.vertices(), *both_ways(scene.vertices, mesh=2)], [VERTICES] * 3)
    close([scene.faces(), *both_ways(scene.faces, mesh=2)], [FACES] * 3)
    return Scene(vertices=VERTICES, faces=FACES, **paint)


def check_painted(frame):
    assert isinstance(frame, rastrum.Frame)
    assert frame.layers == LAYERS
    assert [frame[name].dtype.name for name in LAYERS] == [
        "uint8",
        "float32",
        "int32",
        "int32",
        "float32",
        "float32",
        "bool",
    ]
    assert frame.color[[5, 2, 0], [5, 2, 0]].tolist() == [[255, 0, 0, 255], [0, 255, 0, 255], [1, 2, 3, 4]]
    assert (frame.depth[5, 5], frame.ids[5, 5], frame.ids[2, 2], frame.instances[2, 2]) == (2, 0, 1, 0)
    assert (frame.depth[0, 0], frame.ids[0, 0], frame.instances[0, 0], frame.mask.sum()) == (0, -1, -1, 16)
    close([frame.normals[5, 5], frame.barycentrics[5, 5]], [(0, 1, 0), (0.125, 0.75, 0.125)])
    assert frame._repr_png_().startswith(b"\x89PNG")


def use_renderer(scene):
    renderer = Renderer(scene=scene, device="cpu", threads=1, memory_budget=0, cuda_stream=0)
    options = {"mode": "surface", "cull": "none", "shading": "unlit", "samples": 1, "background": (1, 2, 3, 4)}
    frame = renderer.render(camera=FRONT, layers=LAYERS, on_device=False, normal_space="world", flat=False, **options)
    check_painted(frame)
    close(rastrum.interpolate(scene, frame, VERTICES)[5, 5], (0.75, -0.75, -2))
    assert rastrum.interpolate(scene=scene, frame=frame, attributes=VERTICES[:, 0], mesh=0, fill=9)[0, 0] == 9
    for points in both_ways(rastrum.depth_to_points, camera=FRONT, depth=frame.depth):
        close(points[0], (-0.75, 0.75, -2))

    assert renderer.device == Renderer(scene, "cpu").device == "cpu"
    renderer = Renderer(Scene(VERTICES, FACES))
    counts = [renderer.render(FRONT, "mask", mode=mode).mask.sum() for mode in ("surface", "wireframe", "points")]
    assert counts == [16, 14, 4]
    assert [renderer.render(FRONT, ["mask"], cull=cull).mask.sum() for cull in ("back", "front")] == [16, 0]
    for shading in ("lit", "unlit", "normals", "ids", "depth"):
        assert renderer.render(FRONT, shading=shading, samples=4).color[5, 5].min() < 255
    behind = FRONT.look_at((0, 0, -4), (0, 0, 0))
    frames = renderer.render([FRONT, behind], "normals", normal_space="camera", flat=True)
    assert isinstance(frames, list)
    close([each.normals[4, 4] for each in frames], [(0, 0, 1), (0, 0, -1)])
    seen = []
    renderer.render_each([FRONT, behind], lambda index, each: seen.append((index, each.layers)))
    both_ways(renderer.render_each, cameras=[FRONT], on_frame=lambda i, f: seen.append((i, f.layers)), layers="ids")
    renderer.render_each([FRONT], lambda i, f: seen.append((i, f.layers)), "mask", on_device=False, **options)
    assert seen == [(0, ("color",)), (1, ("color",)), (0, ("ids",)), (0, ("ids",)), (0, ("mask",))]
    renderer.update_positions(VERTICES)
    both_ways(renderer.update_positions, vertices=VERTICES * 2, mesh=0)
    assert renderer.render(FRONT, "depth").depth[4, 4] == 4
    return frame


def use_files(frame):
    both_ways(rastrum.save, layer=frame.color, path=Path("color.png"))
    rastrum.save(frame.color, "color.jpg", jpeg_quality=50)
    for image in both_ways(rastrum.load_image, path="color.png"):
        np.testing.assert_array_equal(image, frame.color)
    for name in LAYERS:
        rastrum.save(frame[name], f"{name}.npy")
        np.testing.assert_array_equal(np.load(f"{name}.npy"), frame[name])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rastrum.save(frame.depth, "depth.png", depth_scale=40000)
    assert [warning.category for warning in caught] == [rastrum.RastrumWarning]

    Path("triangle.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    assert rastrum.load("triangle.obj").triangle_count == 1
    assert rastrum.load(path=["triangle.obj"] * 2, allowed_folders=["."], textures=False, threads=1).mesh_count == 2
    views = [{"file_path": "a.png", "transform_matrix": np.eye(4).tolist()}]
    applied = [[1, 0, 0, 3], [0, 1, 0, 0], [0, 0, 1, 0]]
    Path("transforms.json").write_text(
        json.dumps({"w": 8, "h": 8, "fl_x": 4, "cx": 4, "cy": 4, "applied_transform": applied, "frames": views})
    )
    assert rastrum.load_cameras("transforms.json")["a"].intrinsics.cx == 4
    undone = rastrum.load_cameras(path="transforms.json", size=SIZE, pixel_center=0, undo_applied_transform=True)["a"]
    assert (undone.intrinsics.cx, undone.view_matrix[0, 3]) == (4.5, 3)


def use_errors_and_devices():
    assert rastrum.__version__.count(".") == 2
    first = rastrum.devices()[0]
    assert isinstance(first, rastrum.DeviceInfo)
    assert tuple(first) == (first.name, first.available, first.description)
    assert first[:2] == ("cpu", True)
    for kind in (rastrum.InvalidArgument, rastrum.LimitError, rastrum.FileError, rastrum.DeviceError):
        assert issubclass(kind, rastrum.Error)
    assert issubclass(rastrum.RastrumWarning, UserWarning)
    assert isinstance(raised(ValueError, lambda: Camera.perspective(SIZE, 0)), rastrum.InvalidArgument)
    assert raised(OSError, lambda: rastrum.load("none.ply")).path == Path("none.ply")
    assert raised(RuntimeError, lambda: Renderer(Scene(), "cuda:4096")).code.startswith("cudaError")
    raised(TypeError, lambda: Renderer("scene"))


def use_pickles(scene):
    """Both files were written by release 0.1."""
    lensed, orthographic = pickle.loads((HERE / "cameras.pickle").read_bytes())
    assert (lensed.size, lensed.near, lensed.far, lensed.is_orthographic) == ((64, 48), 0.5, 9, False)
    assert lensed.intrinsics == (50, 51, 30, 22, 0.25, 0.5)
    assert lensed.lens == Lens("fisheye", (0.1, 0.01, 0, 0), (0.02, 0, 0), (0.003, 0.004), (0.005, 0, 0, 0), 0)
    close(lensed.view_matrix, rastrum.look_at((1, 2, 3), (0, 0, 0)))
    assert orthographic.is_orthographic
    close(orthographic.project(POINT), (6, 2, 2))
    painted, points = pickle.loads((HERE / "frames.pickle").read_bytes())
    check_painted(painted)
    assert sorted(rastrum.interpolate(scene, points, [1, 2, 3, 4])[points.ids >= 0]) == [1, 2, 3, 4]
    check_painted(pickle.loads(pickle.dumps(painted)))
    assert pickle.loads(pickle.dumps(lensed)).lens == lensed.lens


def use_device_layers(scene):
    frame = Renderer(scene, "cuda").render(FRONT, LAYERS, on_device=True)
    assert isinstance(frame, rastrum.DeviceFrame)
    assert frame.layers == LAYERS
    for array in (frame["depth"], *(getattr(frame, name) for name in LAYERS)):
        assert isinstance(array, rastrum.DeviceArray)
        assert array.__dlpack_device__() == (2, 0)
        for capsule in (
            array.__dlpack__(),
            array.__dlpack__(stream=1, max_version=(1, 0), dl_device=(2, 0), copy=False),
        ):
            assert "dltensor" in repr(capsule)


def main():
    use_matrices()
    use_cameras()
    scene = use_scenes()
    use_files(use_renderer(scene))
    use_errors_and_devices()
    use_pickles(scene)
    if sys.argv[1:] == ["cuda"]:
        use_device_layers(scene)


if __name__ == "__main__":
    main()
