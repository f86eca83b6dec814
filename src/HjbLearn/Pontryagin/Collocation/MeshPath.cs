using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HjbLearn.Pontryagin.Collocation;

/// <summary>
/// A trajectory on a mesh: one point (see <see cref="ScaledModel"/>) for the start, then one for each stage of each interval. The
/// last stage of an interval is the node that starts the next. Mutable, and keeps its arrays when it is reshaped.
/// </summary>
internal sealed class MeshPath(ScaledModel model)
{
    /// <summary>Movement below this, beside the state itself, is round-off.</summary>
    public const double Noise = 1e-13;

    private readonly double[] _weights = new double[model.Plant.Discount > 0 ? RadauScheme.MaxStages : 0];

    public ScaledModel Model { get; } = model;

    public RadauScheme Scheme { get; private set; } = RadauScheme.With(1);

    public int Intervals { get; private set; }

    /// <summary>The nodes, from 0 to the horizon; the array may be longer.</summary>
    public double[] Times { get; private set; } = [];

    /// <summary>The points, one after another; the array may be longer.</summary>
    public double[] Data { get; private set; } = [];

    /// <summary>Where the path is heading. Over an infinite horizon its regulator gives the terminal cost.</summary>
    public SteadyState Target { get; set; } = null!;

    public double Horizon => Times[Intervals];

    /// <summary>The number of points after the start.</summary>
    public int StageCount => Intervals * Scheme.Stages;

    public Span<double> Start => Point(0);

    public Span<double> End => Point(StageCount);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Point(int index) => Data.AsSpan(index * Model.PointLength, Model.PointLength);

    /// <summary>Stage -1 is the interval's left node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Stage(int interval, int stage) => Point(interval * Scheme.Stages + stage + 1);

    public Span<double> Modes(int interval) => Stage(interval, 0)[Model.KinkModes..];

    /// <summary>How far the model's kinks and roots are rounded off on this path, as a share of their range.</summary>
    public double Smoothing => Data[Model.Smoothing];

    /// <summary>How far the limits may be passed on this path; 0 on a guess, and where there are none.</summary>
    public double Softness => Data[Model.Softness];

    /// <summary>
    /// The narrowest width over which the model has been rounded off, and so within which its expansions hold; else 1.
    /// </summary>
    public double Width =>
        Math.Min(Smoothing > 0 ? Smoothing : 1, Softness > 0 && Model.Penalty!.Paid(this) > 0 ? Softness : 1);

    /// <summary>
    /// Whether the <see cref="ControlConstraints"/> give the controls, and not a penalty, a barrier or the modes.
    /// </summary>
    public bool IsSettled { get; private set; }

    /// <summary>The weight of a barrier that stands for the control bounds on this path; 0 where its modes hold them.</summary>
    public double Barrier { get; set; }

    /// <summary>
    /// Whether a moving mesh must keep its horizon. A barrier adds a constant to the cost, and would stretch an endless one.
    /// </summary>
    public bool HasFixedHorizon => !Model.IsInfinite || Barrier > 0;

    /// <summary>Whether neither smoothing nor a barrier rounds off the switches of the controls on this path.</summary>
    public bool IsSharp => Smoothing == 0 && Barrier == 0;

    /// <summary>Whether a kink is left sharp on this path, and so needs a node on each crossing.</summary>
    public bool HasSharpKinks => Smoothing == 0 ? Model.KinkCount > 0 : Model.IsCut.Contains(true);

    /// <summary>Whether a control jumps across each <see cref="ControlGap"/> that it meets on this path, at a node.</summary>
    public bool HasJumps => Smoothing == 0 && Model.Gaps.Length > 0;

    /// <summary>The least of the <see cref="Kinks.Radicands"/> on this path; infinite where there are none.</summary>
    public double LeastRadicand()
    {
        Span<double> radicands = stackalloc double[Model.RadicandCount];
        double least = double.PositiveInfinity;
        for (int index = 1; index <= StageCount && !radicands.IsEmpty; index++)
        {
            Model.Radicands!(in Point(index)[0], ref radicands[0]);
            foreach (double radicand in radicands)
                least = double.MinNumber(least, radicand);
        }

        return least;
    }

