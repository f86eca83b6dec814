using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// An equilibrium with its linearisation and its regulator. The checks, the solver, the anchor and the baseline law all share the
/// plant's one, so the algebraic Riccati equation is solved once. Thread-safe.
/// </summary>
internal sealed class OperatingPoint
{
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

    /// <summary>What the cost was rotated by; null where it is as it was posed.</summary>
    public Storage? Storage => _plant.RotatedBy;

    /// <summary>Null where the algebraic Riccati equation has no stabilising solution.</summary>
    public Regulator? Regulator => FindRegulator(CancellationToken.None);

    /// <summary>The regulator for the plant's sample time; null where it has none, or none stabilises it.</summary>
    public DiscreteRegulator? HeldRegulator => _held.Value;

    /// <summary>Why the plant cannot be regulated to this point, with the remedies. Empty where it can.</summary>
    public string[] Obstacles => _obstacles.Value;

    /// <summary>The regulator's value function to second order, in the user's units. There must be no obstacle.</summary>
    public Matrix<double> Hessian => _plant.UnscaleHessian(Regulator!.Hessian);

    /// <summary>In exp(-ρt/2) times the departure and the control, a discounted cost has no discount, and A is A - ρ/2.</summary>
    private Linearisation Discounted => _plant is { Discount: > 0, Stepping: null }
        ? Linearisation with
        {
            A = Linearisation.A - Matrix<double>.Build.DenseDiagonal(Linearisation.A.RowCount, _plant.Discount / 2)
        }
        : Linearisation;

    /// <summary><see cref="Regulator"/>, for a caller who may not want to wait.</summary>
    public Regulator? FindRegulator(CancellationToken cancellationToken) =>
        _regulator.Get(Discounted, Regulator.Solve, cancellationToken);

    private string[] FindObstacles()
    {
        if (!Linearisation.IsFinite || !double.IsFinite(Linearisation.Cost) || Differentiability.FailsAt(_plant, State))
            return [$"The model cannot be linearised at the equilibrium: {_plant.DescribeSingularity(State)}. Smooth it there."];
        if (!Linearisation.HasConvexEffort)
            return ["The running cost is not strictly convex in the controls at the equilibrium. Add a quadratic cost on each."];
        string[] failed = [.. FailedConditions(Discounted.Square)];
        return failed.Length > 0 || Regulator is not null ? failed :
        [
            "The algebraic Riccati equation of the linearised problem has no stabilising solution to working precision. A " +
            "mode that the controls hardly reach or the cost hardly sees does that, and so does a nearly singular R. Add an " +
            "actuator, put a cost on more states and on every control, or call WithHorizon(T).",
        ];
    }

    /// <summary>Over an infinite horizon the rotation has taken off any slope that the best steady state could have.</summary>
    private string Slope()
    {
        string where = $"{_plant.Describe(State)} and u = {Show.Vector(_plant.TrimAt(State))}", moving = _plant.Parameters == 0
            ? ""
            : " If the set point moves with p, say so with WithEquilibrium(p => state, p => control) or WithEquilibriumNear.";
        return _plant.MustSettle
            ? $"The cost must be least at the equilibrium, among the steady states, but those beside {where} cost less. Write " +
                $"it in terms of x - x* and u - u*, or call WithEquilibriumNear to have the best one solved for.{moving}"
            : $"{(_plant.Discount > 0 ? "Under a discount" : "Over a finite horizon")} a regulator's cost must be least at the " +
                $"equilibrium, {where}, but its gradient there is not 0. " +
                $"Write it in terms of x - x* and u - u*, or call WithInfiniteHorizon() and WithEquilibriumNear.{moving}";
    }

    private IEnumerable<string> FailedConditions(Linearisation plant)
    {
        if (_plant.Slopes(plant))
            yield return Slope();

        bool indefinite = !plant.IsSemidefinite;
        if (indefinite)
        {
            yield return "The cost is indefinite at the equilibrium: its Hessian has a negative eigenvalue, so leaving the " +
                "equilibrium, or cycling about it, is rewarded. Make it positive semidefinite, or call WithHorizon(T).";
        }

        string Name(IEnumerable<double> direction) => _plant.Names.Leading(plant.Embed(direction));
        if (HiddenMode.Of(plant.A, plant.B, Name) is { } unreached)
        {
            yield return $"The linearised plant is unstabilisable: no control reaches its {unreached}. Add an actuator, remove " +
                "the conserved or unstable state, or call WithHorizon(T)." + (unreached.IsConserved ? ConservedAdvice : "") +
                string.Concat(plant.Pinned.Select(j =>
                    $" The cost holds {_plant.Names.Control(j)} on its bound, so widening that may serve.")) +
                string.Concat(Enumerable.Range(0, _plant.Controls).Except(plant.Pinned)
                    .Where(j => !_plant.IsFixed(j) && plant.B.Column(j).InfinityNorm() == 0).Select(j =>
                        $" At its trim {_plant.Names.Control(j)} has no effect to first order; if it acts through a thrust " +
                        "such as u|u|, make the thrust the control."));
        }

        if (!indefinite && HiddenMode.Of(plant.A.Transpose(), plant.Q, Name) is { } unseen)
        {
            yield return $"The linearised plant is undetectable: the state cost does not see its {unseen}. Put a quadratic " +
                "cost on those states, or call WithHorizon(T).";
        }
    }
}
