"""Scenes, from files and from arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arg
from . import _core
from ._arguments import Doubles, PathLike
from ._errors import InvalidArgument, warn_of

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]


@dataclass(frozen=True, eq=False)
class Material:
    """A base colour: `color` (linear RGB or RGBA) times the texture times the vertex and face colours.

    `texture` is an sRGB image (H, W, 3 or 4) whose bottom-left corner is at (0, 0). `uv_transform` (2, 3) is
    applied to (u, v, 1). Where alpha is below `alpha_cutoff` there is a hole.

    With `blend`, alpha is how much the surface hides. `transmission`, from 0 to 1, is the share of light that passes,
    tinted by the base colour, as through thin glass. `cull="auto"` leaves out the backs of a `single_sided` one. An
    `unlit` one shows its base colour under any light. `emissive` (linear RGB) is added, times its own texture.
    """

    color: ArrayLike = (1.0, 1.0, 1.0, 1.0)
    texture: ArrayLike | None = None
    wrap_u: Wrap = "repeat"
    wrap_v: Wrap = "repeat"
    magnify_nearest: bool = False
    uv_transform: ArrayLike = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
    alpha_cutoff: float = 0.0
    blend: bool = False
    transmission: float = 0.0
    single_sided: bool = False
    unlit: bool = False
    emissive: ArrayLike = (0.0, 0.0, 0.0)
    emissive_texture: ArrayLike | None = None


class Instance(NamedTuple):
    """A mesh's index, and its transform (4, 4) into the world."""

    mesh: int
    transform: Doubles


def _add_material(mesh: _core.Mesh, material: Material) -> None:
    def texels(name: str, texture: ArrayLike | None) -> NDArray[np.uint8]:
        return arg.colors(name, np.zeros((0, 0, 4)) if texture is None else texture, None, None)

    core = _core.Material()
    core.set_textures(texels("texture", material.texture), texels("emissive_texture", material.emissive_texture))
    values = {
        "color": [*arg.flat("color", material.color, (3,), (4,)), 1.0][:4],
        "wrap_u": arg.choice("wrap_u", material.wrap_u, _core.Wrap),
        "wrap_v": arg.choice("wrap_v", material.wrap_v, _core.Wrap),
        "uv_transform": arg.flat("uv_transform", material.uv_transform, (2, 3)),
        "emissive": arg.flat("emissive", material.emissive, (3,)),
        **{name: arg.number(name, getattr(material, name)) for name in ("alpha_cutoff", "transmission")},
        **{name: bool(getattr(material, name)) for name in ("magnify_nearest", "blend", "single_sided", "unlit")},
    }
    for name, value in values.items():
        setattr(core, name, value)
    mesh.add_material(core)


def _set_properties(mesh: _core.Mesh, of_faces: bool, properties: Mapping[str, ArrayLike] | None, count: int) -> None:
    argument = "face_properties" if of_faces else "vertex_properties"
    if not isinstance(properties, Mapping | None):
        raise TypeError(f"{argument} must be a dict of arrays, not {type(properties).__name__}")
    for name, values in (properties or {}).items():
        array = arg.checked(f"{argument}[{name!r}]", values, (count,))
        kind = next((k for k in (np.int32, np.int64, np.float32) if np.can_cast(array.dtype, k)), np.float64)
        mesh.set_property(of_faces, arg.instance("a property's name", name, str), arg.packed(name, array, kind, (...,)))


