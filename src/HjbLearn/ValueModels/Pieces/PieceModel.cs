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
    public static Verdict Ask(PieceTable table, ReadOnlySpan<double> x, Span<double> gradient, Span<double> hessian = default) =>
        new Neighbourhood(table, x, stackalloc int[PieceSearch.Found], stackalloc double[Neighbourhood.Room(x.Length)])
            .Blend(gradient, hessian);

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double share = Home?.ShareAt(x) ?? 0;
        if (share == 1)
            return Home!.Quadratic.Evaluate(x, gradient);

        Span<double> slope = stackalloc double[Table.Units.Dimension];
        x.CopyTo(slope);
        Fixed.CopyTo(slope[x.Length..]);
        double value = (1 - share) * Ask(Table, slope, slope).Value * Table.Units.Value;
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
        Ask(Table, point, point, own);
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

    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads)
    {
        Cells held = code.Result("held", Continuation.HoldingBack, x);
        code.Call(Gradient(reads), held, costate);
        code.Call(Continuation.Extension(reads), x, held, costate);
    }

    public IValueModel At(ReadOnlySpan<double> p, Plant plant) => new PieceModel(
        Table,
        Home is null ? null : new(plant, (PolynomialModel)Home.Quadratic.At(p, plant), Home.Radius),
        Domain.Slice(..plant.States),
        Continuation.Within(plant.States))
    {
        Fixed = [.. p, .. Fixed],
    };

    private Procedure Gradient(ReadAxes reads)
    {
        int n = Domain.Dimension;
        var code = new Code("pieces", "The gradient of V from local pieces, which give way to a quadratic near the equilibrium.");
        Cells x = code.Input("x", n), gradient = code.Output("gradient", n);
        Cells point = code.Array("point", [.. new double[n], .. Fixed]), far = code.Array("far", new double[point.Length]);
        point[..n].Set(a => x[a]);
        Real share = Home is null ? code.Variable("share", 0).Value : code.Result("share", Home.Share, x)[0];
        using (code.If(!(share >= 1)))
            Table.Code.Lower(code, point, far);
        gradient.Set(a => far[a]);
        if (Home is not null)
        {
            using (code.If(share > 0))
            {
                Home.Quadratic.Lower(code, x, gradient, reads);
                gradient.Set(a => share * gradient[a] + (1 - share) * far[a]);
            }
        }

        return code.Build();
    }
}
