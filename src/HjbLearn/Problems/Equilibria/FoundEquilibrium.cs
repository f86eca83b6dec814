namespace HjbLearn.Problems.Equilibria;

/// <summary>Solves for the equilibrium near a guess, for all the parameters.</summary>
internal sealed class FoundEquilibrium
{
    /// <summary>A trim is tabulated to the first share of its scale, and is of no use beyond the second.</summary>
    public const double Tolerance = 1e-13, Acceptable = 1e-9;

    /// <summary>The law evaluates the table at each call, so it must stay cheaper than a value function.</summary>
    public const int MaxTerms = 600;

    /// <summary>A table that only starts Newton's method needs no more than this accuracy and degree.</summary>
    private const double Rough = 1e-4;

    private const int RoughDegree = 12;

    /// <summary>
    /// A cost or a slope below the first share of its scale is round-off, and below the second not worth a note.
    /// </summary>
    private const double Noise = 1e-11, Unremarkable = 1e-7;

    private readonly Plant _plant;
    private readonly double[] _state, _control;
    private readonly TrimSolver _solver;
    private readonly double[] _nominal;

    private FoundEquilibrium(Plant plant, double[] state, double[] control, IEnumerable<int> held)
    {
        (_plant, _state) = (plant, state);
        _control = [.. control.Select((u, j) => plant.IsFixed(j) ? plant.Lower[j] : u)];
        _solver = new TrimSolver(plant, [.. plant.SlowAxes, .. held.Select(j => plant.States + j)]);
        _nominal = Require(_solver.Solve(Guess(plant.Domain.CentrePoint())), plant.Domain.CentrePoint());
    }

    /// <summary>
    /// Where the trim passes a bound, that control is held on the bound if the others can do its work at no more state cost.
    /// </summary>
    /// <param name="plant">The plant, with no equilibrium yet.</param>
    /// <param name="state">The guess, without parameters.</param>
    /// <param name="control">The guess of the trim.</param>
    /// <exception cref="InvalidProblemException">There is none for some parameters.</exception>
    public static Plant Near(Plant plant, double[] state, double[] control)
    {
        var free = new FoundEquilibrium(plant, state, control, []);
        Plant first = free.Tabulate(), found = first;
        List<int> held = [];
        control = [.. control];
        while (EquilibriumChecks.WorstExcess(found) is var (x, j))
        {
            held.Add(j);
            control[j] = Math.Clamp(found.TrimAt(x)[j], plant.Lower[j], plant.Upper[j]);
            try
            {
                found = held.Count < plant.Controls ? new FoundEquilibrium(plant, state, control, held).Tabulate() : first;
            }
            catch (InvalidProblemException)
            {
                return first;
            }

            double Cost(Plant candidate, double[] p) => free._solver.Cost([.. candidate.RestAt(p)!, .. candidate.TrimAt(p)])[0];
            if (found == first || ParameterProbes.Of(plant, ParameterProbes.Few)
                .Any(p => Cost(found, p) > Cost(first, p) + Noise * free._solver.CostScale))
            {
                return first;
            }
        }

        return found;
    }

    /// <summary>
    /// No steady state is where the cost is least, so any path would pay for ever. The cost becomes ℓ(x) - ℓ(x*) - ∇ℓ(x*)·(x -
    /// x*), which for a quadratic is the same cost about x*. Along an angle sin(x - x*) stands for x - x*, to keep the period.
    /// </summary>
    private static Plant Levelled(Plant plant, ExprGraph graph, int[] found, bool isRemarkable)
    {
        int size = plant.States + plant.Controls;
        int[] inputs = graph.Inputs(0, size), outputs = graph.Inline(plant.Written, inputs);
        Tape jet = graph.ToTape(size, [outputs[^2], .. Derivatives.Gradient(graph, outputs[^2], size)]);
        int[] atRest = graph.Inline(jet, found);
        IEnumerable<int> offsets = inputs.Zip(found, graph.Subtract)
            .Select((offset, a) => plant.Angles.Contains(a) ? graph.Apply(Op.Sin, offset) : offset);
        int plane = graph.Add(atRest[0], graph.Dot(atRest[1..], offsets));
        double least = plant.Model.Evaluate([.. plant.Equilibrium!, .. plant.Trim])[^2];
        outputs[^2] = graph.Subtract(outputs[^2], plane);
        string note = "The state cost is not least at a steady state, so it is measured from its value and its slope at the " +
            $"trim; the value is {Show.Number(least)}. For a quadratic cost, that is the same cost about the trim.";
        plant = plant.With(plant.Equilibrium, plant.Trim, plant.Family, isRemarkable ? note : null, graph.ToTape(size, outputs));

        double[][] points = [.. Enumerable.Range(0, ParameterProbes.Many).Select(plant.ScatteredState)];
        double[] costs =
            [.. points.Select(x => plant.Model.Evaluate([.. x, .. plant.Trim])[^2]).Select(c => double.IsFinite(c) ? c : 0)];
        return costs.Min() >= -Unremarkable * costs.Max() ? plant : throw new InvalidProblemException(
        [
            $"The state cost is not least at the trim, {plant.Describe(plant.Equilibrium)}, and measured from its value and " +
            $"slope there it is negative at {plant.Describe(points[Array.IndexOf(costs, costs.Min())])}. Write it to be least " +
            "at a steady state, or call WithHorizon(T).",
        ]);
    }

