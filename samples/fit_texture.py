"""Recovers a model's texture, a cube map around its middle, from 6 pictures."""

import fitting
import torch
from torch import Tensor

import rastrum.torch as dr

options = fitting.parse(__doc__, steps=60)
vertices, triangles = fitting.load(options)
rast, rast_db = dr.rasterize(None, fitting.to_clip(vertices, 6), triangles, fitting.SIZE)
directions, steps = dr.interpolate(vertices, rast, triangles, rast_db, "all")


def render(texture: Tensor) -> Tensor:
    return dr.texture(texture, directions, steps, boundary_mode="cube")


torch.manual_seed(0)
truth = torch.rand(1, 6, 8, 8, 3, device=options.device).repeat_interleave(8, 2).repeat_interleave(8, 3)
texture = torch.full_like(truth, 0.5, requires_grad=True)
fitting.fit(options, torch.optim.Adam([texture], 0.05), lambda: render(texture), render(truth))
