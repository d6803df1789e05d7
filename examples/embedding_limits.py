"""How fine a grid each circulant embedding can simulate exactly.

Redraws Figures 5 and 6 of Gneiting, Sevcikova, Percival, Schlather and Jiang, "Fast and exact
simulation of large Gaussian lattice systems in R^2: exploring the limits". The semivariogram is
1 - exp(-(theta h)^alpha), on the unit square with spacing 1/n.

The limit drawn is bochner's own: the largest n for which it finds an embedding with an error of at
most 1e-10 on a torus of at most --torus nodes a side. The paper allows 4096 too, but a covariance
that ends at r takes a period of 2r there, and only r plus the grid's side here. Nor does the paper
tolerate any error. So these curves can lie above its own: the standard embedding, which fails there
for Figure 6, serves here on 3840 nodes. A gap in a curve means that even n = 4 fails.
"""

import argparse
import bisect

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource

import bochner as bo

ALPHAS = (0.5, 1.0, 1.5, 1.75)
EMBEDDINGS = {"standard": "o-", "cutoff": "s--", "intrinsic": "^:"}


def unit_square(n: int) -> bo.Grid:
    return bo.Grid((n + 1, n + 1), spacing=1 / n)


def is_feasible(model: bo.Model, n: int, embedding: str, torus: int) -> bool:
    # The memory ends the search soon after the largest torus that counts.
    method = bo.Circulant(embedding=embedding, stationary=False, max_memory=12 * torus**2 + 2**20)
    try:
        report = bo.Simulator(model, unit_square(n), method=method).report
    except bo.EmbeddingError:
        return False
    return max(report.details["torus"]) <= torus


def largest_n(model: bo.Model, embedding: str, torus: int) -> int:
    """Among 4, 6, 8, 12, ..., by bisection, as finer grids are harder. 0 if there is none."""
    sizes = [n << k for k in range(20) for n in (4, 6) if n << k < torus]
    count = bisect.bisect(sizes, False, key=lambda n: not is_feasible(model, n, embedding, torus))
    return sizes[count - 1] if count else 0


def draw_limits(ax: Axes, alpha: float, thetas: list[float], torus: int) -> None:
    models = [bo.PoweredExponential(alpha=alpha, scale=1 / theta) for theta in thetas]
    for embedding, style in EMBEDDINGS.items():
        limits = [largest_n(model, embedding, torus) for model in models]
        print(f"{alpha:<6}{embedding:<10}" + "".join(f"{n:7d}" for n in limits))
        ax.plot(thetas, [n or np.nan for n in limits], style, fillstyle="none", label=embedding)
    ax.set_xscale("log", base=2)
    ax.set_yscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(title=rf"$\alpha$ = {alpha}", xlabel=r"$\theta$", ylabel="largest n", ylim=(3, torus))


def draw_surface(ax: Axes, n: int) -> None:
    method = bo.Circulant(embedding="intrinsic", stationary=False)
    field = bo.simulate(bo.PoweredExponential(alpha=1.75), unit_square(n), method=method, rng=1)
    print(f"\nFigure 6, n = {n}\n{field.report}")
    x, y = np.meshgrid(*unit_square(n).axes, indexing="ij")
    colours = LightSource().shade(field.values, plt.get_cmap("viridis"), blend_mode="soft")
    ax.plot_surface(
        x, y, field.values, rcount=n // 2, ccount=n // 2, facecolors=colours, shade=False, aa=False
    )
    ax.set(xlabel="x", ylabel="y")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", nargs="?", default="embedding_limits.png")
    parser.add_argument("--quick", action="store_true", help="small tori, for a few seconds")
    parser.add_argument("--torus", type=int, help="the largest side (default: 4096)")
    args = parser.parse_args()
    torus = args.torus or (256 if args.quick else 4096)
    thetas = [2.0**k for k in range(-3, 5, 3 if args.quick else 1)]
    n = 64 if args.quick else 512

    left, right = plt.figure(figsize=(14, 7), layout="constrained").subfigures(1, 2)
    left.suptitle(f"Figure 5: exact below each curve, on a torus of at most {torus} x {torus}")
    print(f"Figure 5: the largest n on a torus of at most {torus} x {torus}")
    print(f"{'alpha':<10}theta:" + "".join(f"{theta:7g}" for theta in thetas))
    panels = left.subplots(2, 2, sharex=True, sharey=True).ravel()
    for ax, alpha in zip(panels, ALPHAS, strict=True):
        draw_limits(ax, alpha, thetas, torus)
        ax.label_outer()
    panels[0].legend(loc="lower right")
    right.suptitle(rf"Figure 6: intrinsic embedding, $\alpha$ = 1.75, $\theta$ = 1, n = {n}")
    draw_surface(right.add_subplot(projection="3d"), n)
    plt.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
