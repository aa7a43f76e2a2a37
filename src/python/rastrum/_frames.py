"""What a renderer returns, and what can be done with it."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arg
from . import _core
from ._arguments import Doubles, PathLike
from ._cameras import Camera
from ._errors import InvalidArgument, warn_of
from ._scenes import Scene

_Array = TypeVar("_Array")


class DeviceArray:
    """A layer in the memory of a CUDA device. `torch.from_dlpack` and `cupy.from_dlpack` take it without a copy."""

    def __init__(self, exporter: Any) -> None:
        self._exporter = exporter

    def __dlpack_device__(self) -> tuple[int, int]:
        kind, index = self._exporter.__dlpack_device__()
        return kind, index

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> Any:
        # The layer was complete before it was handed over, so every stream may read it at once. Its memory is
        # reused only after the device has finished whatever the consumer gave it. DLPack forbids stream 0, but
        # older versions of PyTorch pass it.
        if stream is not None and (not isinstance(stream, int) or stream < -1):
            raise InvalidArgument(f"stream must be None, -1, 0, 1, 2 or a cudaStream_t, not {stream!r}")
        if copy or (dl_device is not None and tuple(dl_device) != self.__dlpack_device__()):
            raise BufferError("this layer is shared where it is, on its CUDA device, and not copied")
        return self._exporter.__dlpack__(max_version=max_version)


class _Layers(Generic[_Array]):
    def __init__(self, layers: dict[str, _Array], points: bool = False) -> None:
        self._layers = layers
        self._points = points

    def __getitem__(self, layer: str) -> _Array:
        """A layer by its name."""
        if layer not in self._layers:
            raise InvalidArgument(f"the layer {layer!r} was not rendered: this frame has {', '.join(self._layers)}")
        return self._layers[layer]

    def _get(self, layer: str) -> _Array:
        if layer not in self._layers:
            raise AttributeError(f"the layer {layer!r} was not rendered: name it in render(..., layers=...)")
        return self._layers[layer]

    @property
    def layers(self) -> tuple[str, ...]:
        """The names of the layers that were rendered."""
        return tuple(self._layers)

    @property
    def color(self) -> _Array:
        """uint8 (H, W, 4): sRGB with straight alpha."""
        return self._get("color")

    @property
    def depth(self) -> _Array:
        """float32 (H, W): the distance along the viewing axis; 0 where nothing is seen."""
        return self._get("depth")

    @property
    def ids(self) -> _Array:
        """int32 (H, W): the triangle's index in its mesh, or the vertex's for points; -1 where nothing is seen."""
        return self._get("ids")

    @property
    def instances(self) -> _Array:
        """int32 (H, W): the index into Scene.instances; -1 where nothing is seen."""
        return self._get("instances")

    @property
    def normals(self) -> _Array:
        """float32 (H, W, 3): of unit length; 0 where nothing is seen."""
        return self._get("normals")

    @property
    def barycentrics(self) -> _Array:
        """float32 (H, W, 3): perspective-correct, in the order of the triangle's corners."""
        return self._get("barycentrics")

    @property
    def mask(self) -> _Array:
        """bool (H, W): whether anything is seen."""
        return self._get("mask")

    @property
    def distance(self) -> _Array:
        """float32 (H, W): the distance along the pixel's ray; 0 where nothing is seen."""
        return self._get("distance")

    @property
    def uv(self) -> _Array:
        """float32 (H, W, 2): the mesh's texture coordinates, with v upwards; 0 where there are none."""
        return self._get("uv")

    @property
    def labels(self) -> _Array:
        """int32 (H, W): what `label_from` names; -1 where nothing is seen, or what is seen has no label."""
        return self._get("labels")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self._layers)}>"


class DeviceFrame(_Layers[DeviceArray]):
    """What one camera sees, left on a CUDA device."""


