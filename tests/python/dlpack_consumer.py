"""Takes a layer as PyTorch or CuPy would, from a package whose CUDA is the emulator."""

import contextlib
import ctypes
import sys
import types

import numpy as np
import pytest

import rastrum
from rastrum import ops


class Tensor(ctypes.Structure):
    _fields_ = (
        ("data", ctypes.c_void_p),
        ("device", ctypes.c_int32 * 2),
        ("ndim", ctypes.c_int32),
        ("dtype", ctypes.c_uint8 * 4),
        ("shape", ctypes.POINTER(ctypes.c_int64)),
        ("strides", ctypes.POINTER(ctypes.c_int64)),
        ("offset", ctypes.c_uint64),
    )


pointer_of = ctypes.pythonapi.PyCapsule_GetPointer
pointer_of.restype, pointer_of.argtypes = ctypes.c_void_p, (ctypes.py_object, ctypes.c_char_p)
emulator = ctypes.CDLL(rastrum._core.__file__)

renderer = rastrum.Renderer(rastrum.load(sys.argv[1]), "cuda:1")
camera = rastrum.Camera.perspective((40, 30), 0.8).look_at((2, 1.5, 3), (0, 0, 0))
expected = renderer.render(camera, "normals").normals.copy()
layer = renderer.render(camera, "normals", on_device=True).normals
assert layer.__dlpack_device__() == (2, 1)
with pytest.raises(ValueError, match="stream"):
    layer.__dlpack__(stream=-2)
assert pointer_of(layer.__dlpack__(stream=0), b"dltensor")
with pytest.raises(BufferError):
    layer.__dlpack__(dl_device=(1, 0))
assert pointer_of(layer.__dlpack__(stream=1, max_version=(1, 0)), b"dltensor_versioned")

capsule = layer.__dlpack__(stream=0x1234)
tensor = Tensor.from_address(pointer_of(capsule, b"dltensor"))
assert (tensor.shape[: tensor.ndim], tensor.strides[:3], tensor.dtype[:3], tensor.device[:]) == (
    [30, 40, 3],
    [120, 3, 1],
    [2, 32, 1],
    [2, 1],
)

# The differentiable operations read device arrays, and answer with them.
uv = renderer.render(camera, "normals", on_device=True).normals
with pytest.raises(ValueError, match=r"tri is on cpu, but pos is on cuda:1"):
    ops.rasterize(uv, [[0, 1, 2]], (4, 4))
with pytest.raises(TypeError, match="tri must be int32"):
    ops.rasterize(uv, uv, (4, 4))
batch = renderer.render_stacked([camera], "normals", on_device=True).normals
level = ops.texture_construct_mip(batch, 1).levels[0]
assert level.__dlpack_device__() == (2, 1)
copied, loan = np.empty((1, 15, 20, 3), np.float32), level.__dlpack__()
emulator.consumer_start(
    ctypes.c_void_p(Tensor.from_address(pointer_of(loan, b"dltensor")).data), ctypes.c_size_t(copied.nbytes)
)
emulator.consumer_finish(ctypes.c_void_p(copied.ctypes.data))
assert copied.any()
assert np.array_equal(copied, ops.texture_construct_mip(expected[None], 1).levels[0])
del uv, batch, level, loan

# A lift reads device arrays where they are.
frame, on_device = (renderer.render(camera, ("color", "mask"), on_device=stays) for stays in (False, True))
lifts = rastrum.Lift(renderer, "faces"), rastrum.Lift(renderer, "faces")
lifts[0].add(camera, frame.color, frame.mask)
lifts[1].add(camera, on_device.color, on_device.mask)
assert lifts[0].result()[1].any()
np.testing.assert_array_equal(lifts[0].result()[0], lifts[1].result()[0])
with pytest.raises(rastrum.InvalidArgument, match="image is on a CUDA device"):
    rastrum.Lift(rastrum.Renderer(rastrum.load(sys.argv[1]), "cpu")).add(camera, on_device.color)
del lifts, on_device

# The consumer queues its read on a stream of its own and lets go at once; the renderer then reuses the memory.
emulator.consumer_start(ctypes.c_void_p(tensor.data + tensor.offset), ctypes.c_size_t(expected.nbytes))
del tensor, capsule, layer
blind = camera.with_range(100)
for _ in range(40):
    renderer.render(blind, "normals", on_device=True).normals.__dlpack__()
copy = np.zeros_like(expected)
emulator.consumer_finish(ctypes.c_void_p(copy.ctypes.data))
assert expected.any()
np.testing.assert_array_equal(copy, expected)


def waits_during(work):
    before = emulator.device_waits()
    work()
    return emulator.device_waits() - before


def draw_and_drop(use):
    for _ in range(48):
        use(renderer.render(blind, on_device=True).color)


# Only layers that were handed out are waited for: many at once, and never as they are let go.
assert waits_during(lambda: draw_and_drop(lambda layer: layer)) == 0
assert waits_during(lambda: draw_and_drop(lambda layer: layer.__dlpack__())) == 3
capsules = [frame.color.__dlpack__() for frame in renderer.render([blind] * 40, on_device=True)]
assert waits_during(capsules.clear) == 0

