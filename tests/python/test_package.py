import gc
import inspect
import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import trimesh
from helpers import BUILD, BUNNY, FACES, LAYERS, PYRAMID, VERTICES, head_on
from PIL import Image
from test_mesh_files import RED, TEXTURE, UNIT_SQUARE

import rastrum

CAMERA = rastrum.Camera.perspective((64, 48), 0.8).look_at((2, 1.5, 3), (0, 0, 0))
HALVES = np.array([[0, 1, 2], [0, 2, 3]])


def ids_of(scene, camera=CAMERA):
    return rastrum.Renderer(scene).render(camera, "ids").ids


@pytest.fixture(scope="module")
def scene():
    return rastrum.load(PYRAMID)


@pytest.fixture(scope="module")
def renderer(scene):
    return rastrum.Renderer(scene)


@pytest.mark.parametrize("vertex_type", ["f2", "f4", ">f8", "longdouble", "i1", "i8"])
@pytest.mark.parametrize("face_type", ["u1", ">i2", "u8", "f4"])
def test_arrays_of_any_type_and_strides(vertex_type, face_type):
    vertices = np.asfortranarray((VERTICES * 8)[::-1].astype(vertex_type))[::-1]
    faces = np.repeat(FACES.astype(face_type), 2, axis=1)[:, ::2]
    scene = rastrum.Scene(vertices, faces)
    np.testing.assert_array_equal(scene.vertices()[scene.faces()], VERTICES[FACES] * 8)


def test_a_trimesh_works_as_it_is():
    mesh = trimesh.creation.icosphere(2)
    mesh.visual.vertex_colors = RED
    scene = rastrum.Scene(
        mesh.vertices, mesh.faces, normals=mesh.vertex_normals, vertex_colors=mesh.visual.vertex_colors
    )
    assert head_on(scene).color[1, 0].tolist() == RED


def test_textures_colours_and_instances():
    for uv in (UNIT_SQUARE[:, :2], UNIT_SQUARE[HALVES][..., :2]):
        scene = rastrum.Scene(UNIT_SQUARE, HALVES, uv=uv, materials=rastrum.Material(texture=TEXTURE[..., :3] / 255))
        np.testing.assert_array_equal(head_on(scene).color, TEXTURE)
    small = scene.add_mesh(
        UNIT_SQUARE / 2, HALVES, materials=[rastrum.Material(), rastrum.Material((1, 0, 0))], face_materials=[1, 1]
    )
    moved = np.c_[np.eye(3), (0.5, 0, 1)]
    assert scene.add_instance(small, moved) == 1
    frame = head_on(scene, layers=("color", "instances"))
    assert (frame.instances.tolist(), frame.color[1, 1].tolist()) == ([[0, 0], [0, 1]], RED)
    np.testing.assert_array_equal(scene.instances[1].transform[:3], moved)


def test_layers_are_not_copied_and_outlive_everything():
    scene = rastrum.load(PYRAMID)
    renderer = rastrum.Renderer(scene)
    frame, faces = renderer.render(CAMERA, LAYERS), scene.faces()
    assert [(frame[name].dtype.name, frame[name].shape[2:]) for name in LAYERS] == [
        ("uint8", (4,)),
        ("float32", ()),
        ("int32", ()),
        ("int32", ()),
        ("float32", (3,)),
        ("float32", (3,)),
        ("bool", ()),
        ("float32", ()),
        ("float32", (2,)),
        ("int32", ()),
    ]
    depth, before = frame.depth, frame.depth.copy()
    assert not depth.flags.owndata
    del frame
    renderer.render(rastrum.turntable(CAMERA, 3, scene), LAYERS)
    renderer.render(CAMERA.with_range(9), LAYERS)
    del renderer, scene
    gc.collect()
    np.testing.assert_array_equal(depth, before)
    np.testing.assert_array_equal(faces, FACES)


def test_batches(scene, renderer):
    cameras = rastrum.turntable(CAMERA, 5, (0, 0, 0))
    seen = {}
    renderer.render_each(iter(cameras), seen.__setitem__, "ids")
    for index, frame in enumerate(renderer.render(cameras, ["ids"])):
        np.testing.assert_array_equal(frame.ids, ids_of(scene, cameras[index]))
        np.testing.assert_array_equal(frame.ids, seen[index].ids)
    assert renderer.render([]) == []
    with pytest.raises(ZeroDivisionError):
        renderer.render_each(cameras, lambda *_: 1 / 0)


def test_new_positions_in_survey_coordinates():
    site = np.array([500123.456, 312.789, 5400987.654])
    renderer = rastrum.Renderer(rastrum.Scene(VERTICES + site, FACES))
    renderer.update_positions(VERTICES * 0.5 + site)
    ids = renderer.render(CAMERA.look_at(site + np.array([2, 1.5, 3]), site), "ids").ids
    np.testing.assert_array_equal(ids, ids_of(rastrum.Scene(VERTICES * 0.5, FACES)))


