namespace HjbLearn.Problems.Plants;

// What a plant with a deadline has.
internal sealed partial class Plant
{
    /// <summary>A run has arrived if it ends within this distance of each terminal constraint.</summary>
    public const double Arrived = 1e-3;

    /// <summary>
    /// How the reason begins for a start that cannot arrive. Files store only the reason, so this must not change.
    /// </summary>
    public const string CannotArrive = "The terminal constraint cannot be met from this start.";

    /// <summary>
    /// Whether the horizon is a deadline. The last parameter is then the time, which only a <see cref="TimeToGo"/> and a run know
    /// to advance.
    /// </summary>
    public bool HasClock { get; init; }

    /// <summary>How many parameters the user has declared.</summary>
    public int GivenParameters => Parameters - (HasClock ? 1 : 0);

    /// <summary>From the state and the parameters to what must be 0 at the end, as distances in half-widths; or null.</summary>
    public Tape? Ends { get; init; }

    /// <summary>Whether only a law that keeps a plan can serve it.</summary>
    public bool NeedsPlan => Stepping is not null || (HasClock && (Limits is not null || Ends is not null));

    /// <summary>A point with its time, if it has one, put back to 0.</summary>
    public double[] AtStart(double[] point) => HasClock ? [.. point[..^1], 0] : point;

    /// <summary>How far a point is from meeting the <see cref="Ends"/>; 0 where there are none.</summary>
    public double Miss(ReadOnlySpan<double> point) =>
        Ends is null ? 0 : double.MinNumber(Ends.Evaluate(point[..States]).Max(Math.Abs), double.MaxValue);

    /// <summary>
    /// The rate of the effort that a job calls for, whose states may cost nothing: that of a control which alone moves a state
    /// as far as it drifts or has to go, and at least a half-width, by the deadline.
    /// </summary>
    private double MeasureEffort()
    {
        (var model, int n, int size) = (new PlantGraph(this), DynamicStates, States + Controls);
        double[] middle = [.. Trim.Select((u, j) => double.IsFinite(Upper[j] - Lower[j]) ? (Lower[j] + Upper[j]) / 2 : u)];
        int[] moves = [.. model.Dynamics[..n].Select((rate, a) =>
            model.Graph.Scale(Horizon / (IsDiscrete ? SampleTime!.Value : 1) / Domain.HalfWidth(a), rate))];
        Tape jets = model.Graph.ToTape(size, [.. moves, .. Derivatives.DenseJacobian(model.Graph, moves, size)]);
        double Cost(int j, double push) => ControlWeight(j) * Math.Pow(Math.Min(push, (Upper[j] - Lower[j]) / 2), 2);
        double Effort(double[] point)
        {
            double[] at = jets.Evaluate([.. point, .. middle]);
            double way = Math.Max(Math.Max(1, Miss(point)), at[..n].Max(Math.Abs));
            return Enumerable.Range(0, Controls)
                .Select(j => (j, Effect: at[n..].Chunk(size).Max(row => Math.Abs(row[States + j]))))
                .Where(each => each.Effect > 0)
                .Sum(each => Cost(each.j, way / each.Effect));
        }

        const int Probes = 15;
        double[] efforts = [.. Enumerable.Range(0, Probes).Select(ScatteredState).Select(Effort).Where(double.IsFinite).Order()];
        return efforts is [] ? 0 : efforts[efforts.Length / 2];
    }
}
