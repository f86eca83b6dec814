using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Holding;

/// <summary>Makes the control for a sample time from a continuous value function V.</summary>
/// <remarks>
/// The control minimises J(u), the cost of one hold plus W at its end, where W is V with the discrete regulator's Hessian. That
/// is one step of the discrete Bellman equation, and exact for a linear problem.
/// <code>
/// 1. Begin at the discrete regulator's control. An informed guess adds the continuous law's nonlinear part, damped.
/// 2. Predict the hold's end and its sensitivity S, and read ∇W there. Then ∇J = ∇cost + Sᵀ∇W, less the predictor's bias.
/// 3. Take a Gauss–Newton step within the bounds, with the curvature M = ∇²cost + Sᵀ∇²W S.
/// 4. Repeat from 2, with M scaled to the curvature that the last step met.
/// </code>
/// Near the equilibrium ∇J is of second order at the first control, so the gain there is the regulator's, whatever the predictor.
/// A V with kinks is nothing like the regulator's further out. So there the departure d, which the regulator's gain and its
/// correction of V act on, fades to 0, and the guess is always an informed one. An economic cost is rotated first, and V loses
/// its <see cref="Storage"/>, so that the predictor's errors cannot move the equilibrium.
/// </remarks>
internal sealed class HoldDesign
{
    /// <summary>Where J seems flatter than this share of M, or concave, a step is not lengthened further.</summary>
    private const double LeastCurvature = 0.3;

    /// <summary>
    /// A step beyond the first has overflowed or is NaN, and a square below the second is 0, also in single precision.
    /// </summary>
    private const double Huge = 1e30, Tiny = 1e-30;

    /// <summary>The sweeps over the controls that share out a step again after some have met their bounds.</summary>
    private const int Sweeps = 2;

    /// <summary>A limit is passed by the predictor's error, so that must be well within the limits' tolerance.</summary>
    private const double LimitTolerance = 2e-3;

    private const int Probes = 64;

    /// <summary>The departure has faded away at this many half-widths, and so long before an angle's seam.</summary>
    private const double FadeRadius = 0.35;

    private readonly ExprGraph _g = new();
    private readonly Plant _plant;
    private readonly HoldTables _tables;
    private readonly Turns _turns;
    private readonly bool _hasRegulator, _fades;
    private readonly int[] _pinned;

    private HoldDesign(Plant plant, IValueModel value, HoldTables tables, bool hasRegulator)
    {
        (_plant, _tables, _hasRegulator) = (plant, tables, hasRegulator);
        (_turns, _fades) = ((value as WrappedModel)?.Turns ?? plant.Turns, !value.IsSmooth);
        _pinned = hasRegulator ? [.. EquilibriumChecks.OperatingPoints(plant).SelectMany(each => each.Linearisation.Pinned)] : [];
    }

    /// <param name="posed">A plant with a sample time.</param>
    /// <param name="value">Its continuous value function.</param>
    /// <param name="effort">With no steps, the value function must be the continuous regulator's.</param>
    public static HeldControl For(Plant posed, IValueModel value, HoldEffort effort)
    {
        Plant plant = posed.Rotated;
        bool linear = effort.Steps == 0;
        bool endless = linear || double.IsInfinity(plant.Horizon);
        OperatingPoint? point = plant.OperatingPoint;
        HoldMatrices? regulator = point is { Obstacles: [] } && (endless || value.Domain.Contains(point.State))
            ? HoldMatrices.At(plant, point, value, endless)
            : null;
        HoldMatrices nominal = regulator ?? HoldMatrices.Without(plant, value);
        effort = effort with
        {
            IsInformed = (effort.IsInformed || !value.IsSmooth) && plant.Minimiser.HasFormula,
            Tolerance = plant.Limits is null ? effort.Tolerance : Math.Min(effort.Tolerance, LimitTolerance),
        };
        Tape? predictor = linear && plant.Limits is null ? null : HoldPredictor.Trace(
            plant, StiffPart(plant), [.. Enumerable.Range(0, Probes).Select(i => Probe(posed, value, regulator, i))], effort);
        HoldMatrices? Measured(HoldMatrices? matrices, double[] rest) =>
            linear ? matrices : matrices?.Measure(plant, rest, predictor!);
        HoldTables tables = regulator is null
            ? HoldTables.Of(plant, value.Domain, nominal, null)
            : HoldTables.Of(plant, value.Domain, Measured(nominal, point!.State)!, rest =>
                Measured(HoldMatrices.At(plant, plant.OperatingPointAt(rest), value, endless), rest));
        return new HoldDesign(plant, value, tables, regulator is not null).Trace(predictor, effort);
    }

