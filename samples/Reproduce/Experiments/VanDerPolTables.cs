using MathNet.Numerics.Statistics;

namespace Reproduce;

/// <summary>
/// Tables 1 and 2: the samples that each order needs for a tolerance on the control, and what each does with few.
/// </summary>
internal static class VanDerPolTables
{
    private const int MaxSamples = 4000;

    // The search for the fewest samples climbs by this factor, and then bisects its last step.
    private const double Climb = 1.4;

    // For each tolerance, the paper's entries for the orders 0, 1 and 2.
    private static readonly (double Tolerance, Published[] Orders)[] Paper =
    [
        (0.1, [new(102, 8, 0, 17, 260), new(48, 10, 8, 0.39, 40), new(29, 8, 8, 0.097, 12)]),
        (0.05, [new(138, 8, 0, 8.6, 220), new(61, 10, 8, 0.20, 22), new(38, 8, 8, 0.048, 3.8)]),
        (0.01, [new(277, 12, 8, 0.24, 21), new(109, 12, 10, 0.022, 0.93), new(80, 14, 14, 0.0081, 0.53)]),
        (0.005, [new(372, 12, 8, 0.17, 17), new(134, 12, 10, 0.024, 1.4), new(87, 14, 14, 0.0044, 0.22)]),
        (0.001, [new(1689, 14, 8, 0.046, 5.4), new(208, 14, 12, 0.0042, 0.14), new(144, 14, 14, 0.00099, 0.03)]),
    ];

    public static void Perform(Run run)
    {
        var fewest = new Table(
            "Table 1. The fewest samples for which the mean and the median of the p95 control error meet a tolerance.",
            "sampling", "tolerance", "method", "sets", "paper N", "N", "N / N of order 2", "paper basis", "basis");
        var best = new Table(
            "Table 2. The least mean p95 control error at the paper's budgets. A star marks q > N; max is a mean of maxima.",
            "sampling", "N", "method", "sets", "paper basis", "basis", "q", "M", "M/q",
            "paper p95", "p95", "p95 standard error", "median p95", "paper max", "max");
        Study[] studies = VanDerPolFigures.Studies(run);
        foreach (Study study in studies)
        {
            Fewest(run, study, fewest);
            Best(run, study, best);
        }

        run.Save("table-1", fewest);
        run.Save("table-2", best);
        run.Save("table-2-caption", ByTheCaption(run, studies[0]));
    }

    /// <summary>The orders from the highest down, each with the bases to choose from; then Auto.</summary>
    private static List<Method[]> Families(Run run, IEnumerable<int> degrees) =>
    [
        .. ((int[])[2, 1, 0]).Select(order => degrees.Select(degree => new Method(order, Degree: degree)).ToArray()),
        .. run.Choose<Method[][]>([[Method.Auto]], []),
    ];

    private static void Fewest(Run run, Study study, Table table)
    {
        (double Tolerance, Published[] Orders)[] rows = run.Choose(Paper, Paper[..3]);
        List<Method[]> families = Families(run, VanDerPolFigures.Degrees.Skip(1));
        (int? Samples, Method? Method)[] found = run.Each(
            $"Table 1, {study.Sampling}",
            rows.SelectMany(row => families.Select(family => (row.Tolerance, family))),
            item => Search(study, item.family, item.Tolerance));
        foreach (((double tolerance, Published[] orders), var results) in rows.Zip(found.Chunk(families.Count)))
        {
            foreach ((Method[] family, (int? samples, Method? method)) in families.Zip(results))
            {
                Method first = family[0];
                Published? paper = first.IsAuto ? null : orders[first.Order];
                table.Add(
                    study.Sampling, $"{100 * tolerance}%", first.Name, study.Repetitions(first), paper?.Fewest,
                    samples?.ToString() ?? $"over {MaxSamples}", $"{(double?)samples / results[0].Samples:F1}",
                    paper is null ? null : (first with { Degree = paper.FewestDegree }).Basis, method?.Basis);
            }
        }
    }

