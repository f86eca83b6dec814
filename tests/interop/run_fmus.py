"""Validates, compiles and runs the FMUs that cases.json lists in a folder, all in one process, against their laws' controls."""
import json
import sys
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
from fmpy import extract, instantiate_fmu, read_model_description, simulate_fmu
from fmpy.util import compile_platform_binary
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp

FOLDER = Path(sys.argv[1])


def start(path, kind="CoSimulation"):
    description = read_model_description(path)
    fmu = instantiate_fmu(extract(path, mkdtemp(dir=FOLDER)), description, kind)
    fmu.setupExperiment(startTime=5)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu, {variable.name: variable.valueReference for variable in description.modelVariables}


running = []
for case in json.loads((FOLDER / "cases.json").read_text(encoding="utf-8")):
    path, rebuilt = FOLDER / case["File"], FOLDER / f"rebuilt-{case['File']}"
    assert validate_fmu(path) == [], validate_fmu(path)
    compile_platform_binary(str(path), str(rebuilt))
    assert (read_model_description(path).modelExchange is None) == case["HasMemory"], path
    kinds = ["CoSimulation"] if case["HasMemory"] else ["CoSimulation", "ModelExchange"]
    running += [(case, kind, *start(each, kind)) for each in (path, rebuilt) for kind in kinds]
    for kind in kinds:
        assert np.isfinite(simulate_fmu(str(path), stop_time=0.5, fmi_type=kind, output_interval=0.1)[-1].tolist()).all()

for k in range(len(running[0][0]["Given"])):
    for case, kind, fmu, references in running:
        time, outputs = 5 + k * case["Step"], [references[name] for name in case["Outputs"]]
        if kind == "ModelExchange":
            fmu.setTime(time)
        fmu.setReal([references[name] for name in case["Inputs"]], case["Given"][k])
        expected = case["Stepped" if kind == "CoSimulation" else "Plain"][k]
        np.testing.assert_allclose(fmu.getReal(outputs), expected, rtol=1e-8, atol=1e-10, err_msg=f"{case['File']} {kind} {k}")
        if kind == "CoSimulation":
            fmu.doStep(time, case["Step"] / 2)
            fmu.doStep(time + case["Step"] / 2, case["Step"] / 2)

# A pendulum that the law does not know: it has friction, and a load of 0.3 that the filter must find.
fmu, references = start(FOLDER / "filter.fmu")
state, random = np.array([0.5, 0.0]), np.random.default_rng(0)
for k in range(600):
    fmu.setReal([references["angle"]], [state[0] + random.normal(0, 1e-3)])
    fmu.doStep(5 + 0.05 * k, 0.05)
    torque, load = fmu.getReal([references["torque"], references["estimated load"]])
    state = solve_ivp(lambda _, x: [x[1], np.sin(x[0]) - 0.3 * x[1] + torque + 0.3], (0, 0.05), state).y[:, -1]
assert abs(state[0]) < 0.01 and abs(load - 0.3) < 0.03, (state, load)
