using System.Collections.Immutable;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>A state with the value there and, where known, its gradient and Hessian. Immutable; every number is finite.</summary>
public sealed class Sample
{
    // Rounding and finite differences leave a Hessian less lopsided than this, relative to its largest entry;
    // a matrix with only one triangle filled is far more so.
    internal const double SymmetryTolerance = 1e-6;

    private readonly SampleOrigin? _origin;

    /// <summary>Creates a sample from copies of its arguments.</summary>
    /// <param name="state">The state x.</param>
    /// <param name="value">The value V(x).</param>
    /// <param name="gradient">The gradient of V at x; empty where unknown.</param>
    /// <param name="hessian">The Hessian of V at x, symmetric to 1e-6 of its largest entry; null where unknown.</param>
    /// <exception cref="ArgumentException">
    /// A number is not finite, the sizes disagree, or the Hessian is not symmetric.
    /// </exception>
    public Sample(
        ReadOnlySpan<double> state, double value, ReadOnlySpan<double> gradient = default, Matrix<double>? hessian = null)
    {
        if (state.IsEmpty)
            throw new ArgumentException("state must have at least one entry, but is empty.", nameof(state));
        Guard.Finite(state);
        if (!gradient.IsEmpty)
            Guard.Vector(gradient, state.Length);

        State = [.. state];
        Value = Guard.Finite(value);
        Gradient = [.. gradient];
        PackedHessian = hessian is null ? [] : Pack(hessian, state.Length);
    }

    /// <summary>Takes ownership of arrays that the caller has checked.</summary>
    internal Sample(
        ImmutableArray<double> state, double value, ImmutableArray<double> gradient, ImmutableArray<double> packedHessian,
        SampleOrigin? origin = null)
    {
        _origin = origin;
        State = state;
        Value = value;
        Gradient = gradient.IsDefault ? [] : gradient;
        PackedHessian = packedHessian.IsDefault ? [] : packedHessian;
    }

    /// <summary>The state x.</summary>
    public ImmutableArray<double> State { get; }

    /// <summary>The value V(x).</summary>
    public double Value { get; }

    /// <summary>The gradient of V at x; empty where unknown.</summary>
    public ImmutableArray<double> Gradient { get; }

    /// <summary>A copy of the Hessian of V at x; null where it is unknown, or known along some directions only.</summary>
    public Matrix<double>? Hessian =>
        PackedHessian.IsEmpty ? null : PackedSymmetric.ToMatrix(PackedHessian.AsSpan(), State.Length);

    /// <summary>
    /// A copy of the directions along which the Hessian is known, as columns; null where it is known whole, or not at all.
    /// </summary>
    public Matrix<double>? HessianDirections =>
        Directional is null ? null : DirectionalHessian.ToMatrix(Directional.Directions, State.Length);

    /// <summary>A copy of the Hessian times <see cref="HessianDirections"/>; null where that is.</summary>
    public Matrix<double>? HessianProducts =>
        Directional is null ? null : DirectionalHessian.ToMatrix(Directional.Products, State.Length);

    /// <summary>
    /// The number of the trajectory that the sample lies on. No validation puts one trajectory on both its sides. A sample that
    /// is given none is a start, and is numbered after its state.
    /// </summary>
    public long Trajectory => Origin.Trajectory;

    /// <summary>The time along that trajectory; 0 at its start.</summary>
    public double Time => _origin?.Time ?? 0;

    /// <summary>The Hessian's upper triangle by rows; empty where unknown.</summary>
    internal ImmutableArray<double> PackedHessian { get; }

    /// <summary>Null unless the Hessian is known along some directions, in place of <see cref="PackedHessian"/>.</summary>
    internal DirectionalHessian? Directional { get; init; }

    /// <summary>Whether it is known whole or along some directions.</summary>
    internal bool HasHessian => !PackedHessian.IsEmpty || Directional is not null;

    internal SampleOrigin Origin => _origin ?? SampleOrigin.OfStart(State.AsSpan());

    /// <summary>Returns this sample as one of several along a trajectory.</summary>
    /// <param name="trajectory">A number of at most fifteen digits that they share, and no other trajectory has.</param>
    /// <param name="time">The time along it; 0 at its start.</param>
    /// <exception cref="ArgumentOutOfRangeException">A number is negative or too large.</exception>
    public Sample OnTrajectory(long trajectory, double time) => SampleOrigin.IsTrajectory(trajectory)
        ? From(new(trajectory, Guard.NonNegative(time)))
        : throw new ArgumentOutOfRangeException(
            nameof(trajectory), $"trajectory must be from 0 to {SampleOrigin.MaxTrajectory}, but is {trajectory}.");