    public void Smooth(double smoothing) => Fill(Model.Smoothing, smoothing);

    public void Soften(double softness) => Fill(Model.Softness, softness);

    /// <summary>Gives every stage the control of its state and costate, where a constraint reads a control.</summary>
    public void Settle()
    {
        IsSettled = Model.Constraints is not null;
        for (int index = 1; IsSettled && index <= StageCount; index++)
        {
            Point(index)[Model.ControlModes..].Clear();
            Model.Constraints!.Settle(Point(index));
        }
    }

    /// <summary>Frees the controls again, for a descent.</summary>
    public void Release()
    {
        for (int index = 0; IsSettled && index <= StageCount; index++)
            Point(index)[Model.Multipliers..Model.Smoothing].Clear();
        IsSettled = false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Step(int interval) => Times[interval + 1] - Times[interval];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double StageTime(int interval, int stage) => Times[interval] + Scheme.Nodes[stage] * Step(interval);

    /// <summary>
    /// An interval's quadrature weights, until the next call. Under a discount they are in the values of its end, as the cost to
    /// go from there is: bᵢ exp(ρ(1 - cᵢ)h).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double[] Weights(int interval) => _weights.Length == 0 ? Scheme.Weights : DiscountedWeights(interval);

    /// <summary>What a cost at a node is weighted by.</summary>
    public double WeightAt(int node) => Model.Plant.WeightAfter(Times[node]);

    /// <summary>Takes a new mesh, and leaves the points undefined.</summary>
    public void Reshape(ReadOnlySpan<double> times, RadauScheme scheme)
    {
        (Scheme, Intervals) = (scheme, times.Length - 1);
        if (Times.Length < times.Length)
            Times = new double[times.Length];
        if (Data.Length < (StageCount + 1) * Model.PointLength)
            Data = new double[(StageCount + 1) * Model.PointLength];
        times.CopyTo(Times);
    }

    public void CopyFrom(MeshPath source)
    {
        Reshape(source.Times.AsSpan(0, source.Intervals + 1), source.Scheme);
        source.Data.AsSpan(0, (StageCount + 1) * Model.PointLength).CopyTo(Data);
        (Target, Barrier, IsSettled) = (source.Target, source.Barrier, source.IsSettled);
    }

    public MeshPath Clone()
    {
        var clone = new MeshPath(Model);
        clone.CopyFrom(this);
        return clone;
    }

    /// <summary>Becomes another path on a new mesh. Time past the other's horizon is spent at the target.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Resample(MeshPath source, ReadOnlySpan<double> times, RadauScheme scheme)
    {
        Reshape(times, scheme);
        (Target, Barrier, IsSettled) = (source.Target, source.Barrier, source.IsSettled);
        source.Start.CopyTo(Start);
        (double[] nodes, double[] before) = (scheme.Nodes, source.Times);
        for (int k = 0, from = 0, point = 1; k < Intervals; k++)
        {
            (double left, double right) = (Times[k], Times[k + 1]);
            for (int i = 0; i < nodes.Length; i++, point++)
            {
                double t = i == nodes.Length - 1 ? right : left + nodes[i] * (right - left);
                while (from < source.Intervals && t > before[from + 1])
                    from++;
                if (from == source.Intervals)
                    Target.RestFrom(source.End).CopyTo(Point(point));
                else
                    source.Interpolate(from, (t - before[from]) / source.Step(from), Point(point));
            }
        }

        if (source.Smoothing > 0)
            Smooth(source.Smoothing);
        if (source.Softness > 0)
            Soften(source.Softness);
    }

    public int IntervalAt(double time)
    {
        int found = Array.BinarySearch(Times, 0, Intervals, time);
        return Math.Max(found >= 0 ? found : ~found - 1, 0);
    }

    public void Interpolate(double time, Span<double> point)
    {
        int k = IntervalAt(time);
        Interpolate(k, (time - Times[k]) / Step(k), point);
    }

    /// <summary>The point a fraction of the way through an interval, with that interval's modes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public unsafe void Interpolate(int interval, double fraction, Span<double> point)
    {
        nint s = Scheme.Stages, n = Model.States, costate = Model.Costate, unknowns = Model.Unknowns, length = Model.PointLength;
        Unsafe.SkipInit(out StageWeights room);
        double* basis = (double*)&room, weights = basis + s;
        double lift = Scheme.Interpolation(fraction, basis, weights);
        bool lifts = interval + 1 < Intervals;
        fixed (double* left = Stage(interval, -1), result = point[..(int)length], atStart = Scheme.AtStart)
        {
            // Each part runs over into the next, which then overwrites it. Three or more entries follow the costate.
            double* stages = left + length;
            for (nint a = 0; a < n; a += Vector256<double>.Count)
            {
                Vector256<double> origin = Vector256.Load(left + a), sum = default;
                double* stage = stages + a;
                for (nint i = 0; i < s; i++, stage += length)
                    sum = Vector256.MultiplyAddEstimate(Vector256.Create(weights[i]), Vector256.Load(stage) - origin, sum);
                (origin + sum).Store(result + a);
            }

            for (nint a = n; a < costate; a += Vector256<double>.Count)
                WeighFour(basis, stages + a, s, length).Store(result + a);
            for (nint a = costate; a < unknowns; a += Vector256<double>.Count)
            {
                double* next = stages + s * length + a;
                Vector256<double> jump = lifts ? WeighFour(atStart, next, s, length) - Vector256.Load(next - length) : default;
                (WeighFour(basis, stages + a, s, length) + lift * jump).Store(result + a);
            }

            for (nint a = unknowns; a < length; a++)
                result[a] = stages[a];
        }
    }

    /// <summary>Extrapolates one component of an interval's stages back to its left node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public unsafe double AtLeftNode(int interval, int component)
    {
        double sum = 0;
        fixed (double* stages = &Stage(interval, 0)[component], atStart = Scheme.AtStart)
        {
            for (nint i = 0, s = Scheme.Stages, length = Model.PointLength; i < s; i++)
                sum += atStart[i] * stages[i * length];
        }

        return sum;
    }

    /// <summary>The largest distance of a state from its final value.</summary>
    public double Amplitude(int state) => Extent(state, End[state]);

    /// <summary>The largest amplitude of any state.</summary>
    public double Amplitude()
    {
        double amplitude = 0;
        for (int a = 0; a < Model.States; a++)
            amplitude = Math.Max(amplitude, Amplitude(a));
        return amplitude;
    }

    /// <summary>
    /// Whether an endless path has come within a share of its own amplitude, or of the domain, of its target, or to where the
    /// regulator is exact.
    /// </summary>
    public bool HasArrived(double share) =>
        !Model.IsInfinite || Target.Distance(End, Model.States) <= share * Math.Min(1, Amplitude())
            + Noise * (1 + Vectors.Norm(End[..Model.States])) || Target.IsLinearFrom(Model, End);

    /// <summary>The largest distance of a component from a value, over the stages and, for a state, the start.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Extent(int component, double centre = 0)
    {
        double extent = 0;
        double[] data = Data;
        int length = Model.PointLength, end = (StageCount + 1) * length;
        for (int i = component < Model.States ? component : component + length; i < end; i += length)
            extent = double.MaxNative(extent, Math.Abs(data[i] - centre));
        return extent;
    }

    private double[] DiscountedWeights(int interval)
    {
        for (int i = 0; i < Scheme.Stages; i++)
            _weights[i] = Scheme.Weights[i] * Model.Plant.WeightAfter((Scheme.Nodes[i] - 1) * Step(interval));
        return _weights;
    }

    private void Fill(int component, double value)
    {
        for (int index = 0; index <= StageCount; index++)
            Point(index)[component] = value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static unsafe Vector256<double> WeighFour(double* weights, double* values, nint count, nint stride)
    {
        Vector256<double> sum = default;
        for (nint i = 0; i < count; i++, values += stride)
            sum = Vector256.MultiplyAddEstimate(Vector256.Create(weights[i]), Vector256.Load(values), sum);
        return sum;
    }

    /// <summary>Room for two weights of each stage.</summary>
    [InlineArray(2 * RadauScheme.MaxStages)]
    private struct StageWeights
    {
        private double _first;
    }
}
