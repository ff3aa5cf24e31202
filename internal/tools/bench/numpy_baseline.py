"""The iteration of docs/algorithm.md in plain NumPy and SciPy, in float32.

    python numpy_baseline.py GRAPH.csv RANK ITERATIONS

GRAPH.csv holds an undirected graph's edges once each, as integers under a header.
Each line of output has an iteration's seconds, and the sum of D squared after it.
"""

import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

Dense = NDArray[np.float32]

# simrank's defaults for --decay and --oversample.
C = 0.6
SPARE_COLUMNS = 10


class Iteration:
    """Holds S = I + U diag(D) U', and moves it towards I + c offdiag(W'SW)."""

    def __init__(self, edges: NDArray[np.int32], rank: int) -> None:
        heads, tails = edges.ravel(), edges[:, ::-1].ravel()
        nodes = int(heads.max()) + 1
        shares = (1 / np.bincount(tails)[tails]).astype(np.float32)
        self.w = sparse.csr_array((shares, (heads, tails)), shape=(nodes, nodes))
        self.w_t = self.w.T.tocsr()
        self.w_t_squares = self.w_t.power(2)
        self.rank = rank
        self.random = np.random.default_rng(1)
        self.u: Dense = np.empty((nodes, 0), np.float32)
        self.d: Dense = np.empty(0, np.float32)

    def advance(self) -> None:
        r = 1 - np.square(self.u) @ self.d
        w_t_u = self.w_t @ self.u
        delta = self.w_t_squares @ r + np.square(w_t_u) @ self.d

        def apply(block: Dense) -> Dense:
            spread = self.w @ block
            spread *= r[:, np.newaxis]
            product: Dense = self.w_t @ spread
            product += w_t_u @ ((block.T @ w_t_u) * self.d).T
            product -= block * delta[:, np.newaxis]
            return product

        nodes, kept = self.u.shape
        noise = self.random.standard_normal((nodes, self.rank + SPARE_COLUMNS - kept), dtype=np.float32)
        sketch = apply(np.concatenate((self.u, noise), axis=1))
        basis = np.ascontiguousarray(linalg.qr(sketch, mode="economic", overwrite_a=True, check_finite=False)[0])
        rising, rotation = linalg.eigh(basis.T @ apply(basis))
        self.d = C * rising[::-1][: self.rank]
        self.u = basis @ np.ascontiguousarray(rotation[:, ::-1][:, : self.rank])


def main() -> None:
    path, rank, count = sys.argv[1:]
    iteration = Iteration(np.loadtxt(path, dtype=np.int32, delimiter=",", skiprows=1), int(rank))
    for _ in range(int(count)):
        began = time.perf_counter()
        iteration.advance()
        print(f"{time.perf_counter() - began:.4f} s energy {iteration.d @ iteration.d:.2f}")


if __name__ == "__main__":
    main()