    /// <summary>Returns this sample with a Hessian that is known along some directions only, in place of any other.</summary>
    /// <param name="directions">A column for each direction, and no more of them than there are states.</param>
    /// <param name="products">The Hessian times the directions.</param>
    /// <exception cref="ArgumentException">A number is not finite, or the sizes disagree.</exception>
    public Sample WithHessianAlong(Matrix<double> directions, Matrix<double> products)
    {
        ArgumentNullException.ThrowIfNull(directions);
        ArgumentNullException.ThrowIfNull(products);
        (int n, int count) = (State.Length, directions.ColumnCount);
        if (directions.RowCount != n || count < 1 || count > n)
        {
            throw new ArgumentException(
                $"directions must have {n} rows to match the state, and a column for each of 1 to {n} directions, but is " +
                $"{directions.RowCount} by {count}.",
                nameof(directions));
        }

        if (products.RowCount != n || products.ColumnCount != count)
        {
            throw new ArgumentException(
                $"products must be {n} by {count} to match directions, but is {products.RowCount} by {products.ColumnCount}.",
                nameof(products));
        }

        Guard.Finite(directions.ToColumnMajorArray(), nameof(directions));
        Guard.Finite(products.ToColumnMajorArray(), nameof(products));
        return With(DirectionalHessian.Of(directions, products));
    }

    /// <inheritdoc/>
    public override string ToString() => $"V{Show.Vector(State.AsSpan())} = {Show.Number(Value)}";

    internal static Sample Along(TimedLabel label, long trajectory) =>
        new([.. label.State], label.Value, [.. label.Gradient], [.. label.PackedHessian], new(trajectory, label.Time));

    internal Sample WithoutHessian() => HasHessian ? With(null) : this;

    /// <summary>This sample with no whole Hessian.</summary>
    internal Sample With(DirectionalHessian? hessian) => new(State, Value, Gradient, [], _origin) { Directional = hessian };

    /// <summary>This sample with its whole Hessian cut down to so many directions; as it is for none.</summary>
    internal Sample WithDirections(int? count, Plant plant) => count is { } kept && !PackedHessian.IsEmpty
        ? With(DirectionalHessian.Leading(PackedHessian.AsSpan(), kept, plant))
        : this;

    internal Sample From(SampleOrigin origin) => new(State, Value, Gradient, PackedHessian, origin) { Directional = Directional };

    internal Sample On(Turns turns) =>
        new([.. turns.Wrap(State.AsSpan())], Value, Gradient, PackedHessian, Origin) { Directional = Directional };

    private static ImmutableArray<double> Pack(Matrix<double> hessian, int n)
    {
        if (hessian.RowCount != n || hessian.ColumnCount != n)
        {
            throw new ArgumentException(
                $"hessian must be {n} by {n} to match the state, but is {hessian.RowCount} by {hessian.ColumnCount}.",
                nameof(hessian));
        }

        double[] full = hessian.ToRowMajorArray();
        int bad = Array.FindIndex(full, entry => !double.IsFinite(entry));
        if (bad >= 0)
        {
            throw new ArgumentException(
                $"hessian must be finite, but hessian[{bad / n}, {bad % n}] is {Show.Number(full[bad])}. " +
                "Pass null if it is unknown.",
                nameof(hessian));
        }

        double allowed = SymmetryTolerance * full.Max(Math.Abs);
        for (int i = 0; i < n; i++)
        {
            for (int j = i + 1; j < n; j++)
            {
                if (Math.Abs(full[i * n + j] - full[j * n + i]) > allowed)
                {
                    throw new ArgumentException(
                        $"hessian must be symmetric, but hessian[{i}, {j}] is {Show.Number(full[i * n + j])} and " +
                        $"hessian[{j}, {i}] is {Show.Number(full[j * n + i])}. " +
                        "Fill both triangles; if they differ by noise, pass their mean.",
                        nameof(hessian));
                }
            }
        }

        return [.. PackedSymmetric.FromFull(full, n)];
    }
}
