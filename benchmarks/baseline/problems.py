"""The problems behind the files in tests/reference, and the paper's analytic function."""
import numpy as np
import sympy as sp
from sympy import cos, sin, tan

from pontryagin import Problem


def symbols(states, controls):
    return sp.symbols(f"x0:{states}"), sp.symbols(f"u0:{controls}")


def squares(values):
    return sum(v**2 for v in values)


def van_der_pol():
    x, u = symbols(2, 1)
    return Problem(x, u, [x[1], -x[0] + x[1] * (1 - x[0] ** 2) + u[0]], squares(x), 0.1, 3, [3, 3])


def satellite():
    x, u = symbols(6, 3)
    (a, b, c), rates = x[:3], sp.Matrix(x[3:])
    kinematics = sp.Matrix([[1, sin(a) * tan(b), cos(a) * tan(b)], [0, cos(a), -sin(a)],
                            [0, sin(a) / cos(b), cos(a) / cos(b)]])
    momentum = sp.rot_axis1(a) * sp.rot_axis2(b) * sp.rot_axis3(c) * sp.ones(3, 1)
    wheels = sp.Matrix([[1, 1 / 20, 1 / 10], [1 / 15, 1, 1 / 10], [1 / 10, 1 / 15, 1]])
    torque = sp.diag(1 / 2, 1 / 3, 1 / 4) * (momentum.cross(rates) + wheels * sp.Matrix(u))
    return Problem(x, u, [*kinematics * rates, *torque], squares(x[:3]) / 2 + 5 * squares(x[3:]), 0.25, 20,
                   [np.pi / 3] * 3 + [np.pi / 4] * 3, terminal=squares(x) / 2)


def allen_cahn():
    x, u = symbols(19, 3)
    actuator = {3: u[0], 4: u[0], 8: u[1], 9: u[1], 10: u[1], 14: u[2], 15: u[2]}
    dynamics = [10 * (x[max(i - 1, 0)] - 2 * x[i] + x[min(i + 1, 18)]) + x[i] - x[i] ** 3 + actuator.get(i, 0)
                for i in range(19)]
    return Problem(x, u, dynamics, squares(x) / 10, 0.01, 4, [1] * 19)


def bounded_van_der_pol():
    """The example of QRnet (Nakamura-Zimmerer), with a horizon long enough to stand for an infinite one."""
    x, u = symbols(2, 1)
    return Problem(x, u, [x[1], 2 * (1 - x[0] ** 2) * x[1] - x[0] + 1.5 * u[0]], x[0] ** 2 / 4 + x[1] ** 2 / 2,
                   2, 60, [3, 4], limit=1)


def pendulum():
    """Upright at x = 0. Most starts have several stationary trajectories."""
    x, u = symbols(2, 1)
    return Problem(x, u, [x[1], sin(x[0]) - x[1] / 10 + u[0]], 2 * (1 - cos(x[0])) + x[1] ** 2 / 10,
                   4, 10, [np.pi, 3])


def analytic_labels(n, count):
    """Uniform points of [-1, 1]^n, and the labels there of the product of (n/4) / (n/4 + (x_j - a_j)^2)."""
    points, j = np.random.default_rng(0).uniform(-1, 1, (count, n)), np.arange(1, n + 1)
    shifted = points - (-1.0) ** j / (j + 1)
    denominators = n / 4 + shifted**2
    value = np.prod(n / 4 / denominators, axis=1, keepdims=True)
    slopes = -2 * shifted / denominators  # of the logarithm
    rows, columns = np.triu_indices(n)
    bends = slopes[:, rows] * slopes[:, columns] + (rows == columns) * (slopes**2 - 2 / denominators)[:, rows]
    return points, np.c_[value, value * slopes, value * bends]
