"""Differentiable rasterization on NumPy and DLPack arrays, with each backward pass as a function of its own.

Values are float32 and indices int32. Positions are in clip space, row 0 is the bottom, and ids count from 1. The
arrays of a call are all in host memory, and give NumPy arrays; or all on one CUDA device, and give `DeviceArray`s.
A gradient that is None counts as zero. `rastrum.torch` has the same operations with autograd.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _arguments as arg
from . import _core, _operations
from ._errors import InvalidArgument
from ._frames import DeviceArray
from ._operations import BoundaryMode, DiffAttrs, FilterMode, Mip, Shape, Topology, View

__all__ = [
    "Mip",
    "TextureGradients",
    "Topology",
    "antialias",
    "antialias_backward",
    "antialias_construct_topology_hash",
    "interpolate",
    "interpolate_backward",
    "rasterize",
    "rasterize_backward",
    "texture",
    "texture_backward",
    "texture_construct_mip",
]

Array: TypeAlias = Any

_DLPACK_CUDA = (2, 13)  # device and managed memory


@functools.cache
def _context(device: str) -> _core.Context:
    return _core.Context(device, 0, 0)


# Another thread may hold a context's lock as the process forks.
os.register_at_fork(after_in_child=_context.cache_clear)


def _device_of(array: Array) -> str:
    if isinstance(array, np.ndarray) or not hasattr(array, "__dlpack_device__"):
        return "cpu"
    kind, index = array.__dlpack_device__()
    return f"cuda:{index}" if kind in _DLPACK_CUDA else "cpu"


class _Arrays(_operations.Space):
    """On the device of a call's first array. Leaving it waits for the results."""

    def __init__(self, name: str, first: Array) -> None:
        super().__init__()
        self._first, self._device = name, _device_of(first)
        self.context = _context(self._device)

    def __enter__(self) -> _Arrays:
        return self

    def __exit__(self, *_: object) -> None:
        self.context.wait()

    def _adopt(self, name: str, array: Array, is_integer: bool) -> tuple[Any, View]:
        if _device_of(array) != self._device:
            raise InvalidArgument(f"{name} is on {_device_of(array)}, but {self._first} is on {self._device}")
        if self._device != "cpu":
            capsule = arg.device_capsule(array, self.context.cuda_stream())
            owner, address, shape = _core.view_on_device(capsule, name, is_integer)
            return owner, View(address, tuple(shape))
        dtype = np.dtype(np.int32 if is_integer else np.float32)
        if isinstance(array, list | tuple):
            array = arg.labels(name, array, (...,)) if is_integer else arg.packed(name, array, dtype, (...,))
        elif hasattr(array, "__dlpack__") and not hasattr(array, "__array__"):
            array = np.from_dlpack(array)
        array = arg.checked(name, array, (...,))
        if array.dtype != dtype:
            raise TypeError(f"{name} must be {dtype}, not {array.dtype}")
        array = np.require(array, requirements=["C_CONTIGUOUS", "ALIGNED"])
        return array, View(array.ctypes.data, array.shape)

    def _allocate(self, shape: Shape, is_integer: bool) -> tuple[Any, int]:
        if self._device == "cpu":
            array = self.context.host_array(shape, is_integer)
            return array, array.ctypes.data
        layer, address = self.context.device_array(shape, is_integer)
        return DeviceArray(layer), address


def rasterize(
    pos: Array, tri: Array, resolution: Sequence[int], ranges: Array = None, *, previous: Array = None
) -> tuple[Array, Array]:
    """`rast`, (u, v, z/w, triangle + 1), and `rast_db`, (du/dX, du/dY, dv/dX, dv/dY), each (B, H, W, 4).

    `pos` is (B, V, 4), `tri` (T, 3), and `resolution` (H, W). With `ranges`, (B, 2) of (first triangle, count) on the
    host, `pos` is (V, 4). With the `rast` of the layer before as `previous`, only what lies behind that is drawn.
    """
    with _Arrays("pos", pos) as space:
        return _operations.rasterize(space, pos, tri, resolution, ranges, previous, True)


def rasterize_backward(pos: Array, tri: Array, rast: Array, grad_rast: Array, grad_rast_db: Array = None) -> Array:
    """The gradient of `pos`, through u and v and their derivatives."""
    with _Arrays("pos", pos) as space:
        return _operations.rasterize_backward(space, pos, tri, rast, grad_rast, grad_rast_db)


