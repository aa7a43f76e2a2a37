"""rastrum.torch, against float64 autograd of plain restatements. scripts/test-torch runs it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

import rastrum.torch as dr
from rastrum import _tensor_cases, ops

ROOT = Path(__file__).parents[2]
BUNNY = "/usr/share/glmark2/models/bunny.obj"
SIZE = (24, 31)


@pytest.fixture(params=["cpu", "cuda"])
def device(request):
    if request.param == "cuda" and not torch.cuda.is_available():
        pytest.skip("PyTorch has no GPU")
    return request.param


def noise(*shape, device="cpu", seed=0):
    return (torch.rand(shape, generator=torch.Generator().manual_seed(seed)) * 2 - 1).to(device)


def scene(device):
    pos = noise(2, 30, 4, device=device) * torch.tensor([3, 3, 1, 0.5], device=device)
    pos[..., 3] += 2
    return pos.requires_grad_(), torch.arange(30, dtype=torch.int32, device=device).reshape(-1, 3)


def restated(pos, attr, tri, rast):
    """Interpolated attributes and their derivatives, the latter by autograd too."""
    covered, views = rast[..., 3:] > 0, torch.arange(len(pos), device=pos.device)[:, None, None, None]
    corners = tri.long()[rast[..., 3].long() - 1]
    y, x = torch.meshgrid(*(torch.arange(n, dtype=torch.float64, device=pos.device) for n in SIZE), indexing="ij")
    at = torch.stack([x, y], -1).repeat(len(pos), 1, 1, 1).requires_grad_()
    ray = torch.nn.functional.pad((2 * at + 1) / at.new_tensor(SIZE[::-1]) - 1, (0, 1), value=1)
    c = torch.linalg.solve(pos[views, corners][..., [0, 1, 3]].transpose(-1, -2), ray[..., None])
    out = (c / c.sum(-2, keepdim=True) * attr[corners]).sum(-2) * covered
    return out, torch.cat([torch.autograd.grad(each.sum(), at, create_graph=True)[0] for each in out.unbind(-1)], -1)


def loss_of(*images):
    return sum((image * noise(*image.shape, device=image.device, seed=7)).sum() for image in images)


def assert_close(actual, expected, tolerance=1e-4):
    for a, e in zip(actual, expected, strict=True):
        assert e.abs().max() > 0
        assert (a - e).abs().max() <= tolerance * e.abs().max()


def test_interior_gradients(device):
    (pos, tri), attr = scene(device), noise(30, 3, device=device, seed=1).requires_grad_()
    rast, rast_db = dr.rasterize(dr.RasterizeCudaContext(), pos, tri, resolution=np.array(SIZE))
    actual, expected = dr.interpolate(attr, rast, tri, rast_db, "all"), restated(pos.double(), attr.double(), tri, rast)
    assert_close(actual, expected, 2e-3)  # a sample may lie just outside its triangle, and is then held to it
    assert_close(*(torch.autograd.grad(loss_of(*images), (pos, attr)) for images in (actual, expected)), 2e-3)


def test_grad_db_and_output_db_cut_the_derivatives_off(device):
    pos, tri = scene(device)
    assert not torch.autograd.grad(loss_of(dr.rasterize(None, pos, tri, SIZE, grad_db=False)[1]), pos)[0].any()
    rast, rast_db = dr.rasterize(dr.RasterizeGLContext(output_db=False), pos, tri, SIZE)
    assert rast_db.shape == (2, *SIZE, 0)
    assert torch.autograd.grad(loss_of(rast), pos)[0].any()


@pytest.mark.parametrize(("boundary", "padding"), [("clamp", "border"), ("zero", "zeros")])
def test_textures_agree_with_grid_sample(device, boundary, padding):
    tex, uv = noise(2, 8, 4, 3, device=device).requires_grad_(), noise(2, 9, 7, 2, device=device, seed=1) + 0.5
    uv.requires_grad_()
    bias = (noise(2, 9, 7, device=device, seed=2) / 2 + 0.5).requires_grad_()
    level = tex.double().permute(0, 3, 1, 2)
    fine, coarse = (
        torch.nn.functional.grid_sample(each, uv.double() * 2 - 1, padding_mode=padding, align_corners=False)
        for each in (level, torch.nn.functional.avg_pool2d(level, 2))
    )
    expected = (fine + (coarse - fine) * bias[:, None]).permute(0, 2, 3, 1)
    wanted = [expected, *torch.autograd.grad(loss_of(expected), (tex, uv, bias))]
    for mip in (None, dr.texture_construct_mip(tex), [tex.reshape(2, 4, 2, 2, 2, 3).mean((2, 4))]):
        actual = dr.texture(tex, uv, mip_level_bias=bias, mip=mip, boundary_mode=boundary)
        assert_close([actual, *torch.autograd.grad(loss_of(actual), (tex, uv, bias))], wanted)


def step(device):
    pos, tri = scene(device)
    uv, tex = noise(30, 2, device=device).requires_grad_(), noise(1, 16, 16, 3, device=device).requires_grad_()
    loss = 0
    with dr.DepthPeeler(dr.RasterizeGLContext(), pos, tri, SIZE) as peeler:
        for _ in range(3):
            rast, rast_db = peeler.rasterize_next_layer()
            color = dr.texture(tex, *dr.interpolate(uv, rast, tri, rast_db=rast_db, diff_attrs="all"))
            loss = loss + loss_of(dr.antialias(color, rast, pos, tri, pos_gradient_boost=2))
    return [each.cpu() for each in torch.autograd.grad(loss, (pos, uv, tex))]


def test_a_whole_step_has_the_same_bits_at_any_thread_count(device):
    threads, actual = torch.get_num_threads(), step(device)
    torch.set_num_threads(1)
    expected = step("cpu")
    torch.set_num_threads(threads)
    assert_close(actual, expected, 0)


def test_silhouettes_are_those_of_rastrum_ops(device):
    pos, tri = scene(device)
    pos, ranges = pos[0], torch.tensor([[0, 4], [3, 7]], dtype=torch.int32)
    rast, _ = dr.rasterize(None, pos, tri, SIZE, ranges)
    color = noise(2, *SIZE, 2, device=device).requires_grad_()
    actual = torch.autograd.grad(dr.antialias(color, rast, pos, tri).sum(), (color, pos))
    arrays = [each.detach().cpu().numpy() for each in (color, rast, pos, tri)]
    expected = ops.antialias_backward(*arrays, grad_out=np.ones(color.shape, np.float32))
    assert_close([each.cpu() for each in actual], map(torch.from_numpy, expected), 0)


def test_an_edited_layer_does_not_change_the_next(device):
    pos, tri = scene(device)
    seconds = []
    for scale in (1, 0):
        with torch.no_grad(), dr.DepthPeeler(None, pos, tri, SIZE) as peeler:
            peeler.rasterize_next_layer()[0].mul_(scale)
            seconds.append(peeler.rasterize_next_layer()[0])
    assert_close(seconds[:1], seconds[1:], 0)


def test_an_overflowing_loss_shows_in_the_gradients(device):
    pos, tri = scene(device)
    color, _ = dr.interpolate(noise(30, 1, device=device), dr.rasterize(None, pos, tri, SIZE)[0], tri)
    assert not torch.autograd.grad(color.sum() * float("inf"), pos)[0].isfinite().all()


def test_errors_name_the_argument():
    pos, tri = scene("cpu")
    with pytest.raises(TypeError, match=r"tri must be .* torch\.int32, not torch\.int64"):
        dr.rasterize(None, pos, tri.long(), SIZE)
    with pytest.raises(TypeError, match="pos must be a Tensor"):
        dr.rasterize(None, [1], tri, SIZE)
    with pytest.raises(ValueError, match="tri is on meta, but pos is on cpu"):
        dr.rasterize(None, pos, tri.to("meta"), SIZE)
    with pytest.raises(ValueError, match="tri holds the index 30"):
        dr.rasterize(None, pos, tri + 1, SIZE)


@pytest.mark.parametrize(("name", "gain"), [("pose", 1000), ("shape", 20), ("texture", 100)])
def test_the_samples_converge(name, gain, tmp_path):
    subprocess.run([sys.executable, ROOT / f"samples/fit_{name}.py", BUNNY, tmp_path / "fit.png"], check=True)
    losses = np.loadtxt(tmp_path / "fit.csv")
    assert losses[-1] * gain < losses[0]
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_the_manuals_snippets_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scan.ply").symlink_to("/usr/share/assimp/models/PLY/Wuson.ply")
    Path("sparse/0").mkdir(parents=True)
    Path("sparse/0/cameras.txt").write_text("1 PINHOLE 200 150 260 240 90 81\n")
    Path("sparse/0/images.txt").write_text("1 0.8 0 0.6 0 0.1 -0.7 5 1 a.jpg\n\n")
    snippets = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/gradients.md").read_text(), re.DOTALL | re.MULTILINE)
    names = {}
    exec("\n".join(snippets), names)
    assert names["pos"].grad.any()
    ids = names["rastrum"].Renderer(names["scene"]).render(names["camera"], "ids").ids
    assert (names["ids"].numpy() != ids).sum() < 0.01 * (ids >= 0).sum()


def test_the_reports_cases_pass_where_they_can_run(device):
    assert _tensor_cases._gradients(device)
    assert [passed for _, passed, _ in _tensor_cases.run(device)] == ([True] * 3 if device == "cuda" else [])
