"""The cases of `rastrum selftest --report` that need PyTorch on the GPU. Each compares with the CPU, bit for bit."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

from ._cameras import Camera
from ._renderer import Renderer
from ._scenes import Scene

_SIDE = 64


def _sheet() -> tuple[Any, Any]:
    """The clip positions and the triangles of a crumpled sheet."""
    random = np.random.default_rng(1)
    grid = np.stack(np.meshgrid(*[np.linspace(-0.9, 0.9, 20)] * 2), -1).reshape(-1, 2)
    positions = np.c_[grid + random.normal(0, 0.02, grid.shape), random.uniform(-0.5, 0.5, 400), np.ones(400)]
    corners = np.arange(400).reshape(20, 20)[:-1, :-1].reshape(-1, 1)
    return positions[None].astype(np.float32), (corners + np.array([0, 1, 20, 20, 1, 21])).reshape(-1, 3).astype(
        np.int32
    )


def _step_on(device: str) -> Callable[[], list[Any]]:
    """A step of fitting, which returns its picture and its gradients."""
    import torch

    from . import torch as dr

    pos, tri = (torch.tensor(array, device=device) for array in _sheet())
    tex = torch.rand((1, 32, 32, 3), generator=torch.Generator().manual_seed(1)).to(device)
    uv = pos[..., :2].clone()
    pos.requires_grad_()
    tex.requires_grad_()

    def step() -> list[Any]:
        rast, rast_db = dr.rasterize(None, pos, tri, (_SIDE, _SIDE))
        at, at_da = dr.interpolate(uv, rast, tri, rast_db, [1, 0])
        picture = dr.antialias(dr.texture(tex, at, at_da), rast, pos, tri)
        return [picture.detach(), *torch.autograd.grad(picture, (pos, tex), picture.detach())]

    return step


def _same_as_on_the_cpu(results: list[Any]) -> bool:
    return all(
        np.array_equal(got.cpu(), want) and want.any() for got, want in zip(results, _step_on("cpu")(), strict=True)
    )


def _gradients(device: str) -> bool:
    return _same_as_on_the_cpu(_step_on(device)())


def _graph(device: str) -> bool:
    import torch

    with torch.cuda.device(device):
        step, graph, side = _step_on(device), torch.cuda.CUDAGraph(), torch.cuda.Stream()
        side.wait_stream(torch.cuda.current_stream())
        with torch.cuda.stream(side):
            step()
        torch.cuda.synchronize()
        with torch.cuda.graph(graph):
            results = step()
        graph.replay()
        graph.replay()
        return _same_as_on_the_cpu(results)


def _layers(device: str) -> bool:
    import torch

    positions, faces = _sheet()
    vertices = positions[0, :, :3]
    camera = Camera.perspective((_SIDE, _SIDE), 0.8).look_at((0.3, 0.2, 3), (0, 0, 0))
    expected = Renderer(Scene(vertices, faces), "cpu").render(camera, "normals").normals
    renderer = Renderer(Scene(vertices[::-1], faces), device)
    renderer.update_positions(torch.tensor(vertices.copy(), device=device))
    normals = torch.from_dlpack(renderer.render(camera, "normals", on_device=True).normals)
    return bool(expected.any()) and np.array_equal(normals.cpu(), expected)


def run(device: str) -> list[tuple[str, bool, str]]:
    """The name, the result and the detail of each case. There are none unless PyTorch can use the device."""
    if not device.startswith("cuda") or importlib.util.find_spec("torch") is None:
        return []
    import torch

    if not torch.cuda.is_available():
        return []

    def attempt(name: str, case: Callable[[str], bool]) -> tuple[str, bool, str]:
        try:
            return name, case(device), f"PyTorch {torch.__version__}"
        except Exception as error:  # whatever goes wrong belongs in the report
            return name, False, " ".join(f"{type(error).__name__}: {error}".split())

    return [
        attempt("tensors: gradients", _gradients),
        attempt("tensors: gradients from a graph", _graph),
        attempt("tensors: positions and layers", _layers),
    ]
