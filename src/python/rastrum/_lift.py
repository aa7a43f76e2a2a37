"""From images back onto the mesh."""

from __future__ import annotations

from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arg
from . import _core
from ._arguments import PathLike, Size
from ._cameras import Camera
from ._renderer import CudaArray, Options, Renderer

_READ_AS_THEY_ARE = tuple(map(np.dtype, ("bool", "uint8", "uint16", "int32", "int64", "float16", "float32", "float64")))


class Lift:
    """Gathers photos, features or labels onto a renderer's scene, one view at a time.

    `onto` is "vertices" or "faces", numbered instance after instance, or "texels" of `texture_size`. Texels follow the
    meshes' own texture coordinates, of one `material` or of all, and their charts are padded by `padding`.

    A view's weight is the number of pixels that the element takes in it. `reduce` is "mean", "best" for the view of the
    greatest weight alone, or "vote" for integer labels. The result has the same bits on every device, and in any order
    of views.

    Images of uint8 with 3 or 4 channels are averaged in linear light, unless `srgb` says otherwise. The other options
    are those of `Renderer.render`.
    """

    __slots__ = ("_core", "_has_channels", "_renderer", "_shape", "_votes")

    def __init__(
        self,
        renderer: Renderer,
        onto: Literal["vertices", "faces", "texels"] = "vertices",
        reduce: Literal["mean", "best", "vote"] = "mean",
        *,
        srgb: bool | None = None,
        texture_size: Size = (2048, 2048),
        padding: int = 16,
        material: int | None = None,
        cull: Literal["auto", "none", "back", "front"] = "auto",
        alpha_cutoff: float = 0.5,
        point_size: float = 1,
        point_radius: float = 0,
    ) -> None:
        options = _core.LiftOptions()
        options.onto = arg.choice("onto", onto, _core.Elements)
        options.reduce = arg.choice("reduce", reduce, _core.Reduce)
        if srgb is not None:
            options.srgb = bool(srgb)
        options.texture_size = width, height = arg.size(texture_size)
        options.padding = arg.integer("padding", padding)
        options.material = -1 if material is None else arg.integer("material", material)
        options.cull = arg.choice("cull", cull, _core.Cull)
        options.alpha_cutoff, options.point_size, options.point_radius = arg.reals(
            alpha_cutoff=alpha_cutoff, point_size=point_size, point_radius=point_radius
        )
        self._renderer = arg.instance("renderer", renderer, Renderer)
        self._core = _core.Lift(renderer._core, options)
        self._shape = (height, width) if onto == "texels" else (-1,)
        self._votes = reduce == "vote"
        self._has_channels = False

    def _readable(self, name: str, value: ArrayLike | CudaArray, *shapes: arg.Shape) -> object:
        if (capsule := self._renderer._device_capsule(f"{name} is", value)) is not None:
            return capsule
        array = arg.checked(name, cast(ArrayLike, value), *shapes)
        if array.dtype not in _READ_AS_THEY_ARE:
            native = array.dtype.newbyteorder("=")
            array = array.astype(native if native in _READ_AS_THEY_ARE else np.float64)
        is_plain = array.flags.aligned and all(step >= 0 and step % array.itemsize == 0 for step in array.strides)
        return array if is_plain else array.copy()

    def add(
        self,
        camera: Camera,
        image: ArrayLike | CudaArray,
        weight: ArrayLike | CudaArray | None = None,
        *,
        transforms: ArrayLike | None = None,
        hidden: ArrayLike | None = None,
    ) -> None:
        """Add what `camera` saw: (H, W) or (H, W, C), in the camera's proportions at any size.

        A pixel is left out if a channel is not finite, its label is negative, or its `weight` (H, W) is not above 0.
        Arrays on the renderer's CUDA device are read there, by DLPack. `transforms` and `hidden` say where each
        instance stood in this view, as in `Renderer.render`.
        """
        checked = arg.instance("camera", camera, Camera)
        (view,), posed = self._renderer._request(
            [checked], "mask", False, Options(transforms=transforms, hidden=hidden)
        )
        self._has_channels |= self._core.add(
            view,
            self._readable("image", image, (None, None), (None, None, None)),
            None if weight is None else self._readable("weight", weight, (None, None)),
            posed,
        )

    def result(self) -> tuple[NDArray[Any], NDArray[np.float32]]:
        """The values and weights of the views so far; more may follow.

        The values are float32 (N) or (N, C) in the images' own range, or int32 (N) for a vote; texels have (H, W) in
        place of N. A weight of 0 means unseen, and the value is then 0, or -1 for a label.
        """
        values, labels, weights = self._core.result()
        weights = weights.reshape(self._shape)
        if self._votes:
            return labels.reshape(weights.shape), weights
        return values.reshape(*weights.shape, *values.shape[1 : 2 if self._has_channels else 1]), weights

    def save(self, path: PathLike) -> None:
        """Write the result as a coloured or labelled .ply, a texture's .png, or a .npy. Colours are from 0 to 255."""
        self._core.save(self._renderer._scene._core, arg.path("path", path))

    def __reduce__(self) -> str:
        raise TypeError("a Lift cannot be pickled: keep its result")