def test_attributes_and_point_clouds(scene, renderer):
    frame = renderer.render(CAMERA, ("ids", "barycentrics", "depth", "mask"))
    positions = rastrum.interpolate(scene, frame, VERTICES, fill=np.nan)
    np.testing.assert_allclose(positions[frame.mask], rastrum.depth_to_points(CAMERA, frame.depth), atol=2e-3)
    assert np.isnan(positions[~frame.mask]).all()
    points = renderer.render(CAMERA, ("ids", "barycentrics"), mode="points")
    np.testing.assert_array_equal(rastrum.interpolate(scene, points, np.arange(5), fill=-1), points.ids)


def test_projection_functions():
    expected = [[1, 0, 0.5, 0], [0, 2, 0, 0], [0, 0, -2, -6], [0, 0, -1, 0]]
    matrix = rastrum.frustum(-1, 3, -1, 1, 2, 6)
    np.testing.assert_array_equal(matrix, expected)
    np.testing.assert_allclose(
        rastrum.perspective(np.pi / 2, 1, 1, 9), rastrum.perspective_horizontal(np.pi / 2, 1, 1, 9)
    )
    np.testing.assert_allclose(rastrum.orthographic(-1, 1, -1, 1, 0, 1, "zero_to_one"), np.diag([1, 1, -1, 1]))
    matrix = matrix @ rastrum.look_at((0, 0, 4), (0, 0, 0))
    points = VERTICES[FACES]
    np.testing.assert_allclose(rastrum.project_to_clip(matrix, points), points @ matrix[:, :3].T + matrix[:, 3])
    np.testing.assert_allclose(rastrum.unproject_from_clip(matrix, rastrum.project_to_clip(matrix, points)), points)
    np.testing.assert_allclose(rastrum.unproject_from_ndc(matrix, rastrum.project_to_ndc(matrix, points)), points)
    np.testing.assert_allclose(
        rastrum.unproject_from_pixel(matrix, (8, 4), rastrum.project_to_pixel(matrix, (8, 4), points)), points
    )
    np.testing.assert_allclose(rastrum.project_bounds(matrix, (8, 4), [[0, 0, 0], [4, 1, 0]]), [[2, 1], [6, 2]])
    assert rastrum.project_bounds(matrix, (8, 4), [[0, 0, 5], [1, 1, 6]]) is None
    assert rastrum.distance_from_ndc(expected, 1) == pytest.approx(6)
    assert rastrum.depth_resolution(expected, 3, "unorm16") == pytest.approx(3 / 65535)


WRONG_CALLS = [
    ("vertices", lambda s, r: rastrum.Scene(np.zeros((3, 2)))),
    ("vertices", lambda s, r: rastrum.Scene([[0, 0, 0], [1]])),
    ("vertices", lambda s, r: rastrum.Scene(np.zeros((3, 3), complex))),
    ("faces", lambda s, r: rastrum.Scene(VERTICES, [[0, 1, 5]])),
    ("faces", lambda s, r: rastrum.Scene(VERTICES, [[0, 1, -1]])),
    ("faces", lambda s, r: rastrum.Scene(VERTICES, [[0, 1, 2**32 + 2]])),
    ("faces", lambda s, r: rastrum.Scene(VERTICES, [[0, 1, 1.5]])),
    ("faces", lambda s, r: rastrum.Scene(VERTICES, [[0, 1, 2, 3]])),
    ("vertex_colors", lambda s, r: rastrum.Scene(VERTICES, FACES, vertex_colors=np.full((5, 3), 200.0))),
    ("uv", lambda s, r: rastrum.Scene(VERTICES, FACES, uv=np.zeros((4, 2)))),
    ("materials", lambda s, r: rastrum.Scene(VERTICES, FACES, materials=["red"])),
    ("texture", lambda s, r: rastrum.Scene(VERTICES, FACES, materials=rastrum.Material(texture=np.zeros((2, 2))))),
    ("mesh", lambda s, r: s.add_instance(3)),
    ("mesh", lambda s, r: s.faces(-1)),
    ("transform", lambda s, r: s.add_instance(0, np.ones((4, 4)))),
    ("path", lambda s, r: rastrum.load(3)),
    ("scene", lambda s, r: rastrum.Renderer(None)),
    ("device", lambda s, r: rastrum.Renderer(s, "gpu")),
    ("camera", lambda s, r: r.render(None)),
    ("camera", lambda s, r: r.render([CAMERA, 1])),
    ("layers", lambda s, r: r.render(CAMERA, "rgb")),
    ("layers", lambda s, r: r.render(CAMERA, ())),
    ("shading", lambda s, r: r.render(CAMERA, shading="phong")),
    ("samples", lambda s, r: r.render(CAMERA, samples=2.5)),
    ("colour", lambda s, r: r.render(CAMERA, colour=1)),
    ("device memory", lambda s, r: rastrum.Renderer(s, "cpu").render(CAMERA, on_device=True)),
    ("vertices", lambda s, r: r.update_positions(VERTICES[:4])),
    ("barycentrics", lambda s, r: rastrum.interpolate(s, r.render(CAMERA, "ids"), VERTICES)),
    ("attributes", lambda s, r: rastrum.interpolate(s, r.render(CAMERA, LAYERS), np.zeros(4))),
    ("frame", lambda s, r: rastrum.interpolate(rastrum.Scene(VERTICES, FACES[:1]), r.render(CAMERA, LAYERS), VERTICES)),
    ("depth", lambda s, r: rastrum.depth_to_points(CAMERA, np.zeros((64, 48)))),
    ("size", lambda s, r: rastrum.Camera.perspective((1.5, 2), 1)),
    ("size", lambda s, r: rastrum.Camera.perspective((2**40, 2), 1)),
    ("fov_y", lambda s, r: rastrum.Camera.perspective((2, 2), 40)),
    ("K", lambda s, r: rastrum.Camera.from_opencv(np.triu(np.ones((3, 3))).T, np.eye(3), (0, 0, 0), (2, 2))),
    ("eye", lambda s, r: CAMERA.look_at("here", (0, 0, 0))),
    ("points", lambda s, r: CAMERA.project(1)),
    ("layer", lambda s, r: rastrum.save(np.zeros(3), "a.npy")),
]


