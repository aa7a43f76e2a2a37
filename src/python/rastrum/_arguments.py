"""Checks and conversions of arguments. Each error names the argument."""

import enum
import numbers
import operator
import os
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import InvalidArgument

PathLike: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = Sequence[int]
Doubles: TypeAlias = NDArray[np.float64]
# None is any length, and a leading ... is any number of dimensions.
Shape: TypeAlias = tuple[Any, ...]

_T = TypeVar("_T")
_Enum = TypeVar("_Enum", bound=enum.Enum)


def _fits(actual: tuple[int, ...], shape: Shape) -> bool:
    if shape[:1] == (...,):
        return _fits(actual[len(actual) + 1 - len(shape) :], shape[1:])
    return len(actual) == len(shape) and all(want in (None, got) for got, want in zip(actual, shape, strict=True))


def _describe(shape: Shape) -> str:
    return "(" + ", ".join({None: "N", ...: "..."}.get(length, str(length)) for length in shape) + ")"


def checked(name: str, value: ArrayLike, *shapes: Shape) -> NDArray[Any]:
    """An array of numbers, in one of `shapes`."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:
        raise TypeError(f"{name} must be an array of numbers in host memory: {error}") from error
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if not any(_fits(array.shape, shape) for shape in shapes):
        raise InvalidArgument(f"{name} must have the shape {' or '.join(map(_describe, shapes))}, not {array.shape}")
    return array


def packed(name: str, value: ArrayLike, dtype: DTypeLike, *shapes: Shape) -> NDArray[Any]:
    """The same as the extension takes it."""
    return np.require(checked(name, value, *shapes), dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def device_capsule(array: Any, stream: int) -> object:
    """The DLPack capsule of an array on a CUDA device. Its producer makes `stream` wait for whatever still writes it."""
    # PyTorch exports only the tensors of its current device.
    torch = sys.modules.get("torch")
    if torch is None or not isinstance(array, torch.Tensor):
        return array.__dlpack__(stream=stream)
    with torch.cuda.device(array.device):
        return array.__dlpack__(stream=stream)


def flat(name: str, value: ArrayLike, *shapes: Shape) -> list[float]:
    """A vector, or a matrix column by column."""
    return [float(entry) for entry in checked(name, value, *shapes).ravel(order="F")]


def vector(name: str, value: ArrayLike) -> list[float]:
    return flat(name, value, (3,), (3, 1), (1, 3))


def matrix(name: str, value: ArrayLike) -> list[float]:
    """An affine matrix may leave its last row out."""
    array = checked(name, value, (4, 4), (3, 4))
    return flat(name, np.vstack([array, [0, 0, 0, 1]])[:4], (4, 4))


def to_matrix(columns: Sequence[float]) -> Doubles:
    return np.array(columns).reshape(4, 4).T.copy()


def indices(name: str, value: ArrayLike, shape: Shape, count: int, what: str) -> NDArray[np.uint32]:
    """Whole numbers below `count`, of any type."""
    array = checked(name, value, shape, (0,))
    if array.size != 0:
        if array.dtype.kind == "b" or (array.dtype.kind == "f" and not np.array_equal(array, np.floor(array))):
            raise InvalidArgument(f"{name} must hold whole numbers")
        for extreme in (array.min().item(), array.max().item()):
            if not 0 <= extreme < count:
                raise InvalidArgument(f"{name} holds index {extreme}, but there are {count} {what}")
    return packed(name, array, np.uint32, (...,))


def labels(name: str, value: ArrayLike, *shapes: Shape) -> NDArray[np.int32]:
    """Whole numbers that fit 32 bits, of any type. NaN becomes -1."""
    array = checked(name, value, *shapes)
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), -1, array.astype(np.float64))
        if not np.array_equal(array, np.floor(array)):
            raise InvalidArgument(f"{name} must hold whole numbers")
    if array.dtype != np.int32 and array.size != 0 and not -(2**31) <= array.min().item() <= array.max().item() < 2**31:
        raise InvalidArgument(f"{name} must hold numbers that fit 32 bits")
    return packed(name, array, np.int32, (...,))


def colors(name: str, value: ArrayLike, *leading: int | None) -> NDArray[np.uint8]:
    """RGBA bytes from RGB or RGBA: integers up to 255, or floats up to 1."""
    array = checked(name, value, (*leading, 3), (*leading, 4))
    full = 1 if array.dtype.kind in "fb" else 255
    if array.size != 0 and not (array.min() >= -1e-3 and array.max() <= full + 1e-3):
        raise InvalidArgument(f"{name} must be integers from 0 to 255, or floats from 0 to 1")
    rgba = np.full((*array.shape[:-1], 4), 255, np.uint8)
    rgba[..., : array.shape[-1]] = array if full == 255 else np.rint(array.astype(np.float32) * 255)
    return rgba


def number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


def reals(**values: object) -> list[float]:
    return [number(name, value) for name, value in values.items()]


def integer(name: str, value: Any, most: int = 2**31 - 1) -> int:
    """From 0 to `most`."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not 0 <= whole <= most:
        raise InvalidArgument(f"{name} must be from 0 to {most}, not {whole}")
    return whole


def size(value: Size) -> list[int]:
    """(width, height)."""
    return [integer("size", int(side) if side.is_integer() else side) for side in flat("size", value, (2,))]


def choice(name: str, value: object, kind: type[_Enum]) -> _Enum:
    if not isinstance(value, str) or value not in kind.__members__:
        raise InvalidArgument(f"{name} must be one of {', '.join(kind.__members__)}, not {value!r}")
    return kind.__members__[value]


def instance(name: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {type(value).__name__}")
    text = os.fsdecode(value)
    if "\0" in text:
        raise InvalidArgument(f"{name} must not hold a NUL character")
    return text
