using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Projected;

/// <summary>The coordinates z = Ud of a <see cref="ProjectedModel"/>, where d is the state less an origin.</summary>
/// <param name="Origin">It is 0 along the slow states.</param>
/// <param name="Axes">U, by rows.</param>
/// <param name="SlowCount">How many of the coordinates, the last, are slow states as they are.</param>
/// <param name="Chart">Where the equilibrium moves with the slow states, it is taken from the state first.</param>
internal sealed record Frame(double[] Origin, double[] Axes, int SlowCount, Chart? Chart)
{
    public int Count => Axes.Length / Origin.Length;

    /// <summary>The first rows and columns of a matrix that is stored by rows of a given width.</summary>
    public static double[] Corner(double[] matrix, int width, int rows, int columns) =>
        [.. matrix.Chunk(width).Take(rows).SelectMany(row => row[..columns])];

    public Matrix<double> Matrix() => Matrix<double>.Build.DenseOfRowMajor(Count, Origin.Length, Axes);

    /// <summary>Writes d and z, neither of which may overlap the state.</summary>
    public void Map(ReadOnlySpan<double> x, Span<double> d, Span<double> z)
    {
        if (Chart is null)
            x.CopyTo(d);
        else
            Chart.Map(x, d);
        Vectors.AddScaled(-1, Origin, d);
        for (int j = 0; j < z.Length; j++)
            z[j] = Vectors.Dot(Axes.AsSpan(j * d.Length, d.Length), d);
    }

    /// <summary>Writes the call from a point of the chart to d. An origin at 0, as most are, needs none.</summary>
    public Cells Departure(Code code, Cells point)
    {
        if (Origin.All(entry => entry == 0))
            return point;
        var shift = new Code("depart", "The departure from an origin.");
        Cells x = shift.Input("x", point.Length), d = shift.Output("d", point.Length), origin = shift.Table("origin", Origin);
        d.Set(a => x[a] - origin[a]);
        return code.Result("departure", shift.Build(), point);
    }

    public double[] Coordinates(ReadOnlySpan<double> x)
    {
        var z = new double[Count];
        Map(x, new double[x.Length], z);
        return z;
    }

    /// <summary>The frame of a plant whose parameters were fixed. Without conserved states its chart is a mere shift.</summary>
    public Frame Within(Plant plant, Box domain)
    {
        int n = plant.States, gone = Origin.Length - n;
        bool shifts = Chart is not null && plant.Family is null;
        return new(
            [.. Origin[..n].Select((origin, a) => shifts ? origin + plant.Equilibrium![a] : origin)],
            Corner(Axes, Origin.Length, Count - gone, n), SlowCount - gone, Chart is null || shifts ? null : new(plant, domain));
    }
}