def interpolate(
    attr: Array, rast: Array, tri: Array, rast_db: Array = None, diff_attrs: DiffAttrs = None
) -> tuple[Array, Array]:
    """`attr`, (B or 1, V, C) or (V, C), at each pixel; and dX and dY of each channel in `diff_attrs`."""
    with _Arrays("attr", attr) as space:
        return _operations.Interpolation(space, attr, rast, tri, rast_db, diff_attrs).forward()


def interpolate_backward(
    attr: Array,
    rast: Array,
    tri: Array,
    rast_db: Array = None,
    diff_attrs: DiffAttrs = None,
    *,
    grad_out: Array,
    grad_out_da: Array = None,
) -> tuple[Array, ...]:
    """The gradients of `attr`, `rast` and `rast_db`. The last is None without `diff_attrs`."""
    with _Arrays("attr", attr) as space:
        given = _operations.Interpolation(space, attr, rast, tri, rast_db, diff_attrs)
        return given.backward(grad_out, grad_out_da, [True] * 3)


def texture_construct_mip(tex: Array, max_mip_level: int | None = None, cube_mode: bool = False) -> Mip:
    """The mip levels of a texture that does not change."""
    with _Arrays("tex", tex) as space:
        return _operations.construct_mip(space, tex, max_mip_level, cube_mode)


def texture(
    tex: Array,
    uv: Array,
    uv_da: Array = None,
    mip_level_bias: Array = None,
    mip: Mip | Sequence[Array] | None = None,
    filter_mode: FilterMode = "auto",
    boundary_mode: BoundaryMode = "wrap",
    max_mip_level: int | None = None,
) -> Array:
    """Sample `tex` (B or 1, h, w, C) at `uv` (B, H, W, 2), or a cube map (B or 1, 6, n, n, C) in directions."""
    with _Arrays("tex", tex) as space:
        has_detail = uv_da is not None or mip_level_bias is not None
        modes, levels = _operations.plan_sampling(
            space, tex, has_detail, mip, filter_mode, boundary_mode, max_mip_level
        )
        return _operations.Sampling(space, modes, uv, uv_da, mip_level_bias, tex, *levels).forward()


class TextureGradients(NamedTuple):
    """None for what was not given, or is not read."""

    tex: Array
    uv: Array
    uv_da: Array
    mip_level_bias: Array
    mip: list[Array] | None


def texture_backward(
    tex: Array,
    uv: Array,
    uv_da: Array = None,
    mip_level_bias: Array = None,
    mip: Mip | Sequence[Array] | None = None,
    filter_mode: FilterMode = "auto",
    boundary_mode: BoundaryMode = "wrap",
    max_mip_level: int | None = None,
    *,
    grad_out: Array,
) -> TextureGradients:
    """Levels that are given as a list get their own gradients. Those of any others go to `tex`."""
    with _Arrays("tex", tex) as space:
        has_detail = uv_da is not None or mip_level_bias is not None
        modes, levels = _operations.plan_sampling(
            space, tex, has_detail, mip, filter_mode, boundary_mode, max_mip_level
        )
        given = _operations.Sampling(space, modes, uv, uv_da, mip_level_bias, tex, *levels)
        of_uv, of_uv_da, of_bias, of_tex, *of_mip = given.backward(grad_out, [True] * 4)
        return TextureGradients(of_tex, of_uv, of_uv_da, of_bias, None if modes.levels_are_derived else of_mip)


def antialias_construct_topology_hash(tri: Array) -> Topology:
    """What `antialias` would otherwise work out in each call."""
    with _Arrays("tri", tri) as space:
        return _operations.find_topology(space, tri)


def antialias(color: Array, rast: Array, pos: Array, tri: Array, topology_hash: Topology | None = None) -> Array:
    """Blend `color` (B, H, W, C) across silhouettes. This is the only source of gradients from visibility."""
    with _Arrays("color", color) as space:
        return _operations.Antialiasing(space, color, rast, pos, tri).forward(topology_hash)[0]


def antialias_backward(
    color: Array,
    rast: Array,
    pos: Array,
    tri: Array,
    topology_hash: Topology | None = None,
    pos_gradient_boost: float = 1.0,
    *,
    grad_out: Array,
) -> tuple[Array, ...]:
    """The gradients of `color` and `pos`."""
    with _Arrays("color", color) as space:
        given = _operations.Antialiasing(space, color, rast, pos, tri)
        boost = arg.number("pos_gradient_boost", pos_gradient_boost)
        return given.backward(given.forward(topology_hash)[1], grad_out, boost, [True] * 2)
