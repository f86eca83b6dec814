using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Fitting.Projected;

/// <summary>
/// What samples have beyond a quadratic, in half-widths of the domain: the part of V that coordinates are learned for. The
/// quadratic has no part in the slow states. Immutable and thread-safe.
/// </summary>
internal sealed class Remainder
{
    /// <param name="plant">The problem.</param>
    /// <param name="chart">The coordinates that follow its equilibria, if they are to be followed.</param>
    /// <param name="centre">The label of the equilibrium; null to take the mean of the samples.</param>
    /// <param name="samples">The samples, in the chart.</param>
    public Remainder(Plant plant, Chart? chart, Sample? centre, Sample[] samples)
    {
        int n = plant.States;
        (Chart, SlowAxes) = (chart, plant.SlowAxes);
        Widths = [.. Enumerable.Range(0, n).Select(plant.Domain.HalfWidth)];
        Sample[] sources = centre is null ? samples : [chart?.Map(centre) ?? centre];
        double[] Mean(Func<Sample, IReadOnlyList<double>> part, int length)
        {
            IReadOnlyList<double>[] known = [.. sources.Select(part).Where(entries => entries.Count > 0)];
            return [.. Enumerable.Range(0, length).Select(i => known.Sum(entries => entries[i] / known.Length))];
        }

        double[] fast = [.. Widths.Select((width, a) => SlowAxes.Contains(a) ? 0 : width)];
        Origin = [.. Mean(sample => sample.State, n).Select((x, a) => fast[a] == 0 ? 0 : x)];
        Value = sources.Average(sample => sample.Value);
        Slope = Vector<double>.Build.Dense([.. Mean(sample => sample.Gradient, n).Select((slope, a) => slope * fast[a])]);
        Hessian = PackedSymmetric.ToMatrix(Mean(sample => sample.PackedHessian, PackedSymmetric.Length(n)), n)
            .MapIndexed((i, j, entry) => entry * fast[i] * fast[j]);
    }

    public Chart? Chart { get; }

    public int[] SlowAxes { get; }

    /// <summary>The unit of each state.</summary>
    public double[] Widths { get; }

    /// <summary>The point that the quadratic is expanded about, in the user's units.</summary>
    public double[] Origin { get; }

    public double Value { get; }

    public Vector<double> Slope { get; }

    public Matrix<double> Hessian { get; }

    /// <summary>The departure of each sample from the origin, as a column.</summary>
    public Matrix<double> Departures(Sample[] samples) =>
        Matrix<double>.Build.Dense(Widths.Length, samples.Length, (a, s) => (samples[s].State[a] - Origin[a]) / Widths[a]);

    /// <summary>The gradient of each, or zeros where it has none.</summary>
    public Matrix<double> Gradients(Sample[] samples) => Matrix<double>.Build.Dense(
        Widths.Length, samples.Length, (a, s) => samples[s].Gradient.IsEmpty ? 0 : samples[s].Gradient[a] * Widths[a]);

    /// <summary>The quadratic's gradient at some departures.</summary>
    public Matrix<double> Slopes(Matrix<double> departures) =>
        Hessian.Times(departures).MapIndexed((a, _, entry) => entry + Slope[a], Zeros.Include);

    /// <summary>The remainder's Hessian R at a sample, times some vectors; null where it has none.</summary>
    /// <remarks>
    /// Known along orthonormal directions D only, R is taken as RDDᵀ + DDᵀR − DDᵀRDDᵀ. That lacks just its part between two
    /// other directions, so it serves for vectors that lie mostly in D's span.
    /// </remarks>
    /// <param name="sample">The sample.</param>
    /// <param name="vectors">The vectors, as columns.</param>
    /// <param name="bent">The quadratic's Hessian times those.</param>
    /// <param name="weights">How much it matters that each lies in that span; null if it does not.</param>
    public Matrix<double>? Times(Sample sample, Matrix<double> vectors, Matrix<double> bent, double[]? weights = null)
    {
        // The most that the vectors may have outside the span, in weighted squares. That much of R may then be lost.
        const double MaxOutside = 0.05;
        Matrix<double> Stretch(Matrix<double> columns) => columns.MapIndexed((a, _, entry) => entry * Widths[a]);
        if (sample.Hessian is { } whole)
            return Stretch(whole.Times(Stretch(vectors))) - bent;
        if (sample.HessianDirections is not { } known)
            return null;

        (Matrix<double> d, Matrix<double> combination) =
            LeadingEigenvectors.Orthonormal(known.MapIndexed((a, _, entry) => entry / Widths[a]), complete: false);
        Matrix<double> inside = d.Transpose().Times(vectors), outside = vectors - d.Times(inside);
        if (weights?.Select((weight, j) => weight * Math.Pow(outside.Column(j).L2Norm(), 2)).Sum() > MaxOutside * weights?.Sum())
            return null;
        Matrix<double> products = Stretch(sample.HessianProducts!).Times(combination) - Hessian.Times(d);
        return products.Times(inside) + d.Times(products.Transpose().Times(outside));
    }
}