    /// <summary>The Jacobian of the rates at the equilibrium, or else in the middle; null where it is not finite.</summary>
    private static Matrix<double>? StiffPart(Plant plant)
    {
        int n = plant.DynamicStates;
        var model = new PlantGraph(plant);
        double[] point = [.. plant.Equilibrium ?? plant.Domain.CentrePoint(), .. plant.Trim];
        double[] entries =
            model.Graph.ToTape(point.Length, Derivatives.DenseJacobian(model.Graph, model.Dynamics[..n], n)).Evaluate(point);
        return entries.All(double.IsFinite) ? Matrix<double>.Build.DenseOfRowMajor(n, n, entries) : null;
    }

    /// <summary>A scattered state, led by about the control that it will be given.</summary>
    private static double[] Probe(Plant plant, IValueModel value, HoldMatrices? regulator, int index)
    {
        double[] x = plant.ScatteredState(index), u = new double[plant.Controls], costate = new double[x.Length];
        if (regulator is null || !value.IsSmooth)
        {
            value.Costates(x, costate);
            plant.Minimiser.Apply([.. x, .. costate], u);
            return [.. u, .. x];
        }

        double[] rest = plant.RestAt(x)!;
        Vector<double> push = regulator.Gain * Vector<double>.Build.Dense(plant.DynamicStates, a => x[a] - rest[a]);
        return [.. plant.Clip(plant.TrimAt(x).Select((trim, j) => trim - push[j])), .. x];
    }

    private HeldControl Trace(Tape? predictor, HoldEffort work)
    {
        (int all, int n, int m) = (_plant.States, _plant.DynamicStates, _plant.Controls);
        int[] x = _g.Inputs(0, all), departure = Departure(x), trim = _plant.RestAndTrimAt(_g, x)[all..];
        HoldRows rows = _tables.Emit(_g, x);
        int[] guess = Subtract(trim, Times(rows.Gain, departure));
        Tape? correction =
            _hasRegulator ? _g.ToTape(all, [_g.Scale(0.5, _g.Dot(departure, Times(rows.Correction, departure)))]) : null;
        List<int> probes = [];
        int[] Read(int[] at)
        {
            probes.AddRange(at);
            int[] read = _g.Inputs(probes.Count, all);
            return _plant.RotatedBy is { } storage ? Subtract(read, storage.Gradient(_g, at)) : read;
        }

        if (work.IsInformed)
        {
            int[] continuous = _g.Inline(_plant.Minimiser.Tape, [.. x, .. Read(x)]);
            int[] linear = Subtract(trim, Times(rows.UnheldGain, departure));
            guess = Subtract(guess, Times(rows.Damping, Subtract(linear, continuous)));
        }

        // The last control whose prediction was finite, and the gradient there.
        (int[] control, int[] last, int[] lastGradient, int[][] curvature) = (Clip(guess), Clip(guess), [], []);

        // The quadratic model about that control, for the limits. Without a prediction, it only asks to stay near the guess.
        int[] model = [.. guess, .. new int[m], .. rows.Effort.SelectMany(row => row)];
        for (int step = 0; step < work.Steps; step++)
        {
            int[] values = _g.Inline(predictor!, [.. control, .. x]), end = [.. values[..n], .. x[n..]];
            int[] costate = [.. Read(end).Zip(CorrectionSlope(end), _g.Add)];
            int[][] columns = [.. control.Select((_, j) => Enumerable.Range(0, n).Select(a => values[n + a * m + j]).ToArray())];
            int[] gradient = Subtract([.. values[^m..].Zip(Times(columns, costate), _g.Add)], Times(rows.Bias, departure));
            bool isLast = step == work.Steps - 1;
            curvature = step > 0 && isLast ? curvature : Curvature(rows.Effort, rows.Hessian, columns);
            int length = step == 0 ? _g.One : Length(Subtract(control, last), Subtract(gradient, lastGradient), curvature);
            (int[] next, int sound) = Step(control, [.. gradient.Select(slope => _g.Multiply(length, slope))], curvature);

            // A prediction that is not finite sends the control back: half way, or all the way at the last step.
            int[] Choose(int[] good, int[] bad) => [.. good.Zip(bad, (a, b) => _g.Apply(Op.Select, sound, a, b))];
            int[] back = isLast ? last : [.. control.Zip(last, (a, b) => a == b ? a : _g.Scale(0.5, _g.Add(a, b)))];
            (last, lastGradient) = step == 0 ? (control, gradient) : (Choose(control, last), Choose(gradient, lastGradient));
            model = Choose([.. control, .. gradient, .. curvature.SelectMany(row => row)], model);
            control = Choose(next, back);
        }

        ControlSearch? search = _plant.Limits is null ? null : HeldLimits.Trace(_plant, predictor!);
        int[] outputs = search is null ? control : Restated(model, Clip(_plant.Retract(_g, x, trim, control)));
        Tape program = _g.ToTape(all + probes.Count, [.. probes, .. outputs]);
        return new(program, probes.Count / all, correction, search);
    }

