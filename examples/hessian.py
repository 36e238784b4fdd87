"""The top Hessian eigenvalue of a small network, from Hessian–vector products. Needs PyTorch."""

import torch
from torch import Tensor

import extrap

torch.manual_seed(0)
inputs = torch.randn(200, 5, dtype=torch.float64)
targets = torch.sin(inputs.sum(dim=1))
weights = 0.5 * torch.randn(5 * 16 + 16, dtype=torch.float64)


def loss(w: Tensor) -> Tensor:
    hidden = torch.tanh(inputs @ w[:80].reshape(5, 16))
    return ((hidden @ w[80:] - targets) ** 2).mean()


def hessian_times(v: Tensor) -> Tensor:
    return torch.autograd.functional.vhp(loss, weights, v)[1]


start = torch.randn_like(weights)
found = {
    "momentum": extrap.momentum(hessian_times, start, tol=1e-8, xp=torch),  # computes in PyTorch
    "solve": extrap.solve(hessian_times, x0=start, xp=torch),  # copies each vector to NumPy
}
spectrum = torch.linalg.eigvalsh(torch.autograd.functional.hessian(loss, weights))
dense = float(spectrum[spectrum.abs().argmax()])

print(f"{'dense':<9} {dense:.12f}")
for name, result in found.items():
    print(f"{name:<9} {result.eigenvalue:.12f} in {result.matvecs} products")
    assert abs(result.eigenvalue - dense) < 1e-9 * abs(dense)
