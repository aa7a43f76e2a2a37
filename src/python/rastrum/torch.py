"""Differentiable rasterization for PyTorch, with the calls of nvdiffrast: `import rastrum.torch as dr`.

`rastrum.ops` describes each operation. Tensors may be on the CPU or on a CUDA device, where the work runs on PyTorch's
current stream.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from . import _arguments as arg
from . import _core, _operations
from ._errors import InvalidArgument
from ._operations import BoundaryMode, DiffAttrs, FilterMode, Mip, Shape, Topology, View

__all__ = [
    "DepthPeeler",
    "RasterizeCudaContext",
    "RasterizeGLContext",
    "antialias",
    "antialias_construct_topology_hash",
    "get_log_level",
    "interpolate",
    "rasterize",
    "set_log_level",
    "texture",
    "texture_construct_mip",
]

_CUDA_STREAM_LEGACY = 1  # PyTorch's default stream, which it numbers 0


@functools.lru_cache(maxsize=16)
def _cpu_context(threads: int) -> _core.Context:
    return _core.Context("cpu", threads, 0)


@functools.cache
def _cuda_context(device: torch.device, stream: int) -> _core.Context:
    """Its scratch memory is PyTorch's, which can then reuse it, and give a CUDA graph its own."""

    def lend(size: int) -> tuple[Tensor, int]:
        scratch = torch.empty(size, dtype=torch.uint8, device=device)
        return scratch, scratch.data_ptr()

    return _core.Context(str(device), 1, stream or _CUDA_STREAM_LEGACY, lend)


# Another thread may hold a context's lock as a data loader forks.
os.register_at_fork(after_in_child=_cpu_context.cache_clear)
os.register_at_fork(after_in_child=_cuda_context.cache_clear)


class _Tensors(_operations.Space):
    """On the device of a call's first tensor."""

    def __init__(self, name: str, first: Tensor) -> None:
        super().__init__()
        self._first, self._device = name, arg.instance(name, first, Tensor).device
        if self._device.type == "cuda":
            self.context = _cuda_context(self._device, torch.cuda.current_stream(self._device).cuda_stream)
        elif self._device.type == "cpu":
            self.context = _cpu_context(torch.get_num_threads())
        else:
            raise InvalidArgument(f"{name} must be on the CPU or on a CUDA device, not on {self._device}")

    def _adopt(self, name: str, array: Any, is_integer: bool) -> tuple[Any, View]:
        dtype = torch.int32 if is_integer else torch.float32
        if arg.instance(name, array, Tensor).dtype != dtype or array.layout != torch.strided:
            raise TypeError(f"{name} must be a dense tensor of {dtype}, not {array.dtype} in {array.layout}")
        if array.device != self._device:
            raise InvalidArgument(f"{name} is on {array.device}, but {self._first} is on {self._device}")
        array = array.detach().resolve_neg().contiguous()
        return array, View(array.data_ptr(), tuple(array.shape))

    def _allocate(self, shape: Shape, is_integer: bool) -> tuple[Any, int]:
        if self._device.type == "cpu" and 0 not in shape:
            # PyTorch would ask the system for new pages each time, which costs more than drawing in them.
            array = torch.from_numpy(self.context.host_array(shape, is_integer))
        else:
            array = torch.empty(shape, dtype=torch.int32 if is_integer else torch.float32, device=self._device)
        return array, array.data_ptr()


class RasterizeCudaContext:
    """It holds only options: the tensors of a call choose the device."""

    output_db = True

    def __init__(self, device: torch.device | str | int | None = None) -> None:
        self.device = device


class RasterizeGLContext(RasterizeCudaContext):
    """The same, without OpenGL. Unless `output_db`, `rast_db` has no channels."""

    def __init__(
        self, output_db: bool = True, mode: str = "automatic", device: torch.device | str | int | None = None
    ) -> None:
        super().__init__(device)
        if mode not in ("automatic", "manual"):
            raise InvalidArgument(f"mode must be automatic or manual, not {mode!r}")
        self.output_db, self.mode = output_db, mode

    def set_context(self) -> None:
        """There is no OpenGL context to make current."""

    def release_context(self) -> None:
        """Nor one to release."""


class _Rasterize(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, pos: Tensor, tri: Tensor, grad_db: bool, *options: Any) -> tuple[Tensor, Tensor]:
        rast, rast_db = _operations.rasterize(_Tensors("pos", pos), pos, tri, *options)
        ctx.save_for_backward(pos, tri, rast)
        ctx.set_materialize_grads(False)
        ctx.grad_db = grad_db and rast_db.shape[-1] != 0
        return rast, rast_db

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_rast: Tensor | None, grad_rast_db: Tensor | None) -> tuple[Tensor | None, ...]:
        pos, tri, rast = ctx.saved_tensors
        grad_rast_db = grad_rast_db if ctx.grad_db else None
        return _operations.rasterize_backward(_Tensors("pos", pos), pos, tri, rast, grad_rast, grad_rast_db), *[
            None
        ] * 6


def _draw(
    glctx: object, pos: Tensor, tri: Tensor, resolution: Any, ranges: Any, grad_db: bool, previous: Tensor | None
) -> tuple[Tensor, Tensor]:
    has_db = glctx is None or arg.instance("glctx", glctx, RasterizeCudaContext).output_db
    rast, rast_db = _Rasterize.apply(pos, tri, grad_db, resolution, ranges, previous, has_db)
    return rast, rast_db