@pytest.mark.parametrize(("name", "call"), WRONG_CALLS)
def test_a_wrong_argument_is_named(scene, renderer, name, call):
    with pytest.raises((TypeError, rastrum.InvalidArgument), match=name):
        call(scene, renderer)


def test_errors_carry_their_cause():
    name = os.fsdecode(b"caf\xe9.obj")
    with pytest.raises(OSError, match="No such file") as caught:
        rastrum.load(name)
    assert pickle.loads(pickle.dumps(caught.value)).path == Path(name)
    with pytest.raises(rastrum.DeviceError) as caught:
        rastrum.Renderer(rastrum.Scene(), "cuda:999")
    assert caught.value.code.startswith("cudaError")


@pytest.mark.parametrize("layer", LAYERS)
def test_a_frame_shows_in_a_notebook_and_saves(layer):
    frame = rastrum.Renderer(rastrum.Scene(VERTICES, FACES, uv=VERTICES[:, :2] / 4 + 0.5)).render(CAMERA, layer)
    picture = np.array(Image.open(io.BytesIO(frame._repr_png_())))
    assert (picture[24, 32] != picture[0, 0]).any()
    rastrum.save(frame[layer], "layer.npy")
    np.testing.assert_array_equal(np.load("layer.npy"), frame[layer], strict=True)
    assert not hasattr(frame, "depth" if layer != "depth" else "ids")


@pytest.mark.parametrize("work", ["load", "prepare", "render"])
def test_other_threads_run_meanwhile(work):
    bunny = rastrum.load(BUNNY)
    renderer = rastrum.Renderer(bunny)
    call = {
        "load": lambda: rastrum.load(BUNNY),
        "prepare": lambda: rastrum.Renderer(bunny),
        "render": lambda: renderer.render(CAMERA, samples=64),
    }[work]
    go, ran = threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that the other thread runs only if the call lets it
    try:
        other.start()
        go.set()
        for _ in range(20):
            if not ran:
                call()
        assert ran
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_ctrl_c_stops_a_batch(renderer):
    seen = []

    def interrupt_at_the_third(index, _frame):
        seen.append(index)
        if index == 2:
            os.kill(os.getpid(), signal.SIGINT)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        renderer.render_each([CAMERA] * 1000, interrupt_at_the_third)
    signal.signal(signal.SIGINT, earlier)
    assert len(seen) <= 4
    assert renderer.render(CAMERA, "mask").mask.any()


INHERITED = []