    private static (int? Samples, Method? Method) Search(Study study, Method[] family, double tolerance)
    {
        Method? Passing(int samples) =>
            family.AsParallel().AsOrdered().FirstOrDefault(method => Meets(study, method, samples, tolerance));

        (int failed, int passed) = (0, 2);
        for (; Passing(passed) is null; (failed, passed) = (passed, Math.Min((int)Math.Ceiling(Climb * passed), MaxSamples)))
        {
            if (passed == MaxSamples)
                return (null, null);
        }

        // Beyond a hundred samples, a hundredth is finer than the spread between seeds.
        while (passed - failed > Math.Max(1, passed / 100))
        {
            int middle = (failed + passed) / 2;
            (failed, passed) = Passing(middle) is null ? (middle, passed) : (failed, middle);
        }

        return (passed, Passing(passed));
    }

    /// <summary>The paper's criterion. Errors are positive, so it has failed as soon as their sum is too large.</summary>
    private static bool Meets(Study study, Method method, int samples, double tolerance)
    {
        int sets = study.Repetitions(method);
        List<double> errors = [];
        while (errors.Count < sets && errors.Sum() <= sets * tolerance)
            errors.Add(study.Measure(method, samples, errors.Count)[(int)Metric.ControlP95]);
        return errors.Sum() <= sets * tolerance && errors.Median() <= tolerance;
    }

    private static void Best(Run run, Study study, Table table)
    {
        List<Method[]> families = Families(run, VanDerPolFigures.Degrees);
        var cases = Paper.SelectMany(row => families.Select(family => (row.Orders, family))).ToArray();
        Scores[] winners = run.Each($"Table 2, {study.Sampling}", cases, item =>
        {
            // With values alone the paper takes a basis of at most N terms or, failing that, the smallest.
            int samples = item.Orders[2].Fewest;
            return item.family.Where(method => method.Order > 0 || study.Terms(method) <= samples).DefaultIfEmpty(item.family[0])
                .Select(method => study.Measure(method, samples))
                .MinBy(scores => scores.Mean(Metric.ControlP95))!;
        });
        foreach (((Published[] orders, _), Scores scores) in cases.Zip(winners))
        {
            Method method = scores.Method;
            Published? paper = method.IsAuto ? null : orders[method.Order];
            int equations = method.Equations(scores.Samples, 2), sets = scores.Sets.Length;
            string star = method.Order == 0 && scores.Terms > scores.Samples ? "*" : "";
            table.Add(
                study.Sampling, scores.Samples, method.Name + star, sets,
                paper is null ? null : (method with { Degree = paper.BestDegree }).Basis, method.Basis, scores.Terms, equations,
                $"{(double)equations / scores.Terms:F1}", paper?.P95, scores.Mean(Metric.ControlP95),
                scores.Spread(Metric.ControlP95) / Math.Sqrt(sets), scores.Median(Metric.ControlP95), paper?.Max,
                scores.Mean(Metric.ControlMax));
        }
    }

    private static Table ByTheCaption(Run run, Study study)
    {
        int sets = run.Choose(20, 3);
        var statistics = new ControlStatistics(study, sets);
        var table = new Table(
            $"Table 2 by its caption: the p95 of the mean error, on the paper's bases and {sets} uniform validation sets.",
            "N", "method", "paper", "least", "median", "greatest");
        (int Samples, Method Method, double P95)[] cases = [.. from row in Paper
            from order in (int[])[2, 1, 0]
            select (row.Orders[2].Fewest, new Method(order, Degree: row.Orders[order].BestDegree), row.Orders[order].P95)];
        double[][] results = run.Each("Table 2, caption", cases, item => statistics.P95OfMean(item.Method, item.Samples));
        foreach (((int samples, Method method, double published), double[] ours) in cases.Zip(results))
            table.Add(samples, method.Name, published, ours.Min(), ours.Median(), ours.Max());
        return table;
    }

    /// <summary>The paper's entries for one order: two from Table 1, and three from Table 2.</summary>
    private sealed record Published(int Fewest, int FewestDegree, int BestDegree, double P95, double Max);
}
