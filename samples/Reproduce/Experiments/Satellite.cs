using HjbLearn;
using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>Figures 7 and 8, and Table 3.</summary>
internal static class Satellite
{
    private const int EquationsPerSample = 28;
    private const int MaxDegree = 11;

    // The paper's Table 3: N, the best total degree, and its errors in the order of Metric.
    private static readonly (int Samples, int Degree, double[] Errors)[] Paper =
    [
        (50, 5, [1.64e-2, 1.06e-1, 1.24, 4.19e-2]),
        (100, 6, [7.40e-3, 2.79e-2, 8.70e-2, 9.06e-3]),
        (200, 7, [3.90e-3, 1.67e-2, 4.82e-2, 5.34e-3]),
        (300, 7, [2.70e-3, 1.24e-2, 3.81e-2, 3.80e-3]),
        (400, 8, [2.15e-3, 1.06e-2, 3.49e-2, 3.10e-3]),
        (500, 9, [1.74e-3, 1.00e-2, 3.76e-2, 2.96e-3]),
        (700, 9, [1.32e-3, 7.22e-3, 2.79e-2, 2.03e-3]),
        (1000, 10, [9.10e-4, 5.61e-3, 2.47e-2, 1.54e-3]),
        (1500, 11, [6.31e-4, 4.35e-3, 2.17e-2, 1.14e-3]),
        (1800, 11, [5.07e-4, 3.49e-3, 1.81e-2, 9.43e-4]),
    ];

    public static void Figures(Run run)
    {
        var study = new Study(run, ExampleProblems.Satellite()) { Lambda = 1e-8, PublishedRepetitions = 50 };
        int[] samples = run.Choose<int[]>([25, 60, 100, 150, 200, 250, 400], [25, 60, 200]);
        Scores[][] rows = [.. from degree in (int[])[5, 7]
            select study.Sweep($"Figure 7, TD({degree})", Method.Orders(degree, 0.3, 0.5, 0.8), samples)];
        IEnumerable<Figure> panels = rows.SelectMany(row =>
            Charts.AgainstSamples(row, Charts.WithResidual, $"{row[0].Method.Basis}, q = {row[0].Terms}"));
        run.Save(7, $"The satellite; {Charts.Sets(rows[0])}", Figure.Grid(4, panels));
        run.Save("figure-7", Charts.Numbers(7, study, rows.SelectMany(row => row)));

        FeedbackLaw law = study.Learn(new Method(2, Rho: 0.5), samples: 70);
        double[][] starts = [[0.5, 0.2, -0.3, 0.1, -0.1, 0.1], [-0.6, 0.2, -0.2, -0.1, 0.1, -0.2]];
        Figure[] loops = run.Each("Figure 8", starts, start => Plots.Trajectories(law, start));
        run.Save(8, "The satellite's closed loop from two starts; HC(4), N = 70, ρ = 0.5", Figure.Grid(2, loops));
    }

    public static void BestBases(Run run)
    {
        const int Sets = 30;
        ControlProblem problem = ExampleProblems.Satellite();
        var study = new Study(run, problem) { Lambda = 1e-8, PublishedRepetitions = Sets };
        var uniform = new Study(run, problem, Source.Uniform(problem)) { Lambda = 1e-8, PublishedRepetitions = Sets };
        var table = new Table(
            "Table 3. The satellite's mean errors on the paper's basis, and on our best for L2 where that is another.",
            "N", "source", "basis", "q", "M/q", "sets", "L2", "L2 sd", "H1", "H2", "HJB");
        int degree = 5;
        run.Each("Table 3", run.Choose(Paper, Paper[..3]), row =>
        {
            var published = new Method(2, Degree: row.Degree);
            AddRow("paper", published, Sets, row.Errors, double.NaN);
            Add("Sobol", study.Measure(published, row.Samples));
            if (row.Samples <= 300)
                Add("uniform", uniform.Measure(published, row.Samples));
            Scores best = BestFrom(study, degree, row.Samples);
            if (best.Method != published)
                Add("Sobol, our best", best);
            if (!run.IsQuick && row.Samples is 50 or 200 or 1000)
                Add("Auto", study.Measure(Method.Auto, row.Samples));
            return degree = best.Method.Degree;

            void Add(string source, Scores scores) => AddRow(
                source, scores.Method, scores.Sets.Length, [.. Charts.WithResidual.Select(scores.Mean)],
                scores.Spread(Metric.L2));

            void AddRow(string source, Method method, int sets, double[] means, double spread)
            {
                int? terms = study.Terms(method);
                string ratio = $"{(double)EquationsPerSample * row.Samples / terms:F1}";
                table.Add(row.Samples, source, method.Basis, terms, ratio, sets, means[0], spread, means[1], means[2], means[3]);
            }
        });
        run.Save("table-3", table);
    }

    /// <summary>
    /// The error is U-shaped in the degree, and its minimum moves up with N, so climb from the last until it rises.
    /// </summary>
    private static Scores BestFrom(Study study, int degree, int samples)
    {
        Scores best = study.Measure(new Method(2, Degree: degree), samples);
        while (++degree <= MaxDegree && study.Terms(new Method(2, Degree: degree)) <= EquationsPerSample * samples)
        {
            Scores next = study.Measure(new Method(2, Degree: degree), samples);
            if (next.Mean(Metric.L2) >= best.Mean(Metric.L2))
                break;
            best = next;
        }

        return best;
    }
}
