"""Writes a CasADi function as JSON, for HjbLearn's CasadiFunction.Load. Run it to write this sample's rates.json."""
import json
import math
from pathlib import Path

import casadi

OPERATIONS = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}


def export_function(function: casadi.Function, path: Path | str) -> None:
    """Writes a function of SX, or one of MX that can be expanded to that."""
    scalar = function if function.is_a("SXFunction") else function.expand()

    def argument(sparsity: casadi.Sparsity) -> dict[str, object]:
        return {"size": sparsity.numel(), "nonzeros": sparsity.find()}

    def instruction(k: int) -> dict[str, object]:
        op = OPERATIONS[scalar.instruction_id(k)]
        step = {"op": op, "in": scalar.instruction_input(k), "out": scalar.instruction_output(k)}
        if op == "const":
            value = scalar.instruction_constant(k)
            step["value"] = value if math.isfinite(value) else json.dumps(value)
        return step

    content = {
        "format": "HjbLearn CasADi function",
        "name": scalar.name(),
        "inputs": [argument(scalar.sparsity_in(i)) for i in range(scalar.n_in())],
        "outputs": [argument(scalar.sparsity_out(i)) for i in range(scalar.n_out())],
        "instructions": [instruction(k) for k in range(scalar.n_instructions())],
    }
    Path(path).write_text(json.dumps(content) + "\n", encoding="utf-8")


if __name__ == "__main__":
    x, u = casadi.SX.sym("x", 2), casadi.SX.sym("u")
    rates = casadi.vertcat(x[1], casadi.sin(x[0]) - 0.1 * x[1] + casadi.cos(x[0]) * u)
    export_function(casadi.Function("rates", [x, u], [rates]), Path(__file__).with_name("rates.json"))