class Scene:
    """Meshes and their instances. `Scene()` is empty, and `Scene(vertices, faces)` has one mesh where it stands.

    The arguments are those of `add_mesh`. Arrays are copied, and may have any real type and any strides.
    """

    __slots__ = ("_core",)

    def __init__(
        self,
        vertices: ArrayLike | None = None,
        faces: ArrayLike | None = None,
        *,
        normals: ArrayLike | None = None,
        vertex_colors: ArrayLike | None = None,
        face_colors: ArrayLike | None = None,
        uv: ArrayLike | None = None,
        materials: Material | Sequence[Material] = (),
        face_materials: ArrayLike | None = None,
        vertex_properties: Mapping[str, ArrayLike] | None = None,
        face_properties: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._core = _core.Scene()
        if vertices is None:
            if faces is not None:
                raise InvalidArgument("faces need vertices")
            return
        self.add_instance(
            self.add_mesh(
                vertices,
                faces,
                normals=normals,
                vertex_colors=vertex_colors,
                face_colors=face_colors,
                uv=uv,
                materials=materials,
                face_materials=face_materials,
                vertex_properties=vertex_properties,
                face_properties=face_properties,
            )
        )

    def add_mesh(
        self,
        vertices: ArrayLike,
        faces: ArrayLike | None = None,
        *,
        normals: ArrayLike | None = None,
        vertex_colors: ArrayLike | None = None,
        face_colors: ArrayLike | None = None,
        uv: ArrayLike | None = None,
        materials: Material | Sequence[Material] = (),
        face_materials: ArrayLike | None = None,
        vertex_properties: Mapping[str, ArrayLike] | None = None,
        face_properties: Mapping[str, ArrayLike] | None = None,
    ) -> int:
        """Add a mesh, which is drawn once for each instance of it, and return its index.

        `vertices` is (V, 3), and `faces` is (F, 3), counter-clockwise from the front; without faces it is a point
        cloud. `normals` is (V, 3). Colours are sRGB (V or F, 3 or 4): integers to 255, or floats to 1. `uv` is
        (V, 2), or (F, 3, 2) for each corner. `face_materials` (F) picks among `materials`. Properties are arrays (V) or (F) by
        name, from which the labels layer can be drawn.
        """
        mesh = _core.Mesh()
        points = arg.packed("vertices", vertices, np.float64, (None, 3))
        triangles = arg.indices("faces", () if faces is None else faces, (None, 3), len(points), "vertices")
        mesh.set_positions(points)
        mesh.triangles = triangles
        if normals is not None:
            mesh.normals = arg.packed("normals", normals, np.float32, (len(points), 3))
        if vertex_colors is not None:
            mesh.vertex_colors = arg.colors("vertex_colors", vertex_colors, len(points))
        if face_colors is not None:
            mesh.face_colors = arg.colors("face_colors", face_colors, len(triangles))
        if uv is not None:
            mesh.texcoords = arg.packed("uv", uv, np.float32, (len(points), 2), (len(triangles), 3, 2))
            if np.ndim(uv) == 3:
                mesh.texcoord_indices = np.arange(triangles.size, dtype=np.uint32)
        listed = list(materials) if isinstance(materials, Iterable) else [materials]
        for material in listed:
            _add_material(mesh, arg.instance("each of materials", material, Material))
        if face_materials is not None:
            mesh.face_materials = arg.indices(
                "face_materials", face_materials, (len(triangles),), len(listed), "materials"
            )
        _set_properties(mesh, False, vertex_properties, len(points))
        _set_properties(mesh, True, face_properties, len(triangles))
        known = len(self._core.warnings())
        index = self._core.add_mesh(mesh)
        warn_of(self._core.warnings()[known:])
        return index

    def add_instance(self, mesh: int, transform: ArrayLike | None = None) -> int:
        """Place a mesh by an affine (4, 4) matrix, and return the value that the instances layer holds for it."""
        return self._core.add_instance(arg.integer("mesh", mesh), _placement(transform))

    def append(self, other: Scene, transform: ArrayLike | None = None) -> None:
        """Add the meshes and instances of `other` after these, moved by `transform`. Meshes are shared, not copied."""
        self._core.append(arg.instance("other", other, Scene)._core, _placement(transform))

    def vertices(self, mesh: int = 0) -> Doubles:
        """A copy of a mesh's vertices (V, 3), in the file's order."""
        core = self._core.mesh(arg.integer("mesh", mesh))
        return np.asarray(core.positions + np.array(core.origin))

    def faces(self, mesh: int = 0) -> NDArray[np.int32]:
        """A read-only view of a mesh's triangles (F, 3), which the ids layer indexes."""
        return self._core.mesh(arg.integer("mesh", mesh)).triangles.view(np.int32)

    def uv(self, mesh: int = 0) -> NDArray[np.float32] | None:
        """A mesh's texture coordinates (V, 2), or (F, 3, 2) if corners have their own, with v upwards."""
        core = self._core.mesh(arg.integer("mesh", mesh))
        return _unless_empty(core.texcoords[core.texcoord_indices] if core.texcoord_indices.size else core.texcoords)

    def vertex_colors(self, mesh: int = 0) -> NDArray[np.uint8] | None:
        """A read-only view of a mesh's sRGB colours (V, 4), if it has any."""
        return _unless_empty(self._core.mesh(arg.integer("mesh", mesh)).vertex_colors)

    def face_colors(self, mesh: int = 0) -> NDArray[np.uint8] | None:
        """The same for its triangles (F, 4)."""
        return _unless_empty(self._core.mesh(arg.integer("mesh", mesh)).face_colors)

    def vertex_properties(self, mesh: int = 0) -> dict[str, NDArray[Any]]:
        """Read-only views (V) of a mesh's other values, such as a PLY file's labels, by name."""
        properties = self._core.mesh(arg.integer("mesh", mesh)).properties(False)
        return {name: values for name, (values, _) in properties.items()}

    def face_properties(self, mesh: int = 0) -> dict[str, NDArray[Any]]:
        """The same for its triangles (F), with "polygon", and an OBJ file's "group", "object" and "material"."""
        core = self._core.mesh(arg.integer("mesh", mesh))
        properties = {name: values for name, (values, _) in core.properties(True).items()}
        return {"polygon": np.arange(len(core.triangles), dtype=np.int32), **properties}

    def label_names(self, name: str, mesh: int = 0) -> list[str]:
        """What the values of the face property "group", "object" or "material" stand for; empty for any other."""
        properties = self._core.mesh(arg.integer("mesh", mesh)).properties(True)
        return properties[name][1] if name in properties else []

    @property
    def mesh_count(self) -> int:
        """How many meshes it has."""
        return self._core.mesh_count()

    @property
    def instances(self) -> list[Instance]:
        """What the instances layer indexes."""
        return [Instance(mesh, arg.to_matrix(transform)) for mesh, transform in self._core.instances()]

    @property
    def triangle_count(self) -> int:
        """The total over the instances."""
        return self._core.triangle_count()

    @property
    def vertex_count(self) -> int:
        """The total over the instances."""
        return self._core.vertex_count()

    @property
    def bounds(self) -> Doubles:
        """The world-space box (min, max) around the finite vertices."""
        return np.reshape(self._core.bounds(), (2, 3))

    def __repr__(self) -> str:
        return f"<Scene of {self.triangle_count} triangles and {self.vertex_count} vertices>"

    def __reduce__(self) -> str:
        raise TypeError("a Scene cannot be pickled: load it in the worker, or let a forked worker inherit it")


def _unless_empty(array: NDArray[Any]) -> NDArray[Any] | None:
    return array if array.size else None


def _placement(transform: ArrayLike | None) -> list[float]:
    return arg.matrix("transform", np.eye(4) if transform is None else transform)


def load(
    path: PathLike | Sequence[PathLike],
    *,
    allowed_folders: Sequence[PathLike] = (),
    textures: bool = True,
    threads: int = 0,
    properties: bool = True,
    transform: ArrayLike | None = None,
    verify: bool = False,
) -> Scene:
    """Read a PLY, OBJ, STL, OFF, glTF or other model; several make one scene.

    A model may refer to files below its folder's parent, and below `allowed_folders`. `textures=False` does not decode
    those that only colour needs, and `properties=False` leaves labels and the like out. `transform` places all of it in the
    world. What is merely missing gives a RastrumWarning.

    A file of `prepare` is mapped and not read, so a damaged part raises FileError in whichever call first meets it.
    `verify=True` checks all of it now.
    """
    allowed = [arg.path("allowed_folders", folder) for folder in _listed(allowed_folders)]
    scene = Scene()
    for each in _listed(path):
        loaded = _core.load_scene(
            arg.path("path", each),
            allowed,
            bool(textures),
            arg.integer("threads", threads),
            bool(properties),
            bool(verify),
        )
        scene._core.append(loaded, _placement(transform))
        warn_of(loaded.warnings())
    return scene


def prepare(
    source: PathLike | Sequence[PathLike] | Scene,
    path: PathLike,
    *,
    memory: int | None = None,
    temp: PathLike | None = None,
    threads: int = 0,
    allowed_folders: Sequence[PathLike] = (),
    transform: ArrayLike | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> None:
    """Write a model, several, or a scene to a .rastrum file, which `load` opens at once and which draws the same bits.

    It takes at most `memory` bytes beside mapped files, by default half of the machine's. Scratch files go to the folder
    `temp`, or beside the output. `progress(stage, done)` is called now and then, on any thread, with `done` from 0 to 1.
    The other arguments are those of `load`. The file appears whole or not at all.
    """
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {type(progress).__name__}")
    if memory == 0:
        raise InvalidArgument("memory must be a number of bytes above 0, or None")
    options = (
        arg.path("path", path),
        0 if memory is None else arg.integer("memory", memory, 2**63 - 1),
        "" if temp is None else arg.path("temp", temp),
        arg.integer("threads", threads),
        [arg.path("allowed_folders", folder) for folder in _listed(allowed_folders)],
        _placement(transform),
        progress or (lambda _stage, _done: None),
    )
    if isinstance(source, Scene):
        _core.prepare_scene(source._core, *options)
    else:
        warn_of(_core.prepare_files([arg.path("source", each) for each in _listed(source)], *options))


def _listed(paths: object) -> list[object]:
    return list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str | bytes | os.PathLike) else [paths]
