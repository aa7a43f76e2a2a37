"""What the three samples of gradients share: a model, cameras, and a record of how the fit went."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

import rastrum

SIZE = (160, 160)


def parse(description: str | None, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("model", help="a mesh, such as the Stanford bunny")
    parser.add_argument("picture", type=Path, help="a .png of the progress; the losses go to a .csv beside it")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    return parser.parse_args()


def load(options: argparse.Namespace) -> tuple[Tensor, Tensor]:
    """Vertices within the unit ball, and triangles."""
    scene = rastrum.load(options.model)
    vertices = scene.vertices()
    vertices = vertices - (vertices.min(0) + vertices.max(0)) / 2
    vertices /= np.linalg.norm(vertices, axis=1).max()
    return (
        torch.tensor(vertices, dtype=torch.float32, device=options.device),
        torch.tensor(scene.faces().astype(np.int32), device=options.device),
    )


def to_clip(vertices: Tensor, count: int) -> Tensor:
    """As so many cameras all round see them: (count, V, 4). The first looks from the front."""
    turns, heights = 2.4 * np.arange(count), 0.9 * np.sin(1.7 * np.arange(count))
    eyes = 3.2 * np.stack([np.sin(turns) * np.cos(heights), np.sin(heights), np.cos(turns) * np.cos(heights)], 1)
    matrices = np.stack([rastrum.perspective(0.65, 1, 1, 6) @ rastrum.look_at(eye, (0, 0, 0)) for eye in eyes])
    return torch.nn.functional.pad(vertices, (0, 1), value=1) @ vertices.new_tensor(matrices).transpose(1, 2)


def fit(
    options: argparse.Namespace,
    optimizer: torch.optim.Optimizer,
    render: Callable[[], Tensor],
    target: Tensor,
) -> None:
    """Bring `render()` close to `target`, and save its first view at five steps beside the target's."""
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, options.steps)
    losses, stills = [], []
    for step in range(options.steps + 1):
        images = render()
        loss = (images - target).square().mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step in (0, options.steps // 16, options.steps // 6, options.steps // 3, options.steps):
            stills.append(images[0].detach())
    strip = torch.cat([*stills, target[0]], 1).flip(0).clamp(0, 1)  # row 0 is the bottom
    rastrum.save((strip * 255).round().byte().cpu().numpy(), options.picture)
    np.savetxt(options.picture.with_suffix(".csv"), losses, header="loss")
    print(f"The loss fell from {losses[0]:.3g} to {losses[-1]:.3g}.")
