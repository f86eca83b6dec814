using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Ahead;

/// <summary>An explicit scheme that tells where a held control takes a plant, and what that costs.</summary>
/// <remarks>
/// The schemes are the exponential Runge–Kutta methods of orders two and four (Cox and Matthews, Journal of Computational Physics
/// 176, 2002). They take a linear part A exactly, so a stiff mode does not limit the step. With A = 0 they are the midpoint and
/// the classical method, and need no matrices.
/// </remarks>
/// <param name="Rates">From the state and the control to the rates, and then the running cost.</param>
/// <param name="Units">The unit of each state.</param>
/// <param name="Linear">A, in the user's units.</param>
/// <param name="Segments">The steps to a stage.</param>
/// <param name="IsFourthOrder">Whether it is that of order four.</param>
internal sealed record Scheme(Tape Rates, double[] Units, Matrix<double> Linear, int Segments, bool IsFourthOrder)
{
    /// <summary>An error of so many units is beyond what a sound step has.</summary>
    private const double Far = 0.25;

    /// <summary>The rate at which the cost's weight falls within a step.</summary>
    public double Discount { get; init; }

    /// <summary>Whether a step that is seen to be unstable gives NaN. That stops a run, but is a wall to a long plan.</summary>
    public bool IsGuarded { get; init; } = true;

    /// <summary>
    /// The midpoint rule, and then its exponential form. That has the Jacobian at the equilibrium, or else in the middle, and is
    /// left out where this is 0 or not finite.
    /// </summary>
    public static Scheme[] Simplest(Plant plant)
    {
        (var model, int n) = (new PlantGraph(plant), plant.DynamicStates);
        double[] point = [.. plant.Equilibrium ?? plant.Domain.CentrePoint(), .. plant.Trim];
        double[] slopes =
            model.Graph.ToTape(point.Length, Derivatives.DenseJacobian(model.Graph, model.Dynamics[..n], n)).Evaluate(point);
        var plain = new Scheme(
            model.Graph.ToTape(point.Length, [.. model.Dynamics[..n], model.RunningCost]), plant.Units,
                Matrix<double>.Build.Dense(n, n),
            Segments: 1, IsFourthOrder: false);
        return slopes.All(double.IsFinite) && slopes.Any(slope => slope != 0)
            ? [plain, plain with { Linear = Matrix<double>.Build.DenseOfRowMajor(n, n, slopes) }]
            : [plain];
    }

    /// <summary>
    /// One step of a stage of some length: from the state and the control to the state at its end, then its cost.
    /// </summary>
    public Tape Segment(double length)
    {
        (int n, double step, Matrix<double> a) = (Linear.RowCount, length / Segments, Linear);
        Matrix<double>[] half = Phi(step / 2 * a), whole = Doubled(half);
        Matrix<double> toMiddle = step / 2 * half[1];
        var graph = new ExprGraph();
        int[] x = graph.Inputs(0, n), rest = graph.Inputs(n, Rates.InputCount - n);
        int[] Times(Matrix<double> matrix, int[] vector) => [.. matrix.EnumerateRows().Select(row => graph.Sum(row
            .EnumerateIndexed().Where(entry => entry.Item2 != 0)
            .Select(entry => graph.Scale(entry.Item2, vector[entry.Item1]))))];
        int[] Add(int[] left, int[] right) => [.. left.Zip(right, graph.Add)];

        // What A leaves of the rates, at a move y from the start.
        (int[] Remainder, int Cost) At(int[] y)
        {
            int[] values = graph.Inline(Rates, [.. Add(x, y), .. rest]);
            return ([.. values.Zip(Times(a, y), graph.Subtract)], values[n]);
        }

        (int[] first, int firstCost) = At(new int[n]);
        double decay = Math.Exp(-Discount * step / 2);
        Tape Result(int[] move, int twiceMiddle, int endCost) => graph.ToTape(Rates.InputCount, [.. Add(x, move), graph.Add(
            graph.Scale(step / 6, graph.Add(firstCost, graph.Scale(decay * decay, endCost))),
            graph.Scale(decay * step / 3, twiceMiddle))]);
        int[] middle = Times(toMiddle, first);
        (int[] second, int secondCost) = At(middle);
        if (!IsFourthOrder)
        {
            // A control may move the cost far more within a step than it bends the path, so that gets Simpson's rule all the
            // same.
            int[] move = Times(step * whole[1], second);
            int[] halfWay = a.InfinityNorm() > 0 ? middle
                : [.. move.Zip(middle, (end, y) => graph.Add(graph.Scale(0.25, end), graph.Scale(0.5, y)))];
            return Result(move, graph.Scale(2, At(halfWay).Cost), At(move).Cost);
        }

        (int[] third, int thirdCost) = At(Times(toMiddle, second));
        (int[] last, int lastCost) = At(Add(Times(toMiddle * a, middle), Times(2 * toMiddle, third)));
        int[] ends =
            Add(Times(step * (whole[1] - 3 * whole[2] + 4 * whole[3]), first), Times(step * (4 * whole[3] - whole[2]), last));
        int[] inner = Times(2 * step * (whole[2] - 2 * whole[3]), Add(second, third));

        // The middle is found twice. If the second time moves it far, and further than the first, the step is unstable.
        int Apart(int[] later, int[] earlier) => graph.Sum(Times(toMiddle, [.. later.Zip(earlier, graph.Subtract)])
            .Select((way, i) => graph.Apply(Op.Abs, graph.Scale(1 / Units[i], way))));
        int margin = graph.Subtract(graph.Apply(Op.Max, Apart(second, first), graph.Constant(Far)), Apart(third, second));
        int unsound = graph.Apply(Op.Select, margin, graph.Zero, graph.Constant(IsGuarded ? double.NaN : 0));
        return Result([.. Add(ends, inner).Select(move => graph.Add(move, unsound))], graph.Add(secondCost, thirdCost), lastCost);
    }

    /// <summary>φ₀ to φ₃, where φₖ(Z) = Σⱼ Zʲ/(j + k)!, by the series of a small multiple of Z and then doubling.</summary>
    private static Matrix<double>[] Phi(Matrix<double> z)
    {
        const int Terms = 16;
        int doublings = (int)Math.Clamp(Math.Ceiling(Math.Log2(2 * z.InfinityNorm())), 0, 200);
        z = Math.ScaleB(1, -doublings) * z;
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(z.RowCount), third = identity;
        for (int j = Terms; j > 3; j--)
            third = identity + z * third / j;
        Matrix<double> second = identity / 2 + z * third / 6, first = identity + z * second;
        Matrix<double>[] phi = [identity + z * first, first, second, third / 6];
        for (int i = 0; i < doublings; i++)
            phi = Doubled(phi);
        return phi;
    }

    /// <summary>2ᵏφₖ(2Z) = φ₀φₖ + Σⱼ₌₁ᵏ φⱼ/(k - j)!.</summary>
    private static Matrix<double>[] Doubled(Matrix<double>[] phi) =>
    [
        phi[0] * phi[0], (phi[0] * phi[1] + phi[1]) / 2, (phi[0] * phi[2] + phi[1] + phi[2]) / 4,
        (phi[0] * phi[3] + phi[1] / 2 + phi[2] + phi[3]) / 8,
    ];
}
