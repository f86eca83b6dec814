using System.Collections.Concurrent;
using HjbLearn;

namespace Reproduce;

/// <summary>
/// Fits one function on many training sets, and measures each fit on one fixed set of Sobol points. Thread-safe.
/// </summary>
internal sealed class Study
{
    // Fits with fewer terms run side by side, one a core. Larger ones use every core, and much memory, by themselves.
    private const int SmallTerms = 2000;

    private readonly ConcurrentDictionary<int, IndexSet> _bases = [];
    private readonly Run _run;
    private readonly Source _source;
    private readonly ControlProblem? _problem;
    private readonly Lazy<Dataset> _validation;

    /// <summary>A study of a problem's value function, on Sobol points unless another source is given.</summary>
    public Study(Run run, ControlProblem problem, Source? source = null)
        : this(run, problem.Domain, source ?? Source.Sobol(problem), Source.Sobol(problem)) => _problem = problem;

    public Study(Run run, Box box, Source training, Source validation)
    {
        (_run, Box, _source) = (run, box, training);
        _validation = new(() => validation.Take(run.Choose(500, 100), seed: 0));
    }

    public Box Box { get; }

    public string Sampling => _source.Name;

    public required double Lambda { get; init; }

    /// <summary>The paper's number of training sets.</summary>
    public required int PublishedRepetitions { get; init; }

    public double HessianWeight { get; init; } = 1;

    public double Margin { get; init; } = 0.15;

    public int? Terms(Method method) => method.IsAuto ? null : Basis(method).Count;

    public int Repetitions(Method method) => _run.Repetitions(PublishedRepetitions, Box.Dimension, Terms(method));

    /// <summary>The training set with an index, counted from 0. Seed 0 is the validation set's.</summary>
    public Dataset Training(int samples, int set) => _source.Take(samples, seed: set + 1);

    /// <summary>Learns from the training set alone: Auto may not add samples along its trajectories.</summary>
    public FeedbackLaw Learn(Method method, int samples, int set = 0) => Hjb.For(_problem!)
        .WithData(method.Restrict(Training(samples, set)))
        .WithTrajectorySamples(false)
        .WithRegression(RegressionOf(method))
        .Learn();

    /// <summary>Measures a method on every training set.</summary>
    public Scores Measure(Method method, int samples)
    {
        var sets = new double[Repetitions(method)][];
        var limit = new ParallelOptions { MaxDegreeOfParallelism = IsSmall(method) ? Environment.ProcessorCount : 1 };
        Parallel.For(0, sets.Length, limit, set => sets[set] = Measure(method, samples, set));
        return new Scores(method, samples, Terms(method), sets);
    }

    /// <summary>Measures a method on one training set, in the order of <see cref="Metric"/>.</summary>
    public double[] Measure(Method method, int samples, int set) => _run.Journal.GetOrAdd(
        $"{Sampling}; {method.Name}; {method.Basis}; λ = {method.Lambda ?? Lambda}; N = {samples}; set {set}",
        () =>
        {
            if (_problem is null)
            {
                ValueFunction fit = RegressionOf(method).Fit(method.Restrict(Training(samples, set)), Box);
                FitErrors errors = fit.Errors(_validation.Value);
                return [errors.L2, errors.H1, errors.H2, double.NaN, double.NaN, double.NaN];
            }

            ValidationReport report = Learn(method, samples, set).Validate(_validation.Value);
            return [report.L2, report.H1, report.H2, report.HjbResidual, report.ControlErrorP95, report.ControlErrorMax];
        });

    /// <summary>Measures each method at each number of samples, under a progress bar.</summary>
    public Scores[] Sweep(string label, IEnumerable<Method> methods, int[] samples) =>
        _run.Each(label, samples.SelectMany(n => methods.Select(method => (method, n))), item => Measure(item.method, item.n));

    private bool IsSmall(Method method) => Box.Dimension == 2 || Terms(method) < SmallTerms;

    private IndexSet Basis(Method method) => _bases.GetOrAdd(
        method.Degree, degree => IndexSet.HyperbolicCross(Box.Dimension, 4).Union(IndexSet.TotalDegree(Box.Dimension, degree)));

    private Regression RegressionOf(Method method)
    {
        Regression regression = method.IsAuto
            ? Regression.Auto()
            : Regression.Ridge(Basis(method), method.Lambda ?? Lambda).WithWeights(1, HessianWeight).WithMargin(Margin);
        return IsSmall(method) ? regression.WithMaxThreads(1) : regression;
    }
}
