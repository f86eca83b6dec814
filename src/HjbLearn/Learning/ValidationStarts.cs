namespace HjbLearn.Learning;

/// <summary>
/// Starts from which laws are tried in closed loop while they are being learned, with the best optimum known for each. A law is
/// run from every one, labelled or not, and a run that does better than the label leads to a new label.
/// </summary>
internal sealed class ValidationStarts
{
    /// <summary>
    /// Good to about 1e-6 in the cost, since the error at a step's end is of twice the order that is controlled.
    /// </summary>
    public const double Tolerance = 1e-4;

    private readonly Relabeller _relabeller;
    private readonly Workers _workers;
    private readonly ProgressReporter? _progress;
    private readonly double[][] _states;
    private readonly Optimum?[] _optima;

    /// <summary>The starts from which a run has led to no label. A failed solve is dear, so none is repeated.</summary>
    private readonly bool[] _abandoned;

    private readonly Lazy<TrialResults?> _regulator;

    public ValidationStarts(double[][] states, Sampler sampler)
        : this(states, sampler.Solver, sampler.Workers, sampler.Progress)
    {
    }

    public ValidationStarts(double[][] states, PontryaginSolver solver, Workers workers, ProgressReporter? progress = null)
    {
        (_states, _relabeller, _workers, _progress) = (states, new Relabeller(solver, workers), workers, progress);
        (_optima, _abandoned) = (Label(solver), new bool[states.Length]);
        ControlProblem problem = solver.Problem;
        _regulator = new(() => problem.Plant.OperatingPoint is { Obstacles: [] } ? Try(LinearRegulator.For(problem)) : null);
    }

    public int Count => _states.Length;

    /// <summary>How the linear-quadratic regulator does; null where there is none.</summary>
    public TrialResults? Regulator => _regulator.Value is { } results ? Rescore(results) : null;

    /// <summary>One for each start; null where it has no label.</summary>
    public IReadOnlyList<Optimum?> Optima => _optima;

    /// <summary>Runs a law from every start, and changes no label.</summary>
    public TrialResults Run(FeedbackLaw law) => TrialResults.Of(law, _states, [.. _optima], _workers, _progress);

    /// <summary>The same, but the starts whose labels it beats are solved again.</summary>
    public TrialResults Try(FeedbackLaw law)
    {
        Trial[] trials = Run(law).Trials;
        int[] beaten = [.. Enumerable.Range(0, Count).Where(i => !_abandoned[i] && _relabeller.IsBeaten(trials[i]))];
        _workers.Run(beaten.Length, _workers.Threads, k =>
        {
            int i = beaten[k];
            _optima[i] = Optimum.Of(_states[i], _relabeller.Solve(law, trials[i], Wanted.Path));
            _abandoned[i] = _optima[i] is null;
        });
        return Rescore(new(law, trials, []));
    }

    /// <summary>Measures earlier runs against the optima that are known now.</summary>
    public TrialResults Rescore(TrialResults results) =>
        new(results.Law, [.. results.Trials.Select((trial, i) => trial with { Value = _optima[i]?.Start.Value })], [.. _optima]);

    /// <summary>
    /// Only local pieces ask for whole solutions, and they ask for all. So those of other ranks are solved again together.
    /// </summary>
    private Optimum?[] Label(PontryaginSolver solver)
    {
        (double[][] states, Workers workers) = (_states, _workers);
        int[] all = [.. Enumerable.Range(0, states.Length)];
        bool[] isRemote = new bool[states.Length];
        Optimum? Solve(int i) => Optimum.Solve(solver, states[i], workers.CancellationToken);
        Lazy<Optimum?[]> again = new(() => workers.Map(all, i => isRemote[i] ? Solve(i) : null));
        byte[] Request(int i) => Job.Request(JobKind.Optimum, writer => writer.WriteNumbers(states[i]));
        Optimum? Counted(Optimum? optimum)
        {
            _progress?.Advance();
            return optimum;
        }

        _progress?.Begin(LearningStage.Trial, all.Length);
        return workers.Share(all, i => Counted(Solve(i)), Request, (i, bytes) =>
        {
            isRemote[i] = bytes.Length > 0;
            return Counted(isRemote[i] ? Optimum.Read(bytes, () => again.Value[i]!.Solution) : null);
        });
    }
}
