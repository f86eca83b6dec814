using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Fitting.Projected;

/// <summary>Learns the directions along which V is no quadratic, the most important first.</summary>
/// <remarks>
/// Let ρ and R be the gradient and the Hessian of the <see cref="Remainder"/>. If that is W(Uᵀd), then ρ and every Rv lie in the
/// span of U. So U is taken as the leading eigenvectors of Σρρᵀ + ΣRCR, each sum scaled to a trace of 1, where C is the second
/// moment of the departures. The first sum is the active subspace of Constantine, Dow and Wang (2014). The second gives many
/// directions for each sample, and turns them so that few interact: that helps even where none can be dropped.
/// </remarks>
/// <param name="Axes">The directions, as orthonormal columns, with nothing in the slow states.</param>
/// <param name="Weights">Their eigenvalues.</param>
internal sealed record LearnedAxes(Matrix<double> Axes, double[] Weights)
{
    /// <summary>
    /// Beyond this the quartic terms alone are twice what a fit can afford, and each further one makes it worse.
    /// </summary>
    public const int MaxCount = 20;

    /// <summary>The second sum takes so many Hessians, each along so many of the departures' principal axes.</summary>
    private const int MaxHessians = 128, PrincipalAxes = 16;

    public int Count => Weights.Length;

    /// <param name="remainder">The quadratic.</param>
    /// <param name="samples">In its chart. Some must have gradients.</param>
    /// <param name="workers">The threads.</param>
    public static LearnedAxes Learn(Remainder remainder, Sample[] samples, Workers workers)
    {
        int n = remainder.Widths.Length;
        int[] fast = [.. Enumerable.Range(0, n).Except(remainder.SlowAxes)];
        Matrix<double> Fast(Matrix<double> rows) =>
            Matrix<double>.Build.Dense(fast.Length, rows.ColumnCount, (i, j) => rows[fast[i], j]);
        Matrix<double> Whole(Matrix<double> rows) => Matrix<double>.Build.DenseOfRowVectors(Enumerable.Range(0, n).Select(a =>
            Array.BinarySearch(fast, a) is >= 0 and int i ? rows.Row(i) : Vector<double>.Build.Dense(rows.ColumnCount)));
        Matrix<double> Moment(Matrix<double> columns)
        {
            Matrix<double> part = Fast(columns);
            part = Vectors.Norm(part.AsColumnMajorArray()) is > 0 and var size ? part / size : part;
            return part.Times(part.Transpose());
        }

        Sample[] sloped = [.. samples.Where(sample => !sample.Gradient.IsEmpty)], bent = [.. samples.Where(s => s.HasHessian)];
        Matrix<double> departures = remainder.Departures(sloped);
        Matrix<double> moment = Moment(remainder.Gradients(sloped) - remainder.Slopes(departures));
        if (bent.Length > 0)
        {
            LearnedAxes principal = Leading(Moment(departures), PrincipalAxes);
            Matrix<double> spread = Whole(principal.Axes).MapIndexed((_, j, entry) => entry * Math.Sqrt(principal.Weights[j]));
            Matrix<double> quadratic = remainder.Hessian.Times(spread);
            Sample[] chosen =
                [.. bent.Index().OrderBy(each => PositionHash.Bits(-5, each.Index)).Take(MaxHessians).Select(each => each.Item)];
            double[] columns = [.. workers.Map(chosen, sample => remainder.Times(sample, spread, quadratic)!.ToColumnMajorArray())
                .SelectMany(block => block)];
            moment += Moment(Matrix<double>.Build.Dense(n, columns.Length / n, columns));
        }

        if (!moment.Enumerate().All(double.IsFinite))
            throw DesignMatrix.Overflow();
        LearnedAxes leading = Leading(moment, MaxCount);
        return leading with { Axes = Whole(leading.Axes) };
    }

    public LearnedAxes Take(int count) => new(Axes.SubMatrix(0, Axes.RowCount, 0, count), Weights[..count]);

    /// <summary>
    /// The relative gradient error at some samples that no polynomial can remove, for each number of coordinates from 0.
    /// </summary>
    public double[] Floors(Remainder remainder, Sample[] samples)
    {
        Sample[] sloped = [.. samples.Where(sample => !sample.Gradient.IsEmpty)];
        Matrix<double> gradients = remainder.Gradients(sloped), left = gradients - remainder.Slopes(remainder.Departures(sloped));
        left.ClearRows(remainder.SlowAxes);
        double size = Math.Max(Vectors.Norm(gradients.AsColumnMajorArray()), double.Epsilon);
        List<double> floors = [Vectors.Norm(left.AsColumnMajorArray()) / size];
        foreach (Vector<double> axis in Axes.EnumerateColumns())
        {
            left -= axis.OuterProduct(left.TransposeThisAndMultiply(axis));
            floors.Add(Vectors.Norm(left.AsColumnMajorArray()) / size);
        }

        return [.. floors];
    }

    private static LearnedAxes Leading(Matrix<double> moment, int most)
    {
        Matrix<double> axes = LeadingEigenvectors.Of(moment, Math.Min(most, moment.RowCount));
        return new(axes, [.. axes.PointwiseMultiply(moment.Times(axes)).ColumnSums().Select(Math.Abs)]);
    }
}