def rasterize(
    glctx: RasterizeCudaContext | None,
    pos: Tensor,
    tri: Tensor,
    resolution: Sequence[int],
    ranges: Tensor | None = None,
    grad_db: bool = True,
) -> tuple[Tensor, Tensor]:
    """`rast` and `rast_db`. Gradients reach `pos` through u and v, and through `rast_db` if `grad_db`."""
    return _draw(glctx, pos, tri, resolution, ranges, grad_db, None)


class DepthPeeler:
    """A context manager with the arguments of `rasterize`, which draws the surfaces from front to back."""

    def __init__(
        self,
        glctx: RasterizeCudaContext | None,
        pos: Tensor,
        tri: Tensor,
        resolution: Sequence[int],
        ranges: Tensor | None = None,
        grad_db: bool = True,
    ) -> None:
        self._draw = functools.partial(_draw, glctx, pos, tri, resolution, ranges, grad_db)
        self._previous: Tensor | None = None

    def __enter__(self) -> DepthPeeler:
        return self

    def __exit__(self, *_: object) -> None:
        self._previous = None

    def rasterize_next_layer(self) -> tuple[Tensor, Tensor]:
        """What lies behind the layer before."""
        rast, rast_db = self._draw(self._previous)
        self._previous = rast.detach().clone()  # the caller may edit its own
        return rast, rast_db


class _Interpolate(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, attr: Tensor, rast: Tensor, rast_db: Tensor | None, tri: Tensor, diff_attrs: DiffAttrs
    ) -> tuple[Tensor, Tensor]:
        out = _operations.Interpolation(_Tensors("attr", attr), attr, rast, tri, rast_db, diff_attrs).forward()
        ctx.save_for_backward(attr, rast, tri, rast_db)
        ctx.set_materialize_grads(False)
        ctx.diff_attrs = diff_attrs
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor | None, grad_out_da: Tensor | None) -> tuple[Tensor | None, ...]:
        attr, rast, tri, rast_db = ctx.saved_tensors
        given = _operations.Interpolation(_Tensors("attr", attr), attr, rast, tri, rast_db, ctx.diff_attrs)
        return *given.backward(grad_out, grad_out_da, ctx.needs_input_grad), None, None


def interpolate(
    attr: Tensor, rast: Tensor, tri: Tensor, rast_db: Tensor | None = None, diff_attrs: DiffAttrs = None
) -> tuple[Tensor, Tensor]:
    """`attr` at each pixel, and dX and dY of each channel in `diff_attrs`."""
    out, out_da = _Interpolate.apply(attr, rast, rast_db, tri, diff_attrs)
    return out, out_da


class _Texture(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, modes: _operations.SamplingModes, *tensors: Any) -> Tensor:
        out = _operations.Sampling(_Tensors("tex", tensors[3]), modes, *tensors).forward()
        ctx.save_for_backward(*tensors)
        ctx.modes = modes
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, ...]:
        tensors = ctx.saved_tensors
        given = _operations.Sampling(_Tensors("tex", tensors[3]), ctx.modes, *tensors)
        return None, *given.backward(grad_out, ctx.needs_input_grad[1:])


def texture(
    tex: Tensor,
    uv: Tensor,
    uv_da: Tensor | None = None,
    mip_level_bias: Tensor | None = None,
    mip: Mip | Sequence[Tensor] | None = None,
    filter_mode: FilterMode = "auto",
    boundary_mode: BoundaryMode = "wrap",
    max_mip_level: int | None = None,
) -> Tensor:
    """Sample a texture or a cube map. Mip levels that are given as a list get their own gradients."""
    has_detail = uv_da is not None or mip_level_bias is not None
    space = _Tensors("tex", tex)
    modes, levels = _operations.plan_sampling(space, tex, has_detail, mip, filter_mode, boundary_mode, max_mip_level)
    return _Texture.apply(modes, uv, uv_da, mip_level_bias, tex, *levels)


def texture_construct_mip(tex: Tensor, max_mip_level: int | None = None, cube_mode: bool = False) -> Mip:
    """The mip levels of a texture that does not change."""
    return _operations.construct_mip(_Tensors("tex", tex), tex, max_mip_level, cube_mode)


class _Antialias(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, color: Tensor, pos: Tensor, rast: Tensor, tri: Tensor, topology: Topology | None, boost: float
    ) -> Tensor:
        out, silhouettes = _operations.Antialiasing(_Tensors("color", color), color, rast, pos, tri).forward(topology)
        ctx.save_for_backward(color, rast, pos, tri, silhouettes)
        ctx.boost = boost
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_out: Tensor) -> tuple[Tensor | None, ...]:
        color, rast, pos, tri, silhouettes = ctx.saved_tensors
        given = _operations.Antialiasing(_Tensors("color", color), color, rast, pos, tri)
        return *given.backward(silhouettes, grad_out, ctx.boost, ctx.needs_input_grad), *[None] * 4


def antialias(
    color: Tensor,
    rast: Tensor,
    pos: Tensor,
    tri: Tensor,
    topology_hash: Topology | None = None,
    pos_gradient_boost: float = 1.0,
) -> Tensor:
    """Blend `color` across silhouettes. This is the only source of gradients from visibility."""
    boost = arg.number("pos_gradient_boost", pos_gradient_boost)
    return _Antialias.apply(color, pos, arg.instance("rast", rast, Tensor).detach(), tri, topology_hash, boost)


def antialias_construct_topology_hash(tri: Tensor) -> Topology:
    """What `antialias` would otherwise work out in each call."""
    return _operations.find_topology(_Tensors("tri", tri), tri)


_log_level = 1


def get_log_level() -> int:
    """What `set_log_level` was given."""
    return _log_level


def set_log_level(level: int) -> None:
    """rastrum logs nothing at any level."""
    global _log_level
    _log_level = arg.integer("level", level)
