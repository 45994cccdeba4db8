"""pyMOR on the thermal block whose matrices are in the folder that it is given.

`train FOLDER` runs the certified greedy and stores the reduced model. `query FOLDER` times that model on the points
in points.json, and prints the figures as JSON.
"""

import json
import os
import sys
import time
from pathlib import Path

# On matrices this small, threads of the BLAS only slow it down, and idle ones would count as processor time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from pymor.algorithms.greedy import rb_greedy
from pymor.core.logger import set_log_levels
from pymor.core.pickle import dump, load
from pymor.models.basic import StationaryModel
from pymor.operators.constructions import LincombOperator
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.functionals import ExpressionParameterFunctional, ProjectionParameterFunctional
from pymor.reductors.coercive import CoerciveRBReductor
from scipy.io import mmread

BLOCKS = ["lower-left", "lower-right", "upper-left", "upper-right"]
TOLERANCE = 1e-6


def train(folder):
    matrices = [mmread(folder / f"{name}.mtx").tocsc() for name in BLOCKS]
    source, mean = (mmread(folder / f"{name}.mtx").toarray() for name in ["source", "mean"])
    operator = LincombOperator(
        [NumpyMatrixOperator(matrix) for matrix in matrices],
        [ProjectionParameterFunctional("k", 4, i) for i in range(4)],
    )
    fom = StationaryModel(operator, NumpyMatrixOperator(source), output_functional=NumpyMatrixOperator(mean.T))
    # The output is the load, so its error is at most |r|² / min(k): the square of this estimate. pyMOR's own
    # estimate for outputs is linear in |r|, and would need a far larger basis for the same tolerance.
    reductor = CoerciveRBReductor(
        fom,
        product=NumpyMatrixOperator(sum(matrices)),
        coercivity_estimator=ExpressionParameterFunctional("sqrt(min(k))", fom.parameters),
    )
    points = fom.parameters.space(0.1, 1).sample_randomly(1000)
    rom = rb_greedy(fom, reductor, points, atol=TOLERANCE**0.5)["rom"]
    with open(folder / "rom.pickle", "wb") as file:
        dump(rom, file)


def query(folder):
    with open(folder / "rom.pickle", "rb") as file:
        rom = load(file)
    points = [rom.parameters.parse({"k": k}) for k in json.loads((folder / "points.json").read_text())]
    seconds = []
    for _ in range(3):
        started = time.process_time()
        results = [rom.compute(output=True, solution_error_estimate=True, mu=mu) for mu in points]
        seconds.append((time.process_time() - started) / len(points))
    figures = {
        "seconds": min(seconds),
        "basisSize": rom.order,
        "values": [result["output"].item() for result in results],
        "bounds": [result["solution_error_estimate"].item() ** 2 for result in results],
    }
    print(json.dumps(figures))


set_log_levels({"pymor": "WARN"})
{"train": train, "query": query}[sys.argv[1]](Path(sys.argv[2]))
