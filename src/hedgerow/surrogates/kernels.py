"""scikit-learn's kernels: by name, as plain data for saving, and as formulas in any algebra."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.gaussian_process import kernels

from hedgerow.errors import InputError, suggestion

_LENGTHS = {"length_scale_bounds": (0.03, 300)}
NAMED: dict[str, Callable[[int], Any]] = {
    "rbf": lambda d: kernels.RBF(np.ones(d), **_LENGTHS),
    "matern32": lambda d: kernels.Matern(np.ones(d), nu=1.5, **_LENGTHS),
    "matern52": lambda d: kernels.Matern(np.ones(d), nu=2.5, **_LENGTHS),
    "rational_quadratic": lambda d: kernels.RationalQuadratic(alpha_bounds=(0.01, 1000), **_LENGTHS),
}
_KINDS = (
    "Sum", "Product", "Exponentiation", "ConstantKernel", "WhiteKernel",
    "RBF", "Matern", "RationalQuadratic", "DotProduct",
)  # fmt: skip
_MATERN = {0.5: (1.0,), 1.5: (1.0, 1.0), 2.5: (1.0, 1.0, 1 / 3)}
"""For each smoothness, the polynomial that multiplies exp(-r)."""


def named_kernel(name: str, inputs: int) -> Any:
    """Amplitude times the named correlation, plus noise. Bounds suit standardised data."""
    if name not in NAMED:
        raise InputError(f"There is no kernel {name!r}.{suggestion(str(name), NAMED)} Choose from {', '.join(NAMED)}.")
    return kernels.ConstantKernel(1.0, (1e-4, 1e4)) * NAMED[name](inputs) + kernels.WhiteKernel(0.1, (1e-6, 1e3))


def to_data(kernel: Any) -> dict[str, Any]:
    """The kernel as JSON data. Refuses one that `formula` cannot write."""
    kind = type(kernel).__name__
    if kind not in _KINDS or (kind == "Matern" and kernel.nu not in _MATERN):
        raise InputError(
            f"The kernel {kernel} is not supported. These are: {', '.join(_KINDS)} (Matern with nu 0.5, 1.5 or 2.5)."
        )
    settings = {name: value for name, value in kernel.get_params(deep=False).items() if not name.endswith("_bounds")}
    return {"kind": kind} | {
        name: to_data(value) if isinstance(value, kernels.Kernel) else np.asarray(value).tolist()
        for name, value in settings.items()
    }


def from_data(data: dict[str, Any]) -> Any:
    if data["kind"] not in _KINDS:
        raise ValueError(f"unknown kernel {data['kind']!r}")
    settings = {name: from_data(v) if isinstance(v, dict) else v for name, v in data.items() if name != "kind"}
    return getattr(kernels, data["kind"])(**settings)


def formula(kernel: Any, a: Sequence[Any], b: Sequence[Any], exp: Callable[[Any], Any]) -> Any:
    """k(a, b) without noise, for points whose entries may be symbols. Pass the same object twice for k(a, a)."""
    kind = type(kernel).__name__
    if kind in ("Sum", "Product"):
        first, second = formula(kernel.k1, a, b, exp), formula(kernel.k2, a, b, exp)
        return first + second if kind == "Sum" else first * second
    if kind == "Exponentiation":
        return formula(kernel.kernel, a, b, exp) ** kernel.exponent
    if kind in ("ConstantKernel", "WhiteKernel"):
        return float(getattr(kernel, "constant_value", 0))
    if kind == "DotProduct":
        return float(kernel.sigma_0) ** 2 + sum(x * y for x, y in zip(a, b, strict=True))
    if a is b:
        return 1.0
    lengths = np.broadcast_to(kernel.length_scale, len(a)).tolist()
    squared = sum(((x - y) / length) ** 2 for x, y, length in zip(a, b, lengths, strict=True))
    if kind == "RBF":
        return exp(-0.5 * squared)
    if kind == "RationalQuadratic":
        return (1 + squared / (2 * float(kernel.alpha))) ** -float(kernel.alpha)
    # The small term keeps the root differentiable where a decision meets a data point.
    r = math.sqrt(2 * kernel.nu) * (squared + 1e-14) ** 0.5
    return sum(c * r**power if power else c for power, c in enumerate(_MATERN[kernel.nu])) * exp(-r)
