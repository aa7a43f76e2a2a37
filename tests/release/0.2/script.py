"""A user's script with what release 0.2 added. Never edit this file. With the word "cuda", it draws there."""

import pickle
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import rastrum
from rastrum import ops

DEVICE = "cuda" if sys.argv[1:] == ["cuda"] else "cpu"
SQUARE, FACES = np.array([[-1, -1, -2], [1, -1, -2], [1, 1, -2], [-1, 1, -2]]), [[0, 1, 2], [0, 2, 3]]
FRONT = rastrum.Camera.perspective((8, 8), np.pi / 2)

glass = rastrum.Material(blend=True, transmission=0, single_sided=True, unlit=True, emissive=(0, 0, 0))
scene = rastrum.Scene(SQUARE, FACES, uv=SQUARE[:, :2] / 2 + 0.5, materials=glass)
renderer = rastrum.Renderer(scene, DEVICE)
frame = renderer.render(FRONT, ("distance", "uv", "labels"), label_from=[7, 9], peel=0, alpha_cutoff=0.5, cull="auto")
assert_allclose([frame.distance[4, 4], *frame.uv[4, 4], frame.labels[5, 5]], [4.125**0.5, 0.625, 0.375, 7], 1e-6)
assert renderer.render(FRONT, "mask", mode="points", point_size=2, point_radius=0.01).mask.sum() == 16
stack = renderer.render_stacked(
    [FRONT] * 2, "depth", transforms=[2 * np.diag([1, 1, 1, 0.5])], hidden=[[False], [True]]
)
assert stack.depth[:, 4, 4].tolist() == [4, 0]
assert renderer.render(rastrum.Camera.equirectangular((64, 32)), "mask").mask[16, 32]

assert renderer.visible(FRONT, "faces").all()
assert renderer.visible(FRONT, [[0, 0, -2.05], [0, 0, -3]], tolerance=0.1).tolist() == [True, False]
votes = rastrum.Lift(renderer, onto="faces", reduce="vote")
votes.add(FRONT, frame.labels, weight=np.ones((8, 8)))
assert votes.result()[0].tolist() == [7, 9]
texels = rastrum.Lift(renderer, "texels", "best", srgb=False, texture_size=(4, 4), padding=1)
texels.add(FRONT, np.full((8, 8, 3), 80, np.uint8))
assert_allclose(texels.result()[0], np.full((4, 4, 3), 80), 1e-5)
texels.save("texture.png")

Path("poses.txt").write_text("0 1 2 3 0 0 0 1\n")
Path("transform.txt").write_text("2 0 0 0 0 2 0 0 0 0 2 0\n")
cameras = rastrum.load_cameras("poses.txt", size=(8, 8), intrinsics=(4, 4, 3.5, 3.5), lens=rastrum.Lens())
assert isinstance(cameras, rastrum.CameraSet)
assert (cameras.depth_scales, cameras.applied_transform.trace()) == ({}, 4)
assert rastrum.load_transform("transform.txt", cameras).trace() == 7

pos, tri = [[[-1, -1, 0, 1], [1, -1, 0, 1], [0, 1, 0, 1]]], [[0, 1, 2]]
rast, rast_db = ops.rasterize(pos, tri, resolution=(16, 16))
assert not ops.rasterize(pos[0], tri, (16, 16), ranges=[[0, 1]], previous=rast)[0].any()
attr = np.eye(3, 2, dtype=np.float32)
uv, uv_da = ops.interpolate(attr, rast, tri, rast_db, diff_attrs="all")
tex = np.ones((1, 4, 4, 1), np.float32)
color = ops.texture(tex, uv, uv_da, mip=ops.texture_construct_mip(tex), filter_mode="auto", boundary_mode="clamp")
assert_allclose(ops.texture_backward(tex, uv, uv_da, grad_out=color).tex.sum(), 256, 1e-5)
mask = rast[..., 3:]
assert_allclose(ops.antialias(mask, rast, pos, tri, ops.antialias_construct_topology_hash(tri)).sum(), 128, 0.02)
assert ops.antialias_backward(mask, rast, pos, tri, pos_gradient_boost=1, grad_out=color)[1][0, 2, 1] > 0
_, of_rast, _ = ops.interpolate_backward(attr, rast, tri, grad_out=uv)
assert ops.rasterize_backward(pos, tri, rast, of_rast).shape == (1, 3, 4)

# Written by release 0.2.
wide, panorama, stored = pickle.loads((Path(__file__).parent / "stored.pickle").read_bytes())
assert wide.lens == rastrum.Lens("unified", alpha=0.5, beta=1.25)
assert panorama.lens.model == "equirectangular"
assert all(np.array_equal(getattr(stored, name), getattr(frame, name)) for name in ("distance", "uv", "labels"))
