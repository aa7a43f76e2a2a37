"""The differentiable operations on any kind of array: what `rastrum.ops` and `rastrum.torch` share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from . import _arguments as arg
from . import _core
from ._errors import InvalidArgument, LimitError

FilterMode: TypeAlias = Literal["auto", "nearest", "linear", "linear-mipmap-nearest", "linear-mipmap-linear"]
BoundaryMode: TypeAlias = Literal["wrap", "clamp", "zero", "cube"]
DiffAttrs: TypeAlias = Sequence[int] | Literal["all"] | None
Shape: TypeAlias = tuple[int, ...]


class View(NamedTuple):
    """An array as the extension takes it."""

    address: int
    shape: Shape


class Space(ABC):
    """The arrays of one call, all on one device. It keeps them alive."""

    context: _core.Context

    def __init__(self) -> None:
        self._kept: list[Any] = []

    @abstractmethod
    def _adopt(self, name: str, array: Any, is_integer: bool) -> tuple[Any, View]:
        """The owner of the array's values without gaps, and their view."""

    @abstractmethod
    def _allocate(self, shape: Shape, is_integer: bool) -> tuple[Any, int]:
        """A new array, and its address."""

    def view(self, name: str, array: Any, is_integer: bool = False) -> View:
        owner, view = self._adopt(name, array, is_integer)
        if not view.shape:
            raise InvalidArgument(f"{name} must be an array, not one number")
        self._kept.append(owner)
        return view

    def optional(self, name: str, array: Any) -> View | None:
        return None if array is None else self.view(name, array)

    def new(self, shape: Shape, is_integer: bool = False) -> tuple[Any, View]:
        array, address = self._allocate(shape, is_integer)
        self._kept.append(array)
        return array, View(address, shape)

    def like(self, view: View | None, is_wanted: bool = True) -> tuple[Any, View | None]:
        return self.new(view.shape) if view is not None and is_wanted else (None, None)


@dataclass(frozen=True)
class Mip:
    """The levels of a texture after its first. Their gradients go to the texture."""

    levels: tuple[Any, ...]


@dataclass(frozen=True)
class Topology:
    """Which triangles share an edge."""

    twins: Any


def _sides(resolution: Any) -> Shape:
    height, width = sides = arg.flat("resolution", resolution, (2,))
    if not all(side.is_integer() and side >= 1 for side in sides):
        raise InvalidArgument(f"resolution must be a positive whole height and width, not {height:g} and {width:g}")
    if max(sides) > 32768:
        raise LimitError(f"resolution may be at most 32768 a side, not {height:g} by {width:g}")
    return int(height), int(width)


def _pixels(view: View, channels: int) -> Shape:
    """Of a result. If the array's own shape is wrong, the extension says so."""
    return (*view.shape[:3], channels) if len(view.shape) == 4 else (0,)


def rasterize(
    space: Space, pos: Any, tri: Any, resolution: Any, ranges: Any, previous: Any, has_db: bool
) -> tuple[Any, Any]:
    positions = space.view("pos", pos)
    if ranges is not None:
        ranges = arg.labels("ranges", ranges, (None, 2)).tolist()
    views = len(ranges) if ranges is not None else positions.shape[0] if len(positions.shape) == 3 else 0
    given = _core.Rasterization((positions, space.view("tri", tri, True), ranges, space.optional("previous", previous)))
    pixels = (views, *_sides(resolution))
    rast, rast_view = space.new((*pixels, 4))
    rast_db, db_view = space.new((*pixels, 4 if has_db else 0))
    space.context.rasterize((given, rast_view, db_view if has_db else None))
    return rast, rast_db


def rasterize_backward(space: Space, pos: Any, tri: Any, rast: Any, grad_rast: Any, grad_rast_db: Any) -> Any:
    given = space.view("pos", pos), space.view("tri", tri, True), space.view("rast", rast)
    gradients = space.optional("grad_rast", grad_rast), space.optional("grad_rast_db", grad_rast_db)
    grad_pos, view = space.like(given[0])
    space.context.rasterize_backward((*given, *gradients, view))
    return grad_pos


