namespace HjbLearn;

/// <summary>What all solves of one problem share: the compiled model, its natural scales, and the places to head for. Thread-safe.</summary>
internal sealed class Landscape
{
    private readonly Lazy<RestingPlace[]> _places;
    private readonly (int Row, int First, int Second)[] _loops;
    private readonly Lock _surveyLock = new();
    private bool? _hasRivalMinima;

    public Landscape(ProblemDefinition problem)
    {
        Model = new ScaledModel(problem);
        Centre = Model.Scale([.. Enumerable.Range(0, problem.States).Select(problem.Domain.Centre)]);
        CostRate = MeasureCostRate();
        Dictionary<(int, int), int> entries = Model.A.ToDictionary(slot => (slot.Row, slot.Column), slot => slot.Index);
        _loops = [.. Model.A.Where(slot => entries.ContainsKey((slot.Column, slot.Row)))
            .Select(slot => (slot.Row, slot.Index, entries[(slot.Column, slot.Row)]))];
        _places = new(() => RestingPlaceSearch.Find(this));
    }

    public ScaledModel Model { get; }

    /// <summary>The middle of the domain.</summary>
    public double[] Centre { get; }

    /// <summary>How much the cost for a unit of time typically changes over a unit of one state.</summary>
    public double CostRate { get; }

    /// <summary>The equilibrium, or else the cheapest resting place, and then any others. There may be none.</summary>
    public RestingPlace[] Places => _places.Value;

    /// <summary>Roughly how long the plant takes to answer.</summary>
    public double ResponseTime => Math.Min(
        Places is [{ Regulator: { } regulator }, ..] ? 1 / regulator.SlowestDecay : double.PositiveInfinity, Model.Problem.Horizon / 5);

    /// <summary>
    /// Roughly the fastest rate near a point, from the plant's loops of length one and two and from the loop that an optimal
    /// control would close. None of them depends on the units.
    /// </summary>
    public double FastestRate(ReadOnlySpan<double> point, Span<double> jet, Span<double> sums)
    {
        Model.Jet(in point[0], ref jet[0]);
        sums.Clear();
        foreach ((int row, int first, int second) in _loops)
            sums[row] += Math.Abs(jet[first] * jet[second]);
        foreach (Slot slot in Model.B)
            sums[slot.Row] += CostRate * jet[slot.Index] * jet[slot.Index] / Model.Problem.ControlCost[slot.Column * (Model.Controls + 1)];
        double largest = 0;
        foreach (double sum in sums)
            largest = double.MaxNumber(largest, sum);
        return Math.Sqrt(largest);
    }

    /// <summary>Runs the survey on the first call, and remembers its answer. The answer depends on the problem alone.</summary>
    public bool HasRivalMinima(Func<bool> survey)
    {
        lock (_surveyLock)
            return _hasRivalMinima ??= survey();
    }

    private double MeasureCostRate()
    {
        int n = Model.States;
        double[] changes = [.. Enumerable.Range(0, 2 * n).Select(i =>
        {
            double[] moved = [.. Centre];
            moved[i / 2] += i % 2 == 0 ? 0.5 : -0.5;
            (double running, double terminal) = Costs(moved);
            (double runningHere, double terminalHere) = Costs(Centre);
            return 4 * (Math.Abs(running - runningHere) + Math.Abs(terminal - terminalHere) / Model.Problem.Horizon);
        }).Where(double.IsFinite)];
        return changes.Sum() > 0 ? changes.Average() : 1;

        (double, double) Costs(double[] state)
        {
            double[] outputs = Model.Problem.Model.Evaluate([.. Model.Unscale(state), .. Model.Problem.Trim]);
            return (outputs[n], outputs[n + 1]);
        }
    }
}