    /// <summary>A quadratic model, which is a control with the gradient and the curvature there, about another control.</summary>
    private int[] Restated(int[] model, int[] control)
    {
        int m = control.Length;
        int[] shift = Times([.. model[(2 * m)..].Chunk(m)], Subtract(control, model[..m]));
        return [.. control, .. model[m..(2 * m)].Zip(shift, _g.Add), .. model[(2 * m)..]];
    }

    /// <summary>M, from the columns of S.</summary>
    private int[][] Curvature(int[][] effort, int[][] hessian, int[][] columns)
    {
        int[][] bent = [.. columns.Select(column => Times(hessian, column))];
        int Entry(int i, int j) => i < j ? Entry(j, i) : _g.Add(effort[i][j], _g.Dot(columns[i], bent[j]));
        return [.. effort.Select((row, i) => row.Select((_, j) => Entry(i, j)).ToArray())];
    }

    /// <summary>The curvature that M expected along a move, over that which the change of the gradient showed.</summary>
    private int Length(int[] move, int[] change, int[][] curvature)
    {
        int expected = _g.Add(_g.Dot(move, Times(curvature, move)), _g.Constant(Tiny));
        int met = _g.Add(_g.Dot(move, change), _g.Constant(Tiny));
        return _g.Divide(expected, _g.Apply(Op.Max, met, _g.Scale(LeastCurvature, expected)));
    }

    private int[] Departure(int[] x)
    {
        int[] way = [.. _turns.Difference(_g, x, _plant.RestAndTrimAt(_g, x)).Take(_plant.DynamicStates)
            .Select((d, a) => _plant.SlowAxes.Contains(a) ? _g.Zero : d)];
        if (!_fades)
            return way;
        int[] scaled = [.. way.Select((d, a) => _g.Scale(1 / (FadeRadius * _plant.Domain.HalfWidth(a)), d))];
        int square = _g.Dot(scaled, scaled), fade = _g.Apply(Op.Max, _g.Subtract(_g.One, _g.Multiply(square, square)), _g.Zero);
        return [.. way.Select(d => _g.Multiply(_g.Multiply(fade, fade), d))];
    }

    /// <summary>
    /// The gradient of ½dᵀΔd, less the part that comes from the change of Δ or its fading, which is of higher order in d.
    /// </summary>
    private int[] CorrectionSlope(int[] x)
    {
        int[] pull = Times(_tables.EmitCorrection(_g, x), Departure(x));
        if (!_plant.HasConservedStates)
            return pull;
        int all = x.Length;
        int[] slope = Derivatives.Gradient(_g, _g.Dot(Departure(_g.Inputs(0, all)), _g.Inputs(all, pull.Length)), pull.Length);
        return _g.Inline(_g.ToTape(all + pull.Length, slope), [.. x, .. pull]);
    }

    /// <summary>
    /// The least of a quadratic within the bounds, nearly: Newton's step, clipped, then projected Gauss–Seidel sweeps. With it
    /// comes a number that is at least 0 only if the step was finite.
    /// </summary>
    private (int[] Control, int Sound) Step(int[] from, int[] gradient, int[][] curvature)
    {
        // A control that the cost presses on its bound at the equilibrium must not drag the others along.
        int Move(int j) => _g.Apply(Op.Abs, _g.Subtract(Clip(_g.Subtract(from[j], gradient[j]), j), from[j]));
        int[] free =
            [.. from.Select((_, j) => _pinned.Contains(j) ? _g.Apply(Op.Select, _g.Negate(Move(j)), _g.Zero, _g.One) : _g.One)];
        int[][] reduced = [.. curvature.Select((row, i) =>
            row.Select((entry, j) => i == j ? entry : _g.Multiply(_g.Multiply(free[i], free[j]), entry)).ToArray())];
        int[] newton = Elimination.Solve(_g, reduced, gradient), to = Clip(Subtract(from, newton));
        bool isBounded = _plant.Lower.Concat(_plant.Upper).Any(double.IsFinite);
        for (int k = 0; k < Sweeps * to.Length && to.Length > 1 && isBounded; k++)
        {
            int j = k % to.Length, slope = _g.Add(gradient[j], _g.Dot(curvature[j], Subtract(to, from)));
            to[j] = Clip(_g.Subtract(to[j], _g.Multiply(slope, _g.Divide(_g.One, curvature[j][j]))), j);
        }

        return (to, _g.Subtract(_g.Constant(Huge), _g.Sum(newton.Select(change => _g.Apply(Op.Abs, change)))));
    }

    private int[] Clip(int[] controls) => [.. controls.Select(Clip)];

    private int Clip(int control, int j) => _plant.Clip(_g, control, j);

    private int[] Subtract(int[] left, int[] right) => [.. left.Zip(right, _g.Subtract)];

    private int[] Times(int[][] rows, int[] vector) => [.. rows.Select(row => _g.Dot(row, vector))];
}
