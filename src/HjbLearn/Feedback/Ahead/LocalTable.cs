using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Ahead;

/// <summary>The <see cref="LocalMatrices"/> of every equilibrium, as expressions of the slow states.</summary>
internal sealed class LocalTable
{
    /// <summary>The gain is interpolated to this share of its size, in at most so many terms.</summary>
    private const double Tolerance = 3e-8;

    private const int MaxTerms = 400;

    /// <summary>The Hessian only sets the length of a step, so it may be this many times coarser.</summary>
    private const double Coarseness = 1e6;

    /// <summary>A table that is off by this much has met a pole, or cannot follow. It is then the nominal matrices.</summary>
    private const double Useless = 0.1;

    /// <summary>
    /// For a V with kinks the departure fades to 0 at this many half-widths, and so long before an angle's seam.
    /// </summary>
    private const double FadeRadius = 0.35;

    private readonly Plant _plant;
    private readonly IValueModel _value;
    private readonly SparseInterpolant _table;

    /// <param name="plant">The plant, with any economic cost rotated.</param>
    /// <param name="value">Its continuous value function.</param>
    /// <param name="isEndless">Whether that is the value of an infinite horizon.</param>
    /// <param name="isNominal">Whether the nominal equilibrium is to stand for all.</param>
    public LocalTable(Plant plant, IValueModel value, bool isEndless, bool isNominal = false)
    {
        LocalMatrices? regulator =
            plant.OperatingPoint is { Obstacles: [] } point && (isEndless || value.Domain.Contains(point.State))
            ? LocalMatrices.At(plant, point, value, isEndless)
            : null;
        (_plant, _value, HasRegulator) = (plant, value, regulator is not null);
        LocalMatrices nominal = regulator ?? LocalMatrices.Without(plant, value);
        double[]? Entries(int[] axes, double[] x) =>
            (axes.Length == 0 ? nominal
                : LocalMatrices.At(plant, plant.OperatingPointAt(plant.RestAlong(axes, x)), value, isEndless))?.Entries;

        // It follows as many of the slow states as it can: all, the parameters, or none.
        (int[] slow, double[] scales) = (HasRegulator && !isNominal ? plant.SlowAxes : [], Scales(nominal).Entries);
        _table = new[] { slow, [.. slow.Where(axis => axis >= plant.DynamicStates)], [] }.DistinctBy(axes => axes.Length)
            .Select(axes => SparseInterpolant.Of(value.Domain, axes, x => Entries(axes, x), scales, Tolerance, MaxTerms))
            .First(table => table?.Error < Useless || table?.Axes.Length == 0)!;
    }

    public bool HasRegulator { get; }

    /// <summary>From the state to what holding adds to the value; null where that is nothing.</summary>
    public Tape? Correction =>
        !HasRegulator || _plant.SampleTime is null ? null : Trace((g, x) => [g.Scale(0.5, g.Dot(Faded(g, x), Pull(g, x)))]);

    /// <summary>
    /// From the state to the held regulator's control, the squared distance from the equilibrium, and the Hessian.
    /// </summary>
    public Tape Local => Trace((g, x) =>
    {
        (int n, int[] way, int[][] rows) = (_plant.DynamicStates, Departure(g, x), Rows(g, x));
        return
        [
            .. _plant.RestAndTrimAt(g, x)[x.Length..].Zip(rows[n..^n], (trim, gain) => g.Subtract(trim, g.Dot(gain, way))),
            HasRegulator ? Square(g, way, 1) : g.One, .. rows[^n..].SelectMany(row => row),
        ];
    });

    /// <summary>The state less its equilibrium, which is 0 along the slow states.</summary>
    public int[] Departure(ExprGraph g, int[] x) =>
        [.. ((_value as WrappedModel)?.Turns ?? _plant.Turns).Difference(g, x, _plant.RestAndTrimAt(g, x)).Take(
            _plant.DynamicStates)
            .Select((d, a) => _plant.SlowAxes.Contains(a) ? g.Zero : d)];