class Frame(_Layers[NDArray[Any]]):
    """What one camera sees, as NumPy arrays with row 0 at the top. They outlive the renderer."""

    def _picture(self) -> NDArray[Any]:
        name, layer = next(iter(self._layers.items()))
        # The views of a stack go one below the other.
        if layer.ndim == (4 if name in _core.LAYERS_WITH_CHANNELS else 3):
            layer = np.concatenate(layer)
        if name == "uv":
            return np.dstack([layer % 1 * 255, np.zeros(layer.shape[:2])]).astype(np.uint8)
        if layer.ndim == 3 or layer.dtype == bool:
            return layer
        if layer.dtype == np.int32:
            hashed = (layer[..., None] + 1) * np.array([101, 59, 181], np.int32) % 200
            return np.where(layer[..., None] < 0, 255, hashed + 30).astype(np.uint8)
        seen = layer > 0
        low, high = (layer[seen].min(), layer.max()) if seen.any() else (0, 1)
        grey = np.where(seen, 240 - 215 * (layer - low) / max(high - low, 1e-30), 255).astype(np.uint8)
        return np.dstack([grey] * 3)

    def _repr_png_(self) -> bytes:
        """The first layer as a picture, for notebooks."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "frame.png"
            save(self._picture(), path)
            return path.read_bytes()


def save(layer: ArrayLike, path: PathLike, *, depth_scale: float = 1000, jpeg_quality: int = 92) -> None:
    """Write a layer in the format that the extension names. The file appears whole or not at all.

    `.npy` serves all; colour also goes to `.png` and `.jpg`; depth, normals and barycentrics to `.exr`, `.pfm` and
    `.png`; uv to `.exr`; masks and integers to `.png`. A depth PNG has 16 bits, with `depth_scale` steps to one unit.
    One of integers has 65535 for -1.
    """
    array = arg.checked("layer", layer, (None, None), (None, None, 2), (None, None, 3), (None, None, 4))
    rest = arg.path("path", path), arg.number("depth_scale", depth_scale), arg.integer("jpeg_quality", jpeg_quality)
    kind = array.dtype.kind
    if array.shape[2:] == (2,):
        _core.save_uv(arg.packed("layer", array, np.float32, (...,)), *rest)
    elif array.ndim == 3 and (kind != "f" or array.shape[2] == 4):
        _core.save_color(arg.colors("layer", array, None, None), *rest)
    elif array.ndim == 3:
        _core.save_vectors(arg.packed("layer", array, np.float32, (...,)), *rest)
    elif kind == "b":
        _core.save_mask(np.ascontiguousarray(array != 0), *rest)
    elif kind != "f":
        _core.save_ids(arg.labels("layer", array, (...,)), *rest)
    elif overflowed := _core.save_depth(arg.packed("layer", array, np.float32, (...,)), *rest):
        warn_of([f"{overflowed} depths overflow the 16-bit PNG and were written as 0: lower depth_scale"])


def load_image(path: PathLike) -> NDArray[np.uint8]:
    """Read a picture as (H, W, 4), as for a texture."""
    return _core.load_image(arg.path("path", path))


def interpolate(
    scene: Scene, frame: Frame, attributes: ArrayLike, *, mesh: int = 0, fill: float = 0
) -> NDArray[np.float32]:
    """Spread per-vertex `attributes` (V) or (V, C) of one mesh over a frame, as (H, W) or (H, W, C).

    The frame needs ids and barycentrics, and instances if the scene has several meshes. Pixels that do not show
    the mesh get `fill`.
    """
    core, index = arg.instance("scene", scene, Scene)._core, arg.integer("mesh", mesh)
    count = len(core.mesh(index).positions)
    values = arg.packed("attributes", attributes, np.float32, (count,), (count, None))
    ids = arg.instance("frame", frame, Frame)["ids"]
    instances = frame["instances"] if scene.mesh_count > 1 else ids
    channels = values.shape[1] if values.ndim == 2 else 1
    width = ids.shape[-1]  # the views of a stack pass as one tall image
    images = ids.reshape(-1, width), instances.reshape(-1, width), frame["barycentrics"].reshape(-1, width, 3)
    pixels = _core.interpolate(core, *images, values, channels, index, arg.number("fill", fill), frame._points)
    return pixels.reshape(ids.shape + values.shape[1:])


def depth_to_points(camera: Camera, depth: ArrayLike) -> Doubles:
    """The world points (N, 3) of the pixels that have a depth, in the order of `depth[depth != 0]`."""
    width, height = arg.instance("camera", camera, Camera).size
    return _core.depth_to_points(camera._core, arg.packed("depth", depth, np.float32, (height, width)))