class Interpolation:
    def __init__(self, space: Space, attr: Any, rast: Any, tri: Any, rast_db: Any, diff_attrs: DiffAttrs) -> None:
        self._space = space
        self._attr, self._rast = space.view("attr", attr), space.view("rast", rast)
        self._channels = self._listed(diff_attrs, self._attr.shape[-1])
        self._rast_db = space.optional("rast_db", rast_db) if self._channels else None
        self._given = _core.Interpolation(
            (self._attr, self._rast, space.view("tri", tri, True), self._rast_db, self._channels)
        )

    @staticmethod
    def _listed(diff_attrs: DiffAttrs, count: int) -> list[int]:
        if isinstance(diff_attrs, str):
            if diff_attrs != "all":
                raise InvalidArgument(f"diff_attrs must be a list of channels or 'all', not {diff_attrs!r}")
            return list(range(count))
        listed = [] if diff_attrs is None else arg.labels("diff_attrs", diff_attrs, (None,)).tolist()
        return [channel + count if -count <= channel < 0 else channel for channel in listed]

    def forward(self) -> tuple[Any, Any]:
        out, view = self._space.new(_pixels(self._rast, self._attr.shape[-1]))
        out_da, da_view = self._space.new(_pixels(self._rast, 2 * len(self._channels)))
        self._space.context.interpolate((self._given, view, da_view))
        return out, out_da

    def backward(self, grad_out: Any, grad_out_da: Any, wanted: Sequence[bool]) -> tuple[Any, ...]:
        """Of attr, rast and rast_db."""
        space = self._space
        gradients = space.optional("grad_out", grad_out), space.optional("grad_out_da", grad_out_da)
        results, views = zip(*map(space.like, (self._attr, self._rast, self._rast_db), wanted), strict=True)
        space.context.interpolate_backward((self._given, *gradients, *views))
        return tuple(results)


