"""The three top Hessian eigenvalues of a small network, from Hessian–vector products.

It needs PyTorch, and computes in its default single precision.
"""

import torch
from torch import Tensor

import extrap

torch.manual_seed(0)
inputs = torch.randn(200, 5)
targets = torch.sin(inputs.sum(dim=1))
weights = 0.5 * torch.randn(5 * 16 + 16)


def loss(w: Tensor) -> Tensor:
    hidden = torch.tanh(inputs @ w[:80].reshape(5, 16))
    return ((hidden @ w[80:] - targets) ** 2).mean()


def hessian_times(v: Tensor) -> Tensor:
    return torch.autograd.functional.vhp(loss, weights, v)[1]


start = torch.randn_like(weights)
found = {
    "momentum": extrap.momentum(hessian_times, start, tol=1e-4, xp=torch),  # computes in PyTorch
    "solve": extrap.solve(hessian_times, k=3, x0=start, xp=torch),  # copies each vector to NumPy
}
spectrum = torch.linalg.eigvalsh(torch.autograd.functional.hessian(loss, weights))
dense = spectrum[spectrum.abs().argsort(descending=True)[:3]].numpy()

print(f"{'dense':<9}", *(f"{value:.4f}" for value in dense))
for name, result in found.items():
    values = result.eigenvalues
    print(f"{name:<9}", *(f"{value:.4f}" for value in values), f"in {result.matvecs} products")
    assert abs(values / dense[: len(values)] - 1).max() < 1e-4
