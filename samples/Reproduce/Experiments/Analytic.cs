using HjbLearn;
using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>Figure 2: a product of twelve peaks, whose labels are exact.</summary>
internal static class Analytic
{
    private const int States = 12;

    public static void Perform(Run run)
    {
        Box box = Box.Symmetric([.. Enumerable.Repeat(1.0, States)]);
        Source source = Source.Function(Peaks, box);
        var study = new Study(run, box, source, source) { Lambda = 1e-8, PublishedRepetitions = 10 };

        int[] samples = run.Choose<int[]>([25, 50, 100, 200, 350, 700], [12, 25, 50]);
        Scores[] scores = study.Sweep("Figure 2", Method.Orders(degree: 0, 0.3, 0.5, 0.8), samples);
        IEnumerable<Figure> panels = Charts.AgainstSamples(scores, Charts.Sobolev, "HC(4), q = 3482");
        run.Save(2, $"The 12-dimensional function; {Charts.Sets(scores)}", Figure.Grid(3, panels));

        Scores[] quoted = run.IsQuick ? [] :
        [
            .. study.Sweep("Larger basis", [new(1, Degree: 6), new(2, Degree: 6)], [700]),
            .. study.Sweep("Auto", [Method.Auto], [50, 700]),
        ];
        run.Save("figure-2", Charts.Numbers(2, study, [.. scores, .. quoted]));
    }

    private static Expr Peaks(ExprVector y) => Enumerable.Range(1, States)
        .Select(j => States / 4.0 / (States / 4.0 + Expr.Pow(y[j - 1] - Math.Pow(-1, j) / (j + 1), 2)))
        .Aggregate((product, factor) => product * factor);
}
