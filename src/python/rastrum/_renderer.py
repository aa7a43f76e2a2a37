"""The renderer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypedDict, cast, overload, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arg
from . import _core
from ._cameras import Camera
from ._errors import InvalidArgument, warn_of
from ._frames import DeviceArray, DeviceFrame, Frame
from ._scenes import Scene

if TYPE_CHECKING:
    from typing_extensions import Unpack


class DeviceInfo(NamedTuple):
    """A device's name as Renderer takes it, and what it is or why it cannot be used."""

    name: str
    available: bool
    description: str


def devices() -> list[DeviceInfo]:
    """The CPU, then each CUDA device, or one unavailable entry that says why there is none."""
    return [DeviceInfo(*entry) for entry in _core.devices()]


@runtime_checkable
class CudaArray(Protocol):
    def __dlpack_device__(self) -> tuple[int, int]: ...
    def __dlpack__(self, *, stream: int) -> object: ...


_CUDA_DEVICE_TYPES = (2, 13)  # DLPack's kDLCUDA and kDLCUDAManaged


class Options(TypedDict, total=False):
    mode: Literal["surface", "wireframe", "points"]
    cull: Literal["auto", "none", "back", "front"]
    shading: Literal["lit", "unlit", "normals", "ids", "depth"]
    samples: int
    background: ArrayLike
    normal_space: Literal["world", "camera"]
    flat: bool
    peel: int
    alpha_cutoff: float
    point_size: float
    point_radius: float
    label_from: str | ArrayLike | None
    transforms: ArrayLike | None
    hidden: ArrayLike | None


def _layer_flags(layers: str | Iterable[str]) -> int:
    if not isinstance(layers, Iterable):
        raise TypeError(f"layers must be names, not {type(layers).__name__}")
    flags = 0
    for name in [layers] if isinstance(layers, str) else layers:
        if not isinstance(name, str) or name not in _core.LAYERS:
            raise InvalidArgument(f"layers must be among {', '.join(_core.LAYERS)}, not {name!r}")
        flags |= _core.LAYERS[name]
    return flags


# How each option is checked. Its name and its default are those of the library's RenderOptions.
_CONVERSIONS: dict[str, Callable[[str, Any], object]] = {
    "mode": partial(arg.choice, kind=_core.Mode),
    "cull": partial(arg.choice, kind=_core.Cull),
    "shading": partial(arg.choice, kind=_core.Shading),
    "samples": arg.integer,
    "background": lambda name, value: arg.colors(name, value).tolist(),
    "normal_space": partial(arg.choice, kind=_core.Space),
    "flat": lambda _, value: bool(value),
    "peel": arg.integer,
    "alpha_cutoff": arg.number,
    "point_size": arg.number,
    "point_radius": arg.number,
}


def _set_labels(core: _core.RenderOptions, source: str | ArrayLike | None) -> None:
    if isinstance(source, str):
        core.set_label_from(source)
    elif source is not None:
        values = arg.labels("label_from", source, (None,))
        if values.size == 0:
            raise InvalidArgument("label_from must not be empty")
        core.set_label_values(values)


def _set_poses(core: _core.RenderOptions, scene: _core.Scene, count: int, views: int, options: Options) -> None:
    """`count` is the number of instances that the scene had when it was prepared."""
    transforms, hidden = options.get("transforms"), options.get("hidden")
    if transforms is None and hidden is None:
        return
    if transforms is None:
        transforms = np.reshape([arg.to_matrix(columns) for _, columns in scene.instances()[:count]], (count, 4, 4))
    shapes = [(*leading, count, rows, 4) for leading in ((), (views,)) for rows in (4, 3)]
    given = arg.checked("transforms", transforms, *shapes)
    flags = arg.checked("hidden", np.zeros(count, bool) if hidden is None else hidden, (count,), (views, count))
    if flags.dtype != bool:
        raise TypeError(f"hidden must hold a bool for each instance, not {flags.dtype}")
    shape = np.broadcast_shapes(given.shape[:-2], flags.shape)
    matrices = np.tile(np.eye(4), (*shape, 1, 1))
    matrices[..., : given.shape[-2], :] = given
    core.set_poses(matrices, np.broadcast_to(flags, shape).copy())


def _core_options(layers: str | Iterable[str], on_device: bool, options: Options) -> _core.RenderOptions:
    core = _core.RenderOptions()
    for name, value in options.items():
        if name in _CONVERSIONS:
            setattr(core, name, _CONVERSIONS[name](name, value))
        elif name not in Options.__annotations__:
            raise TypeError(f"render() got an unexpected keyword argument {name!r}")
    _set_labels(core, options.get("label_from"))
    core.set_layers(_layer_flags(layers))
    core.memory = arg.choice("memory", "device" if on_device else "host", _core.Memory)
    return core