    private Plant Tabulate()
    {
        (int all, double[] centre) = (_plant.States, _plant.Domain.CentrePoint());
        var graph = new ExprGraph();
        int[] found = Emit(graph);
        Tape rest = graph.ToTape(all, found);
        double[] middle = rest.Evaluate(centre), shown = Snap(middle, Acceptable);
        Plant plant = _plant.With(
            middle[..all], middle[all..], _plant.Parameters > 0 ? new(rest, _plant.SlowAxes) : null,
            $"The trim was solved for: u = {Show.Vector(shown.AsSpan(all))} at {_plant.Describe(shown.AsSpan(0, all))}." +
            (_plant.Parameters > 0 ? " Problem.At(p) gives it for any p." : ""));

        double Tilt(double[] x) => _solver.Cost(rest.Evaluate(x))
            .Select((entry, i) => i == 0 ? entry : _plant.SlowAxes.Contains(i - 1) ? 0 : entry * _solver.Scales[i - 1])
            .Max(Math.Abs) / _solver.CostScale;
        double tilt = double.IsInfinity(plant.Horizon) ? ParameterProbes.Of(plant, ParameterProbes.Few).Max(Tilt) : 0;
        return tilt > Noise ? Levelled(plant, graph, found, isRemarkable: tilt > Unremarkable) : plant;
    }

    /// <summary>
    /// The equilibrium and its trim as expressions of the parameters: a table, or else a rough one and Newton steps.
    /// </summary>
    private int[] Emit(ExprGraph graph)
    {
        // A value is no more exact than its own last digits, however narrow its domain.
        double[] scales = [.. _solver.Scales.Select((scale, i) => Math.Max(scale, Math.Abs(_nominal[i]) / 10))];
        int[] point = graph.Inputs(0, _plant.States);
        int[] Read(SparseInterpolant table) =>
            [.. table.Emit(graph, point).Select((entry, i) => _plant.SlowAxes.Contains(i) ? point[i] : entry)];
        SparseInterpolant exact = SparseInterpolant.Of(_plant.Domain, _plant.SlowAxes, Solve, scales, Tolerance, MaxTerms)!;
        if (exact.Error <= Acceptable)
            return Read(exact);

        int[] rough =
            Read(SparseInterpolant.Of(_plant.Domain, _plant.SlowAxes, Solve, scales, Rough, MaxTerms / 4, RoughDegree)!);
        int[]? polished = TrimPolish.Emit(graph, rough, _plant, _solver, _nominal);
        Tape tape = graph.ToTape(point.Length, polished ?? rough);
        double Miss(double[] x)
        {
            double[] written = tape.Evaluate(x);
            return _solver.Solve(written)?.Select((value, i) => Math.Abs(value - written[i]) / scales[i])
                .Max() ?? double.MaxValue;
        }

        double[] worst = ParameterProbes.Of(_plant, ParameterProbes.Many).MaxBy(Miss)!;
        return polished is not null && Miss(worst) <= Acceptable ? polished : throw new InvalidProblemException(
        [
            "The trim could not be written as a function of the parameters: it is furthest off at p = " +
            $"{Show.Vector(worst.AsSpan(_plant.DynamicStates))}. It may jump or turn back there, or vary too much over the " +
            "range. Narrow that, or write the trim out with WithEquilibrium(p => ..., p => ...).",
        ]);
    }

    private double[] Solve(double[] x) =>
        Snap(_plant.Parameters == 0 ? _nominal : Require(_solver.Follow(Guess(x)), x), Tolerance);

    private double[] Guess(double[] x) => [.. _state, .. x[_state.Length..], .. _control];

    /// <summary>What is 0, or on a bound, but for round-off is made exactly so.</summary>
    private double[] Snap(double[] point, double share) => [.. point.Select((value, i) =>
    {
        double[] marks = i < _plant.States ? [0] : [_plant.Lower[i - _plant.States], _plant.Upper[i - _plant.States], 0];
        return marks.FirstOrDefault(mark => Math.Abs(value - mark) < share * _solver.Scales[i], value);
    })];

    private double[] Require(double[]? point, double[] x) => point ?? throw new InvalidProblemException(
    [
        $"No trim exists near the guess{(_plant.Parameters > 0 ? $" for p = {Show.Vector(x.AsSpan(_state.Length))}" : "")}: " +
        $"from x = {Show.Vector(_state)} and u = {Show.Vector(_control)}, no steady state of least cost was found. Check the " +
        $"dynamics and the cost{(_plant.Parameters > 0 ? ", narrow the parameters' range," : ",")} or give a closer guess.",
    ]);
}
