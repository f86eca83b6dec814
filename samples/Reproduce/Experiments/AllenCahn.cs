using HjbLearn;
using HjbLearn.Plotting;

namespace Reproduce;

/// <summary>Figure 9: the Allen–Cahn equation on 19 nodes.</summary>
internal static class AllenCahn
{
    public static void Perform(Run run)
    {
        var study = new Study(run, ExampleProblems.AllenCahn())
        {
            Lambda = 1e-10,
            PublishedRepetitions = 5,
            HessianWeight = 0.3,
            Margin = 0,
        };
        Method[] methods = [new(1), new(2), new(2, Rho: 0.5)];
        Scores[] scores = study.Sweep("Figure 9", methods, run.Choose<int[]>([200, 500, 1000, 3000], [5, 10, 20]));
        IEnumerable<Figure> panels = Charts.AgainstSamples(scores, Charts.WithResidual, "HC(4), q = 14213");
        run.Save(9, $"Allen–Cahn; {Charts.Sets(scores)}", Figure.Grid(4, panels));

        Scores[] auto = run.IsQuick ? [] : study.Sweep("Auto", [Method.Auto], [200]);
        run.Save("figure-9", Charts.Numbers(9, study, [.. scores, .. auto]));
    }
}
