using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Feedback.Holding;

/// <summary>
/// Writes out where a held control takes the plant and what that costs, as a fixed run of arithmetic: the cheapest of a few
/// explicit schemes that is accurate enough over the domain.
/// </summary>
/// <remarks>
/// The schemes are the exponential Runge–Kutta methods of orders two and four (Cox and Matthews, Journal of Computational Physics
/// 176, 2002). They take a linear part A exactly, so a stiff mode does not limit the step. With A = 0 they are the midpoint and
/// the classical method, and need no matrices.
/// </remarks>
internal static class HoldPredictor
{
    /// <summary>The substeps double up to the first number, while the scheme has fewer operations than the second.</summary>
    private const int MaxSubsteps = 64, MaxOperations = 50_000;

    /// <summary>
    /// From the control and the state to the state at the end, its Jacobian in the control, and the cost's gradient.
    /// </summary>
    /// <param name="plant">The plant, which has a sample time.</param>
    /// <param name="stiffPart">A, in the user's units; null where there is no point to take it at.</param>
    /// <param name="probes">Each a control and then a state.</param>
    /// <param name="effort">The accuracy wanted.</param>
    public static Tape Trace(Plant plant, Matrix<double>? stiffPart, double[][] probes, HoldEffort effort)
    {
        int n = plant.DynamicStates, m = plant.Controls;
        var model = new PlantGraph(plant);
        Tape rates = model.Graph.ToTape(plant.States + m, [.. model.Dynamics[..n], model.RunningCost]);
        List<(Tape Flow, double Error)> tried = [];
        Matrix<double> none = Matrix<double>.Build.Dense(n, n);
        bool IsWorthTrying(Tape flow) => tried.Count == 0 || (flow.Nodes.Length < MaxOperations
            && !tried.Exists(each => each.Error <= effort.Tolerance && each.Flow.Nodes.Length <= flow.Nodes.Length));
        foreach (Matrix<double> linear in stiffPart?.InfinityNorm() > 0 ? [none, stiffPart] : new[] { none })
        {
            Tape flow = Flow(plant, rates, linear, substeps: 1, isFourthOrder: false);
            for (int substeps = 1; substeps <= 2 * MaxSubsteps && IsWorthTrying(flow); substeps *= 2)
            {
                Tape finer = Flow(plant, rates, linear, substeps, isFourthOrder: true);
                tried.Add((flow, Error(plant, flow, finer, probes, effort.Coverage)));
                flow = finer;
            }
        }

        Tape best = tried.MinBy(each => (Math.Max(each.Error, effort.Tolerance), each.Flow.Nodes.Length)).Flow;
        var graph = new ExprGraph();
        int[] outputs = graph.Inline(best, graph.Inputs(0, best.InputCount));
        return graph.ToTape(best.InputCount, [.. outputs[..n], .. Derivatives.DenseJacobian(graph, outputs, m)]);
    }

    private static double Error(Plant plant, Tape flow, Tape finer, double[][] probes, double coverage)
    {
        int n = plant.DynamicStates;
        double[] errors = [.. probes.Select(probe =>
        {
            double[] end = plant.Scale(flow.Evaluate(probe).AsSpan(0, n));
            double[] truth = plant.Scale(finer.Evaluate(probe).AsSpan(0, n));
            double miss = Vectors.Distance(end, truth);
            double move = Vectors.Distance(truth, plant.Scale(probe.AsSpan(plant.Controls, n)));
            return miss == 0 ? 0 : double.MinNumber(miss / move, double.MaxValue);
        }).Order()];
        return errors[(int)(coverage * (errors.Length - 1))];
    }

    /// <summary>From the control and the state to the state at the end, then the cost.</summary>
    private static Tape Flow(Plant plant, Tape rates, Matrix<double> a, int substeps, bool isFourthOrder)
    {
        int n = plant.DynamicStates, m = plant.Controls;
        double step = plant.SampleTime!.Value / substeps;
        Matrix<double>[] half = Phi(step / 2 * a), whole = Doubled(half);
        Matrix<double> toMiddle = step / 2 * half[1];
        var graph = new ExprGraph();
        int[] u = graph.Inputs(0, m), x = graph.Inputs(m, n), p = graph.Inputs(m + n, plant.Parameters);
        int[] Times(Matrix<double> matrix, int[] vector) => [.. matrix.EnumerateRows().Select(row => graph.Sum(row
            .EnumerateIndexed().Where(entry => entry.Item2 != 0)
            .Select(entry => graph.Scale(entry.Item2, vector[entry.Item1]))))];
        int[] Add(int[] left, int[] right) => [.. left.Zip(right, graph.Add)];

        // What A leaves of the rates, at a move y from the substep's start.
        (int[] Remainder, int Cost) At(int[] y)
        {
            int[] values = graph.Inline(rates, [.. Add(x, y), .. p, .. u]);
            return ([.. values.Zip(Times(a, y), graph.Subtract)], values[n]);
        }

        int cost = graph.Zero;
        for (int k = 0; k < substeps; k++)
        {
            (int[] first, int firstCost) = At(new int[n]);
            int[] middle = Times(toMiddle, first);
            (int[] second, int secondCost) = At(middle);
            if (!isFourthOrder)
            {
                (x, cost) = (Add(x, Times(step * whole[1], second)), graph.Add(cost, graph.Scale(step, secondCost)));
                continue;
            }

            (int[] third, int thirdCost) = At(Times(toMiddle, second));
            (int[] last, int lastCost) = At(Add(Times(toMiddle * a, middle), Times(2 * toMiddle, third)));
            int[] ends =
                Add(Times(step * (whole[1] - 3 * whole[2] + 4 * whole[3]), first), Times(step * (4 * whole[3] - whole[2]), last));
            x = Add(x, Add(ends, Times(2 * step * (whole[2] - 2 * whole[3]), Add(second, third))));
            cost = graph.Add(cost, graph.Scale(step / 6, graph.Add(firstCost, lastCost)));
            cost = graph.Add(cost, graph.Scale(step / 3, graph.Add(secondCost, thirdCost)));
        }

        return graph.ToTape(m + plant.States, [.. x, cost]);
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
