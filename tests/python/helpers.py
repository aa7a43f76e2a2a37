import os
import resource
import subprocess
from pathlib import Path

import numpy as np

import rastrum

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ["RASTRUM_BUILD"])
FILES = ROOT / "tests" / "files"
BUNNY = Path("/usr/share/glmark2/models/bunny.obj")
MODELS = Path("/usr/share/assimp/models")
PYRAMID = FILES / "clean.obj"
VERTICES = np.array([[-1, -0.5, -1], [1, -0.5, -1], [1, -0.5, 1], [-1, -0.5, 1], [0.25, 1, 0.125]])
FACES = np.array([[0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0], [0, 1, 2], [0, 2, 3]])
LAYERS = tuple(rastrum._core.LAYERS)


def run(*words, status=0, program="rastrum", limits=None, env=None):
    def set_limits():
        for kind, value in (limits or {}).items():
            resource.setrlimit(kind, (value, value))

    done = subprocess.run(
        [BUILD / program, *map(str, words)],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=120,
        preexec_fn=set_limits,
        env={**os.environ, **(env or {})},
        check=False,
    )
    assert status is None or done.returncode == status, done.stderr
    return done


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def files_here():
    return sorted(str(path) for path in Path().rglob("*") if path.is_file())


def assert_refused(path, *causes, flags=()):
    """Ends in status 1 within 1 GiB and 10 s of processor time, names the file and the cause, and writes nothing."""
    before = files_here()
    limits = {resource.RLIMIT_AS: 1 << 30, resource.RLIMIT_CPU: 10}
    done = run("render", *flags, path, "--size", "8x8", "--threads", 2, "--device", "cpu", status=1, limits=limits)
    for part in (Path(path).name, *causes):
        assert part in done.stderr
    assert done.stdout == ""
    assert files_here() == before


def assert_is_pyramid(path):
    scene = rastrum.load(path)
    np.testing.assert_allclose(scene.vertices()[scene.faces()], VERTICES[FACES], atol=1e-6)
    return scene


def head_on(scene, side=2, layers="color", **options):
    """An unlit view of the square from (0, 0) to (1, 1)."""
    camera = rastrum.Camera.orthographic((side, side), 0, 1, 0, 1).look_at((0, 0, 5), (0, 0, 0))
    return rastrum.Renderer(scene).render(camera, layers, shading="unlit", **options)


def binary_ply(vertices, faces, vertex_extras=(), face_extras=()):
    """Extras are (name, PLY type, NumPy type, values)."""
    columns = [(axis, "double", "<f8", vertices[:, i]) for i, axis in enumerate("xyz")] + list(vertex_extras)
    corners = faces.shape[1]
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
    header += "".join(f"property {kind} {name}\n" for name, kind, _, _ in columns)
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    header += "".join(f"property {kind} {name}\n" for name, kind, _, _ in face_extras)
    rows = np.rec.fromarrays([values for *_, values in columns], [(name, kind) for name, _, kind, _ in columns])
    records = np.zeros(
        len(faces), [("n", "u1"), ("v", "<i4", corners)] + [(name, kind) for name, _, kind, _ in face_extras]
    )
    records["n"], records["v"] = corners, faces
    for name, *_, values in face_extras:
        records[name] = values
    return (header + "end_header\n").encode() + rows.tobytes() + records.tobytes()


def binary_stl(triangles):
    records = np.zeros(len(triangles), [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
    records["v"] = triangles
    return bytes(80) + np.uint32(len(triangles)).tobytes() + records.tobytes()
