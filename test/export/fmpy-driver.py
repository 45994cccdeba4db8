"""Drives an FMU with FMPy. Arguments: the FMU, a JSON job, and the JSON report to write, with each real as its repr."""

import json
import os
import sys

import numpy
from fmpy import extract, read_model_description, simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

path = sys.argv[1]
with open(sys.argv[2], encoding="utf-8") as file:
    job = json.load(file)
description = read_model_description(path)
inputs = [v for v in description.modelVariables if v.causality == "input"]
outputs = [v for v in description.modelVariables if v.causality == "output"]
rows = [[float("nan") if x is None else x for x in row] for row in job["rows"]]
step = job["step"]
folder = extract(path, os.path.abspath("unzipped"))


def instance():
    fmu = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=description.coSimulation.modelIdentifier)
    fmu.instantiate()
    return initialise(fmu)


def initialise(fmu):
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


def play(fmu, first=0, last=len(rows), size=step):
    results = []
    for k in range(first, last):
        fmu.setReal([v.valueReference for v in inputs], rows[k])
        fmu.doStep(k * size, size)
        reals = fmu.getReal([v.valueReference for v in outputs[:-1]])
        results.append([*map(repr, reals), *fmu.getInteger([outputs[-1].valueReference])])
    return results


def refuses(call):
    try:
        call()
    except FMICallException:
        return True
    return False


fmu, other, half = instance(), instance(), len(rows) // 2
report = {"problems": validate_fmu(path), "steps": play(fmu, 0, half)}
state = fmu.getFMUstate()
saved = fmu.serializeFMUstate(state)
report["steps"] += play(fmu, half)
fmu.setFMUstate(state)
report["refusesFraction"] = refuses(lambda: fmu.doStep(half * step, 1.5 * step))
fmu.setFMUstate(state)
report["rolledBack"] = play(fmu, half)
report["refusesDamage"] = refuses(lambda: other.deSerializeFMUstate(bytes([saved[0] ^ 1]) + saved[1:]))
other.setFMUstate(other.deSerializeFMUstate(saved))
report["handedOver"] = play(other, half)
fmu.reset()
report["longSteps"] = play(initialise(fmu), size=3 * step)
report["variables"] = [[v.name, v.unit] for v in inputs + outputs]
report["modelName"] = description.modelName

constant = {v.name: x for v, x in zip(inputs, rows[0])}
table = simulate_fmu(path, stop_time=10 * step, output_interval=step, start_values=constant)
report["simulated"] = [repr(float(x)) for x in numpy.asarray(table[outputs[0].name])[1:]]
with open(sys.argv[3], "w", encoding="utf-8") as file:
    json.dump(report, file)
