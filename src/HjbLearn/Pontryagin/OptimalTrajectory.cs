using System.Collections.Immutable;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>
/// The optimal trajectory from one start, and the value function's derivatives there. Immutable and thread-safe.
/// </summary>
/// <remarks>
/// The label needs a far coarser mesh than the trajectory does. So the first call of <see cref="State"/>, <see cref="Costate"/>
/// or <see cref="Control"/> refines the mesh until the tolerance holds at every time, which costs about as much as the solve did.
/// </remarks>
public sealed class OptimalTrajectory
{
    private readonly Solution _solution;
    private readonly Lazy<MeshPath> _dense;
    private readonly Plant _posed;
    private readonly FreeDrift? _drift;

    /// <summary>Under a deadline: the problem that was solved, and the time of the start.</summary>
    private (TimeToGo Stretch, double Start)? _timed;

    private (double Value, double[] Gradient, double[] PackedHessian) _label;

    internal OptimalTrajectory(PontryaginSolver solver, Solution solution, double[] start)
    {
        (_solution, _posed) = (solution, solver.Problem.Plant);
        _drift = _posed.FreeAxes.Length == 0 ? null
            : new(_posed, start, t => [.. Solved(t), .. Control(t)], solution.Path.Horizon, solver.Options.Tolerance);
        _dense = new(() => solver.Densify(solution.Path));
        _label = (solution.Value, solution.Gradient, solution.PackedHessian);
    }

    /// <summary>The optimal cost V. Over an infinite horizon, the running cost at the equilibrium is not counted.</summary>
    public double Value => _label.Value;

    /// <summary>The gradient of V at the start. Under a deadline its last entry is that in the time.</summary>
    public ImmutableArray<double> Gradient => ImmutableCollectionsMarshal.AsImmutableArray(_label.Gradient);

    /// <summary>A copy of the Hessian of V at the start.</summary>
    public Matrix<double> Hessian => PackedSymmetric.ToMatrix(_label.PackedHessian, _label.Gradient.Length);

    /// <summary>
    /// The last time that may be asked for: the problem's horizon, which may be infinite. Under a discount it is at most the time
    /// at which a cost's weight has fallen to 1e-9, and the trajectory loses digits towards that.
    /// </summary>
    public double Horizon => Model.Horizon;

    private ScaledModel Model => _solution.Path.Model;

    /// <summary>The state at a time, followed by the parameters if there are any. Angles are kept within one turn.</summary>
    /// <param name="t">The time, from 0 to <see cref="Horizon"/>.</param>
    public double[] State(double t)
    {
        double[] state = Solved(t);
        _drift?.Fill(t, state);
        return Shown(_posed.Turns.Wrap(state));
    }

    /// <summary>The costate at a time: the gradient of the cost to go, as it is weighted from that time on.</summary>
    /// <param name="t">The time, from 0 to <see cref="Horizon"/>.</param>
    public double[] Costate(double t) => Model.Plant.RotatedBy is { } storage
        ? [.. RotatedCostate(t).Zip(storage.Gradient(Solved(t)), (rotated, slope) => rotated + slope)]
        : Shown(RotatedCostate(t));

    /// <summary>The optimal control at a time.</summary>
    /// <param name="t">The time, from 0 to <see cref="Horizon"/>.</param>
    public double[] Control(double t)
    {
        // A control that is too cheap for its switching times to be found magnifies the costate's error beyond use. And along
        // a limit, the costate alone does not give the control.
        if (_solution.Path.Barrier > 0 || Model.Plant.Limits is not null)
        {
            return [.. Point(t)[Model.States..Model.Costate]
                .Select((u, j) => Math.Clamp(u, Model.Plant.Lower[j], Model.Plant.Upper[j]))];
        }

        var control = new double[Model.Controls];
        Model.Plant.Minimiser.Apply([.. Solved(t), .. RotatedCostate(t)], control);
        return control;
    }

    /// <summary>Makes it that of a problem with a deadline, before anyone has seen it.</summary>
    internal OptimalTrajectory From(TimeToGo stretch, double[] start)
    {
        (_timed, _label) = ((stretch, start[^1]), stretch.Label(Value, _label.Gradient, _label.PackedHessian, Horizon));
        return this;
    }

    private double[] Shown(double[] entries) => _timed?.Stretch.Without(entries) ?? entries;

    private double[] Solved(double t) => Model.Plant.Turns.Wrap(Model.Plant.Unscale(Point(t)));

    private double[] RotatedCostate(double t) => Model.Plant.Scale(Point(t).AsSpan(Model.Costate, Model.States));

    private double[] Point(double t)
    {
        Guard.Between(t, _timed?.Start ?? 0, Horizon);
        t = _timed is (_, > 0 and var start) ? Math.Min(Horizon, Horizon * (t - start) / (Horizon - start)) : t;
        MeshPath path = _dense.Value;
        double[] point = [.. path.Target.RestFrom(path.End)];
        if (t <= path.Horizon)
        {
            path.Interpolate(t, point);
        }
        else if (Model.IsRegulatorProblem)
        {
            path.End[..Model.States].CopyTo(point);
            path.Target.Settle(Model, point, t - path.Horizon);
        }

        return point;
    }
}
