"""Writes the models of the MPC baseline into a folder, and a function of every kind of operation with its values."""
import json
import sys
from pathlib import Path

import casadi as ca

ROOT, FOLDER = Path(__file__).parents[2], Path(sys.argv[1])
sys.path += [str(ROOT / "samples" / "Casadi"), str(ROOT / "benchmarks" / "baseline")]
from export_function import export_function
from mpc import JOBS

for name, job in JOBS.items():
    x, u, p = (ca.SX.sym("v", len(each)) for each in (job.start, job.control, job.parameters(0)))
    export_function(ca.Function(name, [x, u, p], [ca.vertcat(*job.rates(x, u, p)), job.cost(x, u, p)]), FOLDER / f"{name}.json")

# The second argument has a structural zero, and the last result is a matrix with two.
v, lower = ca.MX.sym("v", 2), ca.MX.sym("lower", ca.Sparsity.lower(2))
a, b = v[0], v[1]
mixed = ca.Function("mixed", [v, lower], [ca.vertcat(
    ca.if_else(a > 0, ca.sqrt(a), ca.log(-a)), ca.logic_and(a < b, b >= 0.5), ca.logic_or(a == b, a != 0.3), ca.sign(a) * b**2,
    ca.fmin(a, b) + 2 * ca.fmax(a, b) + ca.fabs(a), ca.atan2(a, b) + ca.hypot(a, b) + 1 / b, ca.copysign(b, a) * 2**a,
    ca.asinh(a) + ca.acosh(2 + a) + ca.atanh(a) + ca.expm1(a) + ca.log1p(a), ca.asin(a) + 2 * ca.acos(a) + ca.atan(b) + ca.tan(a),
    ca.sinh(a) + 2 * ca.cosh(a) + ca.tanh(b) + ca.exp(b) + ca.fabs(b) ** 1.7, lower @ v), ca.diag(v)])
export_function(mixed, FOLDER / "mixed.json")
points = [[0.3, 0.7], [-0.4, 0.2], [0.6, -1.5]]
matrix = ca.project(ca.DM([[1, 0], [2, 4]]), ca.Sparsity.lower(2))
(FOLDER / "values.json").write_text(
    json.dumps([point + [entry for result in mixed(point, matrix) for entry in result.full().ravel("F")] for point in points]))
export_function(ca.Function("error", [v], [ca.erf(v)]), FOLDER / "erf.json")
