"""SciPy's SuperLU on the Laplacian of a cube: `cholesky.py SIDE DIMENSIONS` prints its processor times as JSON."""

import json
import os
import sys
from functools import reduce
from time import process_time

# Idle threads of the BLAS would count as processor time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

ORDERINGS = ["MMD_AT_PLUS_A", "MMD_ATA", "COLAMD", "NATURAL"]
TRIAL_UNKNOWNS = 6000


def laplacian(side, dimensions):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sp.csc_matrix(reduce(sp.kronsum, [line] * dimensions))


def factor(a, ordering):
    """SuperLU's guide advises the symmetric mode, without pivoting, for a positive definite matrix."""
    started = process_time()
    lu = splu(a, permc_spec=ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return process_time() - started, lu


def main(side, dimensions):
    # The poor orderings take many minutes at full size, so a small grid picks the best.
    trial = laplacian(round(TRIAL_UNKNOWNS ** (1 / dimensions)), dimensions)
    ordering = min(ORDERINGS, key=lambda name: min(factor(trial, name)[0] for _ in range(3)))
    a = laplacian(side, dimensions)
    seconds, lu = factor(a, ordering)
    b = np.ones(a.shape[0])
    solves = max(10, 2_000_000 // b.size)
    started = process_time()
    for _ in range(solves):
        x = lu.solve(b)
    solve = (process_time() - started) / solves
    print(json.dumps({"ordering": ordering, "whole": seconds, "solve": solve, "total": x.sum()}))


main(int(sys.argv[1]), int(sys.argv[2]))
