"""A user's script, written against release 8475448. Never edit this file. With the word "cuda", it draws there."""

import pickle
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import rastrum

DEVICE = "cuda" if sys.argv[1:] == ["cuda"] else "cpu"
SQUARE, FACES = np.array([[-1, -1, -2], [1, -1, -2], [1, 1, -2], [-1, 1, -2]]), [[0, 1, 2], [0, 2, 3]]

# Written by release 8475448.
camera, stored = pickle.loads((Path(__file__).parent / "stored.pickle").read_bytes())
renderer = rastrum.Renderer(rastrum.Scene(SQUARE, FACES), DEVICE, memory_budget=1 << 20)
frame = renderer.render(camera, ("color", "depth", "ids"))
for layer in ("color", "depth", "ids"):
    assert_array_equal(frame[layer], stored[layer])

moved = [np.c_[np.eye(3), (0, 0, 9)]]
assert renderer.visible(camera, "vertices", cull="none", alpha_cutoff=0.5).all()
assert not renderer.visible(camera, "faces", transforms=moved, hidden=[False]).any()

lift = rastrum.Lift(renderer, "faces", "mean", material=None, cull="auto", point_size=1, point_radius=0)
lift.add(camera, frame.depth, frame.ids >= 0)
values, weights = lift.result()
assert values.tolist() == [2, 2]
assert_array_equal(weights, [np.count_nonzero(frame.ids == face) for face in (0, 1)])
lift.save("means.npy")
