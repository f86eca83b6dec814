namespace HjbLearn.Formats.Laws;

/// <summary>Builds a law's value model from the content of a file.</summary>
internal static class ValueModelReader
{
    /// <summary>An angle's period is 2 pi, but for the rounding of a program that has written the file again.</summary>
    private const double PeriodSlack = 1e-12;

    /// <param name="root">The file, or its policy.</param>
    /// <param name="chart">Its chart, if it has one.</param>
    /// <param name="plant">Its problem.</param>
    public static IValueModel Read(Field root, Field? chart, Plant plant)
    {
        if (root.Optional("tube") is { } tube)
        {
            int count = tube["count"].Whole(plant.States, SizeLimits.MaxDimension);
            return new TubeModel(
                root.Optional("coordinates") is { } axes
                    ? Projected(axes, root, chart: null, count, count - plant.DynamicStates)
                    : Continued(new(Polynomial(root["valueFunction"], count)), root["handOver"]),
                ProgramFormat.ReadTape(tube, plant.States, count), tube["domain"].Corners(plant.States));
        }

        (Turns turns, bool follows) = Wrapping(root, plant);
        Chart? moving = chart is not { } corners ? null
            : plant.Family is not null ? new(plant, corners.Corners(plant.States))
            : throw corners.Wrong("null for a problem without a family of equilibria");
        return WrappedModel.Around(Unwrapped(root, moving, plant, turns), plant, turns, follows);
    }

    private static (Turns Turns, bool FollowsSetPoint) Wrapping(Field root, Plant plant)
    {
        if (root.Optional("turns") is null && plant.Angles.Length == 0)
            return (plant.Turns, false);

        bool Suits(double period, int axis) => plant.Angles.Contains(axis)
            ? Math.Abs(period - Math.Tau) < PeriodSlack
            : period == 0 || (period > 0 && axis < plant.DynamicStates);
        double Period(Field item, int axis) => Suits(item.Number(), axis)
            ? item.Number()
            : throw item.Wrong("2 pi for an angle, 0 for a parameter, and never negative");
        Turns turns = new([.. root["turns"]["periods"].Items(plant.States).Select(Period)], plant);
        Field follows = root["turns"]["followsSetPoint"];
        return follows.Flag() && plant.Equilibrium is null
            ? throw follows.Wrong("false for a problem without an equilibrium")
            : (turns, follows.Flag());
    }

    private static IValueModel Unwrapped(Field root, Chart? chart, Plant plant, Turns turns)
    {
        if (root.Optional("coordinates") is { } coordinates)
            return Projected(coordinates, root, chart, plant.States, plant.Parameters);
        if (root.Optional("quadratic") is { } quadratic)
            return Quadratic(quadratic, plant.States);
        PolynomialModel InStates() => new(Polynomial(root["valueFunction"], plant.States), Chart: chart);
        Field handOver = root["handOver"];
        if (root.Optional("pieces") is { } pieces)
            return Pieces(pieces, handOver, InStates, plant, turns);
        return Continued(InStates(), handOver);
    }

    private static PolynomialModel Continued(PolynomialModel polynomial, Field handOver) =>
        handOver.IsNull ? polynomial : polynomial with { Continuation = Continuation(handOver, polynomial.Domain) };

    private static QuadraticModel Quadratic(Field field, int n) => new(field["domain"].Corners(n), new(
        [.. field["origin"].Numbers(n)], field["value"].Number(), [.. field["slope"].Numbers(n)],
        packedHessian: [.. field["hessian"].Numbers((long)n * (n + 1) / 2)]));

    private static Polynomial Polynomial(Field field, int n)
    {
        IndexSet terms = IndexSet.FromTerms(n, field["terms"].Items().Select(term => term.Items().Chunk(2)
            .Select(pair => pair.Length == 2
                ? new Factor(pair[0].Whole(0, n - 1), pair[1].Whole(1, int.MaxValue))
                : throw term.Wrong("pairs of an axis and a degree"))
            .ToArray()));
        Box box = field["domain"].Corners(n);
        bool byMean = field.Optional(LawFormat.CoefficientsKey(byMean: true)) is not null;
        double[] coefficients = field[LawFormat.CoefficientsKey(byMean)].Numbers(terms.Count);
        return new(terms, box, field["margin"].Number(), coefficients, byMean);
    }

    private static ProjectedModel Projected(Field field, Field root, Chart? chart, int n, int parameters)
    {
        int count = field["count"].Whole(parameters + 1, n), slow = field["slowCount"].Whole(parameters, count - 1);
        double[] quadratic = field["quadratic"].Numbers((long)n * (n + 1) / 2);
        return new(
            field["domain"].Corners(n), new(field["origin"].Numbers(n), field["axes"].Numbers((long)count * n), slow, chart),
            PackedSymmetric.ToMatrix(quadratic, n).ToColumnMajorArray(), field["slope"].Numbers(n),
            Polynomial(root["valueFunction"], count),
            new(Continuation(root["handOver"], field["trusted"].Corners(count)), count - slow, field["radius"].Positive()));
    }

    private static LinearContinuation Continuation(Field field, Box box) =>
        new(box, field["reach"].Positive(), field["hessian"].AnyNumbers(box.Dimension * box.Dimension));

    private static PieceModel Pieces(Field field, Field outside, Func<PolynomialModel> quadratic, Plant plant, Turns turns)
    {
        double[] held = [.. field["fixed"].Items().Select(item => item.Number())];
        int n = plant.States + held.Length;
        if (n > PieceTable.MaxDimension)
            throw field.Wrong($"left out for more than {PieceTable.MaxDimension} states and parameters");
        var units = new PieceUnits(
            field["origin"].Numbers(n), [.. field["scales"].Items(n).Select(item => item.Positive())],
            [.. turns.Periods, .. new double[held.Length]], field["valueUnit"].Positive());
        float[] penalties =
            [.. field["penalties"].Items().Select(item => item.Float() > 0 ? item.Float() : throw item.Wrong("positive"))];
        if (penalties.Length == 0)
            throw field["penalties"].Wrong("at least one number");
        float[] centres = [.. field["centres"].Items((long)penalties.Length * n).Select(item => item.Float())];
        float[] expansions =
            [.. field["expansions"].Items((long)penalties.Length * PieceTable.Stride(n)).Select(item => item.Float())];
        Home? home = field["homeRadius"] is not { IsNull: false } radius ? null
            : plant.Equilibrium is not null ? new(plant, quadratic(), radius.Positive())
            : throw radius.Wrong("null for a problem without an equilibrium");
        Box domain = field["domain"].Corners(plant.States);
        return new(
            new(units, new(centres, n), expansions, penalties), home, domain,
            Continuation(outside, PieceModel.Beyond(domain, turns.Periods)))
        {
            Fixed = held,
        };
    }
}
