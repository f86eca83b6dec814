using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>
/// A value function with kinks: local pieces, which give way to a quadratic near the equilibrium. The value, the gradient and the
/// Hessian are each a blend of the pieces' own, and so are each other's derivatives only to within their errors.
/// </summary>
/// <param name="Table">The pieces.</param>
/// <param name="Home">Null where there is no equilibrium to hold.</param>
/// <param name="Domain">The box that holds the labels.</param>
/// <param name="Continuation">For the states beyond it: see <see cref="Beyond"/>.</param>
internal sealed record PieceModel(PieceTable Table, Home? Home, Box Domain, LinearContinuation Continuation) : IValueModel
{
    /// <summary>The pieces' last inputs, where those are parameters that have been fixed.</summary>
    public double[] Fixed { get; init; } = [];

    /// <summary>The quadratic, or else 0.</summary>
    public Polynomial Polynomial { get; } =
        Home?.Quadratic.Polynomial ?? new(IndexSet.TotalDegree(Domain.Dimension, 0), Domain, 0, [0], byMean: true);

    public bool IsSmooth => false;

    /// <summary>The box beyond which a state is held back: the domain, but without end along an axis that repeats.</summary>
    public static Box Beyond(Box domain, double[] periods)
    {
        const double Turns = 1e6;
        return new(
            [.. domain.Lower.Select((x, a) => x - Turns * periods[a])],
            [.. domain.Upper.Select((x, a) => x + Turns * periods[a])]);
    }

    /// <summary>Asks the pieces alone, about all of their inputs. The gradient is in the user's units.</summary>
    [SkipLocalsInit]
    public static unsafe Verdict<T> Ask<T>(PieceTable table, ReadOnlySpan<T> x, Span<T> gradient, Span<T> hessian = default)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        T* room = stackalloc T[Neighbourhood<T>.Room(x.Length)];
        return new Neighbourhood<T>(table, x, stackalloc int[PieceTable.Neighbours + 1], room).Blend(gradient, hessian);
    }

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double share = Home?.ShareAt(x) ?? 0;
        if (share == 1)
            return Home!.Quadratic.Evaluate(x, gradient);

        Span<double> slope = stackalloc double[Table.Units.Dimension];
        x.CopyTo(slope);
        Fixed.CopyTo(slope[x.Length..]);
        double value = (1 - share) * Ask<double>(Table, slope, slope).Value * Table.Units.Value;
        if (share > 0)
            value += share * Home!.Quadratic.Evaluate(x, gradient);
        for (int a = 0; a < x.Length; a++)
            gradient[a] = share > 0 ? share * gradient[a] + (1 - share) * slope[a] : slope[a];
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        (PieceUnits units, double share) = (Table.Units, Home?.ShareAt(x) ?? 0);
        double[] packed = share > 0 ? Home!.Quadratic.PackedHessian(x) : new double[PackedSymmetric.Length(x.Length)];
        double[] point = [.. x, .. Fixed], own = new double[PackedSymmetric.Length(units.Dimension)];
        Ask<double>(Table, point, point, own);
        for (int a = 0, entry = 0; a < x.Length; a++)
        {
            for (int b = a; b < x.Length; b++, entry++)
            {
                double curvature = own[PackedSymmetric.Index(a, b, units.Dimension)] * units.Scales[a] * units.Scales[b];
                packed[entry] = share * packed[entry] + (1 - share) * curvature * units.Value;
            }
        }

        return packed;
    }

    public void Costates(ReadOnlySpan<double> inputs, Span<double> into)
    {
        bool outside = Continuation.HoldBack(inputs, into);
        for (int first = 0, n = Domain.Dimension; first < inputs.Length; first += n)
            Evaluate(into.Slice(first, n), into.Slice(first, n));
        if (outside)
            Continuation.Continue(inputs, into);
    }

    public IValueModel At(ReadOnlySpan<double> p, Plant plant) => new PieceModel(
        Table,
        Home is null ? null : new(plant, (PolynomialModel)Home.Quadratic.At(p, plant), Home.Radius),
        Domain.Slice(..plant.States),
        Continuation.Within(plant.States))
    {
        Fixed = [.. p, .. Fixed],
    };
}
