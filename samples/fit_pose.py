"""Recovers a model's rotation and place from one picture."""

import fitting
import torch
from torch import Tensor

import rastrum.torch as dr

options = fitting.parse(__doc__, steps=150)
vertices, triangles = fitting.load(options)
topology = dr.antialias_construct_topology_hash(triangles)


def render(pose: Tensor) -> Tensor:
    """`pose` is a rotation vector and a translation. The colours are the model's own coordinates."""
    skew = torch.linalg.cross(pose[:3].expand(3, 3), torch.eye(3, device=pose.device))
    pos = fitting.to_clip(vertices @ torch.matrix_exp(skew) + pose[3:], 1)
    rast, _ = dr.rasterize(None, pos, triangles, fitting.SIZE)
    color, _ = dr.interpolate(vertices * 0.6 + 0.55, rast, triangles)
    return dr.antialias(color, rast, pos, triangles, topology)


truth = vertices.new_tensor([0.1, 0.3, 0, 0, 0.05, 0])
pose = vertices.new_tensor([0.6, -0.6, 0.7, 0.3, -0.15, -0.6], requires_grad=True)
fitting.fit(options, torch.optim.Adam([pose], 0.05), lambda: render(pose), render(truth))
print(f"The pose is off by {(pose - truth).abs().max().item():.2g} at most.")