    /// <summary>
    /// The gradient of ½dᵀΔd, less what comes of the change of Δ or of its fading, which is of higher order in d.
    /// </summary>
    public int[] CorrectionSlope(ExprGraph g, int[] x)
    {
        int[] pull = Pull(g, x);
        if (!_plant.HasConservedStates)
            return pull;
        int[] slope =
            Derivatives.Gradient(g, g.Dot(Departure(g, g.Inputs(0, x.Length)), g.Inputs(x.Length, pull.Length)), pull.Length);
        return g.Inline(g.ToTape(x.Length + pull.Length, slope), [.. x, .. pull]);
    }

    /// <summary>How far its held gain is from the regulator's at an equilibrium, beside its size.</summary>
    public Func<OperatingPoint, double> GainError()
    {
        (int n, Tape gains) = (_plant.DynamicStates,
            Trace((g, x) => [.. Rows(g, x)[_plant.DynamicStates..^_plant.DynamicStates].SelectMany(row => row)]));
        return point =>
        {
            if (point.HeldRegulator is not { } held)
                return 0;
            (double[] found, int[] fast) = (gains.Evaluate(point.State), point.Linearisation.Axes);
            Matrix<double> Across(Func<int, int, double> gain) =>
                Matrix<double>.Build.Dense(_plant.Controls, fast.Length, (j, i) => gain(j, fast[i]) / _plant.Push(j));
            double miss = Across((j, a) => found[j * n + a] * _plant.Units[a] - held.Gain[j, a]).FrobeniusNorm();
            return miss == 0 ? 0 : miss / Across((j, a) => held.Gain[j, a]).FrobeniusNorm();
        };
    }

    /// <summary>Each entry's scale is that which would matter beside W over the domain, or beside the control.</summary>
    private LocalMatrices Scales(LocalMatrices nominal)
    {
        double[] units = _plant.Units[.._plant.DynamicStates];
        double size =
            Math.Sqrt(units.Select((unit, a) => nominal.Hessian[a, a] * unit * unit).Max()) is > 0 and var root ? root : 1;
        double State(int a) => Math.Max(Math.Sqrt(Math.Abs(nominal.Hessian[a, a])), size / 1e3 / units[a]);
        double Push(int j) =>
            units.Select((_, a) => Math.Abs(nominal.Gain[j, a]) / State(a)).Max() is > 0 and var push ? push : 1;
        Matrix<double> form = Matrix<double>.Build.Dense(units.Length, units.Length, (a, b) => State(a) * State(b));
        return new(
            form, Matrix<double>.Build.Dense(_plant.Controls, units.Length, (j, a) => Push(j) * State(a)), Coarseness * form);
    }

    private Tape Trace(Func<ExprGraph, int[], int[]> outputs)
    {
        var g = new ExprGraph();
        return g.ToTape(_plant.States, outputs(g, g.Inputs(0, _plant.States)));
    }

    /// <summary>The rows of the three matrices. The table is not read beyond its box.</summary>
    private int[][] Rows(ExprGraph g, int[] point)
    {
        Box box = _value.Domain;
        int[] inside = [.. point.Select((x, a) => a >= _plant.DynamicStates ? x
            : g.Apply(Op.Min, g.Apply(Op.Max, x, g.Constant(box.Lower[a])), g.Constant(box.Upper[a])))];
        return [.. _table.Emit(g, inside).Chunk(_plant.DynamicStates)];
    }

    /// <summary>Δd.</summary>
    private int[] Pull(ExprGraph g, int[] x) =>
        Faded(g, x) is var way ? [.. Rows(g, x)[.._plant.DynamicStates].Select(row => g.Dot(row, way))] : [];

    private int Square(ExprGraph g, int[] way, double radius) =>
        g.Sum(way.Select((d, a) => g.Scale(1 / (radius * _plant.Domain.HalfWidth(a)), d)).Select(d => g.Multiply(d, d)));

    /// <summary>A V with kinks is nothing like the regulator's further out, so there it gets no correction.</summary>
    private int[] Faded(ExprGraph g, int[] x)
    {
        int[] way = Departure(g, x);
        int square = Square(g, way, FadeRadius), fade = g.Apply(Op.Max, g.Subtract(g.One, g.Multiply(square, square)), g.Zero);
        return _value.IsSmooth ? way : [.. way.Select(d => g.Multiply(g.Multiply(fade, fade), d))];
    }
}
