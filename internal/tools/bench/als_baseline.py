"""Fits implicit's ALS and recommends 20 items to every user. Prints the seconds of those two steps, and Recall@20.

Usage: als_baseline.py TRAIN.csv TEST.csv, whose ids are numbers from 0.
"""

import sys
import time

import numpy as np
from implicit.cpu.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits

pairs = [np.loadtxt(path, delimiter=",", skiprows=1, dtype=np.int32) for path in sys.argv[1:]]
shape = tuple(np.vstack(pairs).max(axis=0) + 1)
train, test = (csr_matrix((np.ones(len(p), np.float32), (p[:, 0], p[:, 1])), shape) for p in pairs)

began = time.perf_counter()
with threadpool_limits(1, "blas"):  # as implicit asks, since it runs its own threads on every core
    model = AlternatingLeastSquares(factors=128, regularization=10, alpha=10, iterations=15, random_state=1)
    model.fit(train, show_progress=False)
    lists, _ = model.recommend(np.arange(shape[0]), train, N=20)
seconds = time.perf_counter() - began

hits = test[np.arange(shape[0])[:, None], lists].sum(axis=1).A1
hidden = test.sum(axis=1).A1
print(seconds, np.mean(hits[hidden > 0] / hidden[hidden > 0]))
