using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// An equilibrium with its linearisation and its regulator. The checks, the solver, the anchor and the baseline law all share the
/// plant's one, so the algebraic Riccati equation is solved once. Thread-safe.
/// </summary>
internal sealed class OperatingPoint
{
    /// <summary>Smaller than this beside its natural scale, a cost is taken for a zero blurred by round-off.</summary>
    private const double Negligible = 1e-11;

    private const string ConservedAdvice = " A conserved quantity may stay if each of its values has an equilibrium that costs " +
        "nothing under the same trim. If the trim changes with it, make it a parameter: see WithParameters.";

    private readonly Plant _plant;
    private readonly Once<Regulator?> _regulator = new();
    private readonly Lazy<string[]> _obstacles;
    private readonly Lazy<DiscreteRegulator?> _held;

    public OperatingPoint(Plant plant, double[] state)
    {
        (_plant, State, Linearisation) = (plant, state, plant.Lineariser.At(state));
        _obstacles = new(FindObstacles);
        _held = new(() => plant.SampleTime is { } h && Regulator is { } regulator
            ? DiscreteRegulator.Solve(Linearisation, regulator, h)
            : null);
    }

    public double[] State { get; }

    public Linearisation Linearisation { get; }

    /// <summary>Null where the algebraic Riccati equation has no stabilising solution.</summary>
    public Regulator? Regulator => FindRegulator(CancellationToken.None);

    /// <summary>The regulator for the plant's sample time; null where it has none, or none stabilises it.</summary>
    public DiscreteRegulator? HeldRegulator => _held.Value;

    /// <summary>Why the plant cannot be regulated to this point, with the remedies. Empty where it can.</summary>
    public string[] Obstacles => _obstacles.Value;

    /// <summary>The regulator's value function to second order, in the user's units. There must be no obstacle.</summary>
    public Matrix<double> Hessian => _plant.UnscaleHessian(Regulator!.Hessian);

    /// <summary><see cref="Regulator"/>, for a caller who may not want to wait.</summary>
    public Regulator? FindRegulator(CancellationToken cancellationToken) =>
        _regulator.Get(Linearisation, Regulator.Solve, cancellationToken);

    private string[] FindObstacles()
    {
        if (!Linearisation.IsFinite || !double.IsFinite(Linearisation.Cost) || Differentiability.FailsAt(_plant, State))
            return [$"The model cannot be linearised at the equilibrium: {_plant.DescribeSingularity(State)}. Smooth it there."];
        if (!Linearisation.HasConvexEffort)
            return ["The running cost is not strictly convex in the controls at the equilibrium. Add a quadratic cost on each."];
        if (Linearisation.ControlSlope
            .Where((slope, j) => Math.Abs(slope) * _plant.Push(j) > Math.Sqrt(Negligible) * _plant.CostScale).Any())
        {
            return
            [
                $"The running cost must be least at the trim u = {Show.Vector(_plant.TrimAt(State))}, but its gradient in the " +
                "controls is not 0 there. Write it in terms of u - u*, or call WithEquilibriumNear.",
            ];
        }

        string[] failed = [.. FailedConditions(Linearisation.Square, costMustVanish: double.IsInfinity(_plant.Horizon))];
        return failed.Length > 0 || Regulator is not null ? failed :
        [
            "The algebraic Riccati equation of the linearised problem has no stabilising solution to working precision. A " +
            "mode that the controls hardly reach or the cost hardly sees does that, and so does a nearly singular R. Add an " +
            "actuator, put a cost on more states and on every control, or call WithHorizon(T).",
        ];
    }

    private IEnumerable<string> FailedConditions(Linearisation plant, bool costMustVanish)
    {
        double size = plant.Q.InfinityNorm();
        string moving = _plant.Parameters == 0
            ? ""
            : " If the set point moves with p, say so with WithEquilibrium(p => state, p => control) or WithEquilibriumNear.";
        if (plant.Slope.InfinityNorm() > Math.Sqrt(Negligible) * size)
        {
            yield return $"The state cost must be least at the equilibrium {_plant.Describe(State)}, but its gradient there is " +
                $"not 0. Write it in terms of x - x*.{moving}";
        }
        else if (costMustVanish && Math.Abs(plant.Cost) > Negligible * size)
        {
            yield return "Over an infinite horizon the state cost must be 0 at the equilibrium, but is " +
                $"{Show.Number(plant.Cost)}. Subtract that from it.{moving}";
        }

        Vector<double> roots = plant.Q.Diagonal().Map(q => q == 0 ? Math.Sqrt(size > 0 ? size : 1) : Math.Sqrt(Math.Abs(q)));
        bool indefinite = !Cholesky.IsPositiveDefinite(
            roots.Count, (i, j) => plant.Q.At(i, j) / (roots[i] * roots[j]) + (i == j ? 100 * Negligible : 0));
        if (indefinite)
        {
            yield return "The state cost is indefinite at the equilibrium: its Hessian has a negative eigenvalue, so leaving " +
                "the equilibrium is rewarded. Make it positive semidefinite, or call WithHorizon(T).";
        }

        if (HiddenMode.Of(plant.A, plant.B, plant.Embed) is { } unreached)
        {
            yield return $"The linearised plant is unstabilisable: no control reaches its {unreached}. Add an actuator, remove " +
                "the conserved or unstable state, or call WithHorizon(T)." + (unreached.IsConserved ? ConservedAdvice : "");
        }

        if (!indefinite && HiddenMode.Of(plant.A.Transpose(), plant.Q, plant.Embed) is { } unseen)
        {
            yield return $"The linearised plant is undetectable: the state cost does not see its {unseen}. Put a quadratic " +
                "cost on those states, or call WithHorizon(T).";
        }
    }
}
