"""A user's script for prepared files of format version 1. Never edit this file, nor stored.rastrum.

That file was written by `rastrum.prepare(make_scene(), "stored.rastrum")`.
"""

import sys
from pathlib import Path

import numpy as np

import rastrum


def make_scene():
    """Every number is a ratio of small integers, so that it is the same on every machine."""
    row, column = np.divmod(np.arange(31 * 31), 31)
    vertices = np.stack([column / 15 - 1, row / 15 - 1, abs(column - 15) / 13 + row * column % 5 / 400], -1)
    first = np.arange(31 * 31).reshape(31, 31)[:-1, :-1].ravel()
    faces = np.stack([first, first + 1, first + 32, first, first + 32, first + 31], -1).reshape(-1, 3)[:-3]
    texture = (np.arange(5 * 7 * 4).reshape(5, 7, 4) * 37 % 256).astype(np.uint8)
    materials = [
        rastrum.Material(texture=texture, wrap_u="mirror"),
        rastrum.Material(texture=texture, alpha_cutoff=0.4),
        rastrum.Material(color=(0, 1, 0, 0.5), blend=True, emissive=(0.25, 0, 0)),
    ]
    scene = rastrum.Scene(
        vertices,
        faces,
        uv=vertices[:, :2],
        materials=materials,
        face_materials=np.arange(len(faces)) // 1500 + (np.arange(len(faces)) > 1700),
        face_properties={"label": np.arange(len(faces), dtype=np.int32) // 100},
    )
    soup = vertices[faces[:60]].reshape(-1, 3)
    scene.add_mesh(soup, np.arange(180).reshape(-1, 3), face_colors=np.tile(np.uint8([200, 30, 30]), (60, 1)))
    scene.add_mesh(
        vertices[::3] + 5e6,
        normals=np.tile([0, 0.6, 0.8], (321, 1)),
        vertex_colors=np.tile(np.uint8([0, 90, 250]), (321, 1)),
        vertex_properties={"label": np.arange(321.0)},
    )
    for mesh, shift in ((1, (0, -0.25, 0)), (1, (0, 2.25, 0)), (2, (-5e6, -5e6, -5e6 + 0.5))):
        transform = np.eye(4)
        transform[:3, 3] = shift
        scene.add_instance(mesh, transform)
    return scene


def main():
    source = make_scene()
    rastrum.prepare(source, "new.rastrum", memory=512 << 20)
    rastrum.prepare(["new.rastrum"], "again.rastrum")
    camera = rastrum.Camera.from_intrinsics((160, 160), (150, 150, 80, 80)).look_at((0, 0, 4), (0, 0, 0))
    layers = ("color", "depth", "ids", "instances", "normals", "uv", "labels")
    device = sys.argv[1] if len(sys.argv) > 1 else "cpu"
    expected = rastrum.Renderer(source, device="cpu").render(camera, layers)
    assert set(np.unique(expected.instances)) == {-1, 0, 1, 2, 3}
    for path in (Path(__file__).with_name("stored.rastrum"), "again.rastrum"):
        scene = rastrum.load(path, verify=True)
        frame = rastrum.Renderer(scene, device=device).render(camera, layers)
        for layer in layers:
            np.testing.assert_array_equal(getattr(frame, layer), getattr(expected, layer))
        for mesh in range(3):
            np.testing.assert_array_equal(scene.vertices(mesh), source.vertices(mesh))
            np.testing.assert_array_equal(scene.faces(mesh), source.faces(mesh))


if __name__ == "__main__":
    main()