stack = renderer.render_stacked([blind, camera], "normals", on_device=True).normals.__dlpack__()
tensor = Tensor.from_address(pointer_of(stack, b"dltensor"))
assert (tensor.shape[: tensor.ndim], tensor.data % 256, tensor.offset) == ([2, 30, 40, 3], 0, 0)
# The renderer goes first, and the memory is freed as the consumer lets go.
renderer = None
emulator.consumer_start(ctypes.c_void_p(tensor.data + expected.nbytes), ctypes.c_size_t(expected.nbytes))
del tensor, stack
copy = np.zeros_like(expected)
emulator.consumer_finish(ctypes.c_void_p(copy.ctypes.data))
np.testing.assert_array_equal(copy, expected)


class Producer:
    """Offers a layer of one row as a tensor of vertices."""

    def __init__(self, layer, **changes):
        self.layer, self.changes = layer, changes

    def __dlpack_device__(self):
        return self.layer.__dlpack_device__()

    def __dlpack__(self, *, stream):
        self.stream = stream
        capsule = self.layer.__dlpack__()
        tensor = Tensor.from_address(pointer_of(capsule, b"dltensor"))
        tensor.ndim = 2
        tensor.shape[0], tensor.shape[1] = self.changes.get("rows", tensor.shape[1]), 3
        tensor.strides[0], tensor.strides[1] = self.changes.get("stride", 3), 1
        tensor.dtype[1] = self.changes.get("bits", 32)
        return capsule


ball = rastrum.Renderer(rastrum.load(sys.argv[2]), "cuda:1")
row = rastrum.Camera.perspective((12, 1), 0.03).look_at((0, 0.2, 3), (0, 0, 0))
directions, on_device = ball.render(row, "normals").normals[0], ball.render(row, "normals", on_device=True).normals
far = np.arange(36).reshape(12, 3) % 7 + np.array([1000.0, 0, 0])
for vertices in (far, far - (1000, 0, 0)):
    scene = rastrum.Scene(vertices, np.arange(12).reshape(4, 3))
    on_gpu, on_cpu = rastrum.Renderer(scene, "cuda:1"), rastrum.Renderer(scene, "cpu")
    producer = Producer(on_device)
    on_gpu.update_positions(producer)
    on_cpu.update_positions(directions)
    assert producer.stream > 2
    moved = on_gpu.render(camera.scaled(4), "normals").normals
    assert moved.any()
    np.testing.assert_array_equal(moved, on_cpu.render(camera.scaled(4), "normals").normals)
for changes, cause in [({"rows": 11}, "number of positions"), ({"stride": 4}, "contiguous"), ({"bits": 64}, "float32")]:
    with pytest.raises(rastrum.InvalidArgument, match=cause):
        on_gpu.update_positions(Producer(on_device, **changes))
with pytest.raises(rastrum.InvalidArgument, match="on the CPU"):
    on_cpu.update_positions(producer)


class TorchTensor:
    """Has PyTorch's rule, that a tensor is exported only while its own device is current."""

    device, current = 1, 0

    def __init__(self, array):
        self.array, self.__dlpack_device__ = array, array.__dlpack_device__

    def __dlpack__(self, *, stream):
        if TorchTensor.current != self.device:
            raise BufferError("the tensor is on another device")
        return self.array.__dlpack__(stream=stream)


@contextlib.contextmanager
def torch_device(index):
    TorchTensor.current = index
    yield
    TorchTensor.current = 0


sys.modules["torch"] = types.SimpleNamespace(Tensor=TorchTensor, cuda=types.SimpleNamespace(device=torch_device))
on_gpu.update_positions(vertices)
on_gpu.update_positions(TorchTensor(producer))
np.testing.assert_array_equal(on_gpu.render(camera.scaled(4), "normals").normals, moved)
batch = ball.render_stacked([camera], "normals", on_device=True).normals
assert ops.texture_construct_mip(TorchTensor(batch), 1).levels[0].__dlpack_device__() == (2, 1)
lift = rastrum.Lift(ball, "faces")
lift.add(camera, TorchTensor(ball.render(camera, on_device=True).color))
assert lift.result()[1].any()
assert TorchTensor.current == 0

# Scratch memory that Python lends, as rastrum.torch does.
owner, lent = rastrum._core.Context("cuda:1", 1, 0), []


class Loan:
    def __init__(self, size):
        self.memory, self.address = owner.device_array(((size + 3) // 4,), True)
        lent.append(size)

    def __del__(self):
        lent.append(0)


def lend(size):
    loan = Loan(size)
    return loan, loan.address


def refuse(size):
    raise MemoryError(f"no {size} bytes")


arrays = [owner.device_array((5, 3), True) for _ in range(2)]
faces_and_twins = tuple((address, (5, 3)) for _, address in arrays)
rastrum._core.Context("cuda:1", 1, owner.cuda_stream(), lend).find_topology(faces_and_twins)
assert lent == [64, 60, 0, 0]
with pytest.raises(MemoryError, match="bytes"):
    rastrum._core.Context("cuda:1", 1, owner.cuda_stream(), refuse).find_topology(faces_and_twins)
owner.wait()

emulator.set_driver_version(12020)
with pytest.warns(rastrum.RastrumWarning, match=r"on the CPU, since .* up to CUDA 12\.2, .* needs CUDA 13"):
    assert rastrum.Renderer(rastrum.load(sys.argv[1])).device == "cpu"