def _mip_levels(space: Space, level: View, max_mip_level: int | None) -> list[tuple[Any, View]]:
    levels: list[tuple[Any, View]] = []
    while len(levels) != max_mip_level and len(level.shape) in (4, 5) and max(level.shape[-3:-1]) > 1:
        *outer, height, width, channels = level.shape
        levels.append(space.new((*outer, max(height // 2, 1), max(width // 2, 1), channels)))
        space.context.downsample((level, levels[-1][1]))
        level = levels[-1][1]
    return levels


def _most_levels(max_mip_level: int | None) -> int | None:
    return None if max_mip_level is None else arg.integer("max_mip_level", max_mip_level)


def construct_mip(space: Space, tex: Any, max_mip_level: int | None, cube_mode: bool) -> Mip:
    base = space.view("tex", tex)
    if len(base.shape) != (5 if cube_mode else 4):
        wanted = "(B, 6, n, n, C), as cube_mode is set" if cube_mode else "(B, h, w, C), unless cube_mode is set"
        raise InvalidArgument(f"tex must have the shape {wanted}, not {base.shape}")
    return Mip(tuple(level for level, _ in _mip_levels(space, base, _most_levels(max_mip_level))))


class SamplingModes(NamedTuple):
    filter: _core.Filter
    boundary: _core.Boundary
    levels_are_derived: bool


def plan_sampling(
    space: Space,
    tex: Any,
    has_detail: bool,
    mip: Mip | Sequence[Any] | None,
    filter_mode: FilterMode,
    boundary_mode: BoundaryMode,
    max_mip_level: int | None,
) -> tuple[SamplingModes, Sequence[Any]]:
    """With the mip levels to read. `has_detail` says whether there is a `uv_da` or a bias."""
    if filter_mode == "auto":
        filter_mode = "linear-mipmap-linear" if has_detail else "linear"
    modes = SamplingModes(
        arg.choice("filter_mode", filter_mode, _core.Filter),
        arg.choice("boundary_mode", boundary_mode, _core.Boundary),
        not isinstance(mip, list | tuple),
    )
    most = _most_levels(max_mip_level)
    if "mipmap" not in filter_mode:
        return modes, []
    if mip is None:
        return modes, [level for level, _ in _mip_levels(space, space.view("tex", tex), most)]
    if not isinstance(mip, Mip | list | tuple):
        raise TypeError(f"mip must be a list of levels or come from texture_construct_mip, not {type(mip).__name__}")
    return modes, (mip.levels if isinstance(mip, Mip) else mip)[:most]


class Sampling:
    def __init__(self, space: Space, modes: SamplingModes, uv: Any, uv_da: Any, bias: Any, tex: Any, *mip: Any) -> None:
        self._space, self._modes = space, modes
        self._levels = [space.view("tex", tex), *(space.view(f"mip[{i}]", level) for i, level in enumerate(mip))]
        self._uv = space.view("uv", uv)
        has_mips = "mipmap" in modes.filter.name
        self._places = (
            self._uv,
            space.optional("uv_da", uv_da if has_mips else None),
            space.optional("mip_level_bias", bias if has_mips else None),
        )
        self._given = _core.Sampling((self._levels, *self._places, modes.filter, modes.boundary))

    def forward(self) -> Any:
        out, view = self._space.new(_pixels(self._uv, self._levels[0].shape[-1]))
        self._space.context.texture((self._given, view))
        return out

    def backward(self, grad_out: Any, wanted: Sequence[bool]) -> list[Any]:
        """Of uv, uv_da, the bias, tex and each mip level."""
        space = self._space
        places = list(map(space.like, self._places, wanted))
        levels = [space.like(level, any(wanted[3:])) for level in self._levels]
        views = [view for _, view in levels if view is not None]
        gradients = _core.SamplingGradients((views, *(view for _, view in places)))
        space.context.texture_backward((self._given, space.view("grad_out", grad_out), gradients))
        if self._modes.levels_are_derived:
            for level in reversed(range(1, len(views))):
                space.context.downsample_backward((views[level], views[level - 1]))
                levels[level] = None, None
        return [array for array, _ in places + levels]


def find_topology(space: Space, tri: Any) -> Topology:
    indices = space.view("tri", tri, True)
    twins, view = space.new(indices.shape, True)
    space.context.find_topology((indices, view))
    return Topology(twins)


class Antialiasing:
    def __init__(self, space: Space, color: Any, rast: Any, pos: Any, tri: Any) -> None:
        self._space, self._tri = space, tri
        self._color, self._pos = space.view("color", color), space.view("pos", pos)
        self._given = _core.Antialiasing(
            (self._color, space.view("rast", rast), self._pos, space.view("tri", tri, True))
        )

    def forward(self, topology: Topology | None) -> tuple[Any, Any]:
        """With the silhouettes."""
        space = self._space
        topology = find_topology(space, self._tri) if topology is None else topology
        twins = space.view("topology_hash", arg.instance("topology_hash", topology, Topology).twins, True)
        out, view = space.like(self._color)
        silhouettes, silhouette_view = space.new(_pixels(self._color, 2), True)
        space.context.antialias((self._given, twins, view, silhouette_view))
        return out, silhouettes

    def backward(self, silhouettes: Any, grad_out: Any, boost: float, wanted: Sequence[bool]) -> tuple[Any, ...]:
        """Of color and pos."""
        space = self._space
        given = self._given, space.view("silhouettes", silhouettes, True), space.view("grad_out", grad_out)
        results, views = zip(*map(space.like, (self._color, self._pos), wanted), strict=True)
        space.context.antialias_backward((*given, *views, boost))
        return tuple(results)