def _frame_of(arrays: dict[str, Any], on_device: bool, options: Options) -> Frame | DeviceFrame:
    points = options.get("mode") == "points"
    if on_device:
        return DeviceFrame({name: DeviceArray(array) for name, array in arrays.items()}, points)
    return Frame(arrays, points)


def _core_cameras(cameras: Iterable[Camera]) -> list[_core.Camera]:
    if not isinstance(cameras, Iterable):
        raise TypeError(f"cameras must be a list of Camera, not {type(cameras).__name__}")
    return [arg.instance("camera", each, Camera)._core for each in cameras]


class Renderer:
    """A scene, prepared once for one device. Calls release the GIL; calls on one renderer take turns.

    `device` is "auto", "cpu", "cuda" or "cuda:N"; all draw the same bits. `threads=0` uses every core. A scene
    that needs more than `memory_budget` bytes of a GPU is streamed. `cuda_stream` is a cudaStream_t to run on, such
    as `torch.cuda.Stream().cuda_stream`, which must outlive the renderer.
    """

    __slots__ = ("_core", "_instance_count", "_scene")

    def __init__(
        self, scene: Scene, device: str = "auto", *, threads: int = 0, memory_budget: int = 0, cuda_stream: int = 0
    ) -> None:
        self._scene = arg.instance("scene", scene, Scene)
        self._instance_count = scene._core.instance_count()
        self._core = _core.Renderer(
            scene._core,
            arg.instance("device", device, str),
            arg.integer("threads", threads),
            arg.integer("memory_budget", memory_budget, 2**63),
            arg.integer("cuda_stream", cuda_stream, 2**64 - 1),
        )
        if warning := self._core.warning():
            warn_of([warning])

    def _request(
        self, cameras: Iterable[Camera], layers: str | Iterable[str], on_device: bool, options: Options
    ) -> tuple[list[_core.Camera], _core.RenderOptions]:
        views, core = _core_cameras(cameras), _core_options(layers, bool(on_device), options)
        _set_poses(core, self._scene._core, self._instance_count, len(views), options)
        return views, core

    @property
    def device(self) -> str:
        """The device in use: "cpu" or "cuda:N"."""
        return self._core.device()

    @overload
    def render(
        self,
        camera: Camera,
        layers: str | Iterable[str] = ...,
        *,
        on_device: Literal[False] = ...,
        **options: Unpack[Options],
    ) -> Frame: ...
    @overload
    def render(
        self, camera: Camera, layers: str | Iterable[str] = ..., *, on_device: Literal[True], **options: Unpack[Options]
    ) -> DeviceFrame: ...
    @overload
    def render(
        self,
        camera: Iterable[Camera],
        layers: str | Iterable[str] = ...,
        *,
        on_device: Literal[False] = ...,
        **options: Unpack[Options],
    ) -> list[Frame]: ...
    @overload
    def render(
        self,
        camera: Iterable[Camera],
        layers: str | Iterable[str] = ...,
        *,
        on_device: Literal[True],
        **options: Unpack[Options],
    ) -> list[DeviceFrame]: ...
    def render(
        self,
        camera: Camera | Iterable[Camera],
        layers: str | Iterable[str] = ("color",),
        *,
        on_device: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Draw one view, or a list of views faster than one by one. Ctrl-C stops a batch.

        `layers` names any of color, depth, ids, instances, normals, barycentrics, mask, distance, uv and labels.
        `on_device` leaves them on the CUDA device. The options are:

        mode: "surface", "wireframe" or "points".
        cull: "auto" (the backs of single-sided materials), "none", "back" or "front".
        shading: what colour shows: "lit", "unlit", "normals", "ids" or "depth".
        samples: colour samples a pixel, from 1 to 64. No other layer is ever blended.
        background: RGB or RGBA; white by default.
        normal_space: "world" or "camera" (x right, y up, z towards the viewer).
        flat: each triangle's own normal, not smooth ones.
        peel: show what is behind this many surfaces.
        alpha_cutoff: the alpha from which a blended surface is in depth, ids and the like; 0.5 by default.
        point_size, point_radius: points as discs, of this diameter in pixels or this radius in the scene's units.
        label_from: a property of faces or vertices, "polygon", "material", or a label for each triangle or vertex.
        transforms: mesh to world, in place of the scene's: (I, 4, 4) for its I instances, or (N, I, 4, 4) for N views.
        hidden: which instances to leave out, as bool (I) or (N, I).
        """
        frames: list[Any] = []
        is_batch = isinstance(camera, Iterable)
        cameras = camera if isinstance(camera, Iterable) else [camera]
        self.render_each(cameras, lambda _, frame: frames.append(frame), layers, on_device=on_device, **options)
        return frames if is_batch else frames[0]

    def render_each(
        self,
        cameras: Iterable[Camera],
        on_frame: Callable[[int, Any], object],
        layers: str | Iterable[str] = ("color",),
        *,
        on_device: bool = False,
        **options: Unpack[Options],
    ) -> None:
        """Like `render` in constant memory: `on_frame(index, frame)` gets each frame while a GPU draws the next."""
        if not isinstance(cameras, Iterable) or not callable(on_frame):
            raise TypeError("cameras must be a list of Camera, and on_frame a function")
        self._core.render(
            *self._request(cameras, layers, on_device, options),
            lambda index, arrays: on_frame(index, _frame_of(arrays, on_device, options)),
        )

    @overload
    def render_stacked(
        self,
        cameras: Iterable[Camera],
        layers: str | Iterable[str] = ...,
        *,
        on_device: Literal[False] = ...,
        **options: Unpack[Options],
    ) -> Frame: ...
    @overload
    def render_stacked(
        self,
        cameras: Iterable[Camera],
        layers: str | Iterable[str] = ...,
        *,
        on_device: Literal[True],
        **options: Unpack[Options],
    ) -> DeviceFrame: ...
    def render_stacked(
        self,
        cameras: Iterable[Camera],
        layers: str | Iterable[str] = ("color",),
        *,
        on_device: bool = False,
        **options: Unpack[Options],
    ) -> Frame | DeviceFrame:
        """Like `render` for N views of one size, drawn straight into one (N, H, W) or (N, H, W, C) array a layer."""
        arrays = self._core.stack(*self._request(cameras, layers, on_device, options))
        return _frame_of(arrays, on_device, options)

    def visible(
        self,
        camera: Camera,
        what: Literal["vertices", "faces"] | ArrayLike = "vertices",
        *,
        tolerance: float = 0,
        cull: Literal["auto", "none", "back", "front"] = "auto",
        alpha_cutoff: float = 0.5,
        transforms: ArrayLike | None = None,
        hidden: ArrayLike | None = None,
    ) -> NDArray[np.bool_]:
        """Which vertices (V), faces by their centres (F), or given points (..., 3) are in view and hidden by no triangle.

        Each is tested on its own ray, so the image's size does not matter. Vertices and faces are numbered instance
        after instance. `tolerance` is how far behind a surface a point may be, in the scene's units; rounding is always
        allowed for. The other options are those of `render`.
        """
        options = Options(cull=cull, alpha_cutoff=alpha_cutoff, transforms=transforms, hidden=hidden)
        (view,), core = self._request([camera], "mask", False, options)
        slack = arg.number("tolerance", tolerance)
        if isinstance(what, str):
            if what not in ("vertices", "faces"):
                raise InvalidArgument(f"what must be vertices, faces or an array of points, not {what!r}")
            return self._core.visible(view, arg.choice("what", what, _core.Elements), core, slack).ravel()
        points = arg.packed("points", what, np.float64, (..., 3))
        return self._core.visible_points(view, points, core, slack).reshape(points.shape[:-1])

    def _device_capsule(self, name: str, array: object) -> object | None:
        """The DLPack capsule of an array on a CUDA device, and None for any other."""
        if not isinstance(array, CudaArray) or array.__dlpack_device__()[0] not in _CUDA_DEVICE_TYPES:
            return None
        if self.device == "cpu":
            raise InvalidArgument(f"{name} on a CUDA device, and this renderer is on the CPU")
        return arg.device_capsule(array, self._core.cuda_stream())

    def update_positions(self, vertices: ArrayLike | CudaArray, mesh: int = 0) -> None:
        """Move a mesh's vertices (V, 3), for this renderer alone and without preparing again.

        A float32 array on the renderer's CUDA device, such as `tensor.detach()`, is read there, by DLPack.
        """
        index = arg.integer("mesh", mesh)
        core = self._scene._core.mesh(index)
        if (capsule := self._device_capsule("vertices are", vertices)) is not None:
            self._core.update_positions_from_device(index, capsule, core.origin)
            return
        points = arg.checked("vertices", cast(ArrayLike, vertices), core.positions.shape)
        relative = points - np.array(core.origin) if any(core.origin) else points
        self._core.update_positions(index, arg.packed("vertices", relative, np.float32, (...,)))

    def __repr__(self) -> str:
        return f"<Renderer on {self.device}>"

    def __reduce__(self) -> str:
        raise TypeError("a Renderer cannot be pickled: make one in each worker")
