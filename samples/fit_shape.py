"""Recovers a model's shape from 12 pictures of its normals, starting with a ball."""

import fitting
import torch
from torch import Tensor
from torch.nn.functional import normalize

import rastrum.torch as dr


def make_ball(device: str) -> tuple[Tensor, Tensor]:
    """An octahedron whose triangles are cut into four, four times over."""
    axes = torch.eye(3, device=device)
    signs = [(x, y, z) for x in (1, -1) for y in (1, -1) for z in (1, -1)]
    corners = torch.stack(
        [(axes * axes.new_tensor(s))[[0, 1, 2] if s[0] * s[1] * s[2] > 0 else [2, 1, 0]] for s in signs]
    )
    for _ in range(4):
        points = torch.cat([corners, normalize(corners + corners.roll(-1, 1), dim=2)], 1)
        corners = points[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3, 3)
    vertices, indices = corners.reshape(-1, 3).unique(dim=0, return_inverse=True)
    return vertices / 2, indices.reshape(-1, 3).int()


def render(vertices: Tensor, triangles: Tensor) -> Tensor:
    a, b, c = vertices[triangles.long()].unbind(1)
    areas = torch.linalg.cross(b - a, c - a).repeat_interleave(3, 0)
    normals = normalize(torch.zeros_like(vertices).index_add(0, triangles.flatten().long(), areas), dim=1)
    pos = fitting.to_clip(vertices, 12)
    rast, _ = dr.rasterize(None, pos, triangles, fitting.SIZE)
    color, _ = dr.interpolate(normals * 0.35 + 0.65, rast, triangles)
    return dr.antialias(color, rast, pos, triangles)


options = fitting.parse(__doc__, steps=200)
ball, triangles = make_ball(options.device)
# Steps in (I + 10 L) x are smooth in x: Nicolet et al., "Large steps in inverse rendering of geometry", 2021.
linked = ball.new_zeros(len(ball), len(ball))
linked[triangles.long(), triangles.roll(1, 1).long()] = 1
stiffness = torch.diag(1 + 10 * linked.sum(1)) - 10 * linked
smoothing, code = stiffness.inverse(), (stiffness @ ball).requires_grad_()
target = render(*fitting.load(options))
fitting.fit(options, torch.optim.Adam([code], 0.04), lambda: render(smoothing @ code, triangles), target)