def render_in_worker(camera):
    renderer = INHERITED[0] if INHERITED else rastrum.Renderer(rastrum.load(BUNNY), "cpu")
    return renderer.render(camera, "ids"), rastrum.load(BUNNY).triangle_count


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes(method):
    bunny = rastrum.load(BUNNY)
    INHERITED[:] = [rastrum.Renderer(bunny, "cpu")]
    cameras = [
        CAMERA.scaled(5).with_range(3.5),
        rastrum.Camera.orthographic((30, 20), -1, 2, -1, 1).look_at((0, 0, 3), (0, 0, 0)),
        rastrum.Camera.from_colmap((40, 30), "RADIAL_FISHEYE", [30, 20, 15, 0.1, 0]).look_at((0, 0, 3), (0, 0, 0)),
    ]
    expected = INHERITED[0].render(cameras, "ids")
    with multiprocessing.get_context(method).Pool(2) as pool:
        for (frame, triangles), wanted in zip(pool.map_async(render_in_worker, cameras).get(60), expected, strict=True):
            np.testing.assert_array_equal(frame.ids, wanted.ids)
            assert triangles == 69666


def test_memory_stays_level_over_many_renderers_and_lenses():
    script = """
import resource, rastrum
scene = rastrum.Scene([[0, 0, -2], [1, 0, -2], [0, 1, -2]], [[0, 1, 2]])
for view in range(3001):
    lens = rastrum.Lens(radial=(1e-6 * (view + 1),))
    rastrum.Renderer(scene, "cpu").render(rastrum.Camera.from_intrinsics((160, 120), (150, 150, 80, 60), lens))
    if view in (500, 3000):
        print(open("/proc/self/statm").read().split()[1])
print(resource.getpagesize())
"""
    environment = os.environ | {"PYTHONPATH": str(Path(rastrum.__file__).parents[1])}
    before, after, page = map(int, subprocess.check_output([sys.executable, "-c", script], env=environment).split())
    assert (after - before) * page < 4 << 20


def test_a_batch_comes_back_as_one_array_a_layer():
    scene = rastrum.load(PYRAMID)
    renderer = rastrum.Renderer(scene)
    cameras = rastrum.turntable(rastrum.frame_scene(rastrum.Camera.perspective((41, 31), 0.8), scene), 3, (0, 0, 0))
    stack, frames = renderer.render_stacked(cameras, LAYERS), renderer.render(cameras, LAYERS)
    assert (stack.depth.shape, stack.color.shape) == ((3, 31, 41), (3, 31, 41, 4))
    for layer in LAYERS:
        np.testing.assert_array_equal(stack[layer], [frame[layer] for frame in frames])
        assert stack[layer].ctypes.data % 256 == 0
    np.testing.assert_array_equal(
        rastrum.interpolate(scene, stack, scene.vertices())[2], rastrum.interpolate(scene, frames[2], scene.vertices())
    )
    for layer in ("color", "depth"):
        assert renderer.render_stacked(cameras, layer)._picture().shape[:2] == (93, 41)
    with pytest.raises(rastrum.InvalidArgument, match="camera 3 differs"):
        renderer.render_stacked([*cameras, cameras[0].scaled(2)])


def test_layers_pass_by_dlpack_under_the_emulator():
    package = BUILD / "tests" / "python"
    if not package.exists():
        pytest.skip("the emulator was not built")
    script = Path(__file__).with_name("dlpack_consumer.py")
    subprocess.run([sys.executable, script, PYRAMID, BUNNY], env={**os.environ, "PYTHONPATH": str(package)}, check=True)


def test_everything_public_has_a_docstring():
    for name in rastrum.__all__:
        thing = getattr(rastrum, name)
        assert inspect.getdoc(thing), name
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
                assert inspect.getdoc(getattr(thing, member)), f"{name}.{member}"


@pytest.mark.parametrize("size", [(1, 1), (3, 7), (700, 900)])
def test_a_png_holds_what_does_not_compress(size):
    noise = np.random.default_rng(1).integers(0, 256, (*size, 4), np.uint8)
    rastrum.save(noise, "noise.png")
    Image.open("noise.png").verify()
    assert np.array_equal(Image.open("noise.png"), noise)


def test_a_depth_png_drops_and_counts_what_does_not_fit():
    depths = np.tile(np.float32([0, 0.4, 0.6, 258, 65535.4, 65535.6, 1e30, np.inf, np.nan, -3]), (3, 5))
    with pytest.warns(UserWarning, match="75"):
        rastrum.save(depths, "depth.png", depth_scale=1)
    assert np.array_equal(Image.open("depth.png"), np.tile([0, 0, 1, 258, 65535, 0, 0, 0, 0, 0], (3, 5)))


def test_every_layer_and_option_of_the_library_is_offered_by_name():
    for name in LAYERS:
        assert name in getattr(rastrum.Frame, name).fget.__code__.co_consts
        assert name in rastrum.Renderer.render.__doc__
    fields = {name for name, value in vars(rastrum._core.RenderOptions).items() if isinstance(value, property)}
    assert fields - {"memory"} == rastrum._renderer._CONVERSIONS.keys()
    assert rastrum._renderer.Options.__optional_keys__ == fields - {"memory"} | {"label_from", "transforms", "hidden"}
