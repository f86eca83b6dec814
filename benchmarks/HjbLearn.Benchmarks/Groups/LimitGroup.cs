using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class LimitGroup
{
    private const int Starts = 500;

    /// <summary>Both for a violation and for the mean excess cost, beyond what a hold costs without the limits.</summary>
    private const double Allowed = 5e-3;

    public static Group Group { get; } =
        new(
            "limits",
            "Laws with limits: their violations and excess cost, and their time against the same plant's without",
            Measure);

    private static IEnumerable<Row> Measure()
    {
        (string Name, ControlProblemBuilder Limited, ControlProblemBuilder Free, double? SampleTime)[] cases =
        [
            ("boost converter", LimitedPlants.Boost(), TextbookPlants.Boost(), null),
            ("car", LimitedPlants.Car(), TextbookPlants.Car(), null),
            ("tanks", LimitedPlants.Tanks(), TextbookPlants.Tanks(), null),
            ("motor", LimitedPlants.Motor(), TextbookPlants.Motor(), null),
            ("car, held", LimitedPlants.Car(), TextbookPlants.Car(), 0.05),
            ("motor, held", LimitedPlants.Motor(), TextbookPlants.Motor(), 125e-6),
        ];
        foreach ((string name, ControlProblemBuilder limited, ControlProblemBuilder free, double? h) in cases)
        {
            FeedbackLaw Learn(ControlProblemBuilder plant) =>
                Hjb.For((h is null ? plant : plant.WithSampleTime(h.Value)).Build()).Learn();
            (FeedbackLaw law, FeedbackLaw plain) = (Learn(limited), Learn(free));
            Dataset drawn = Hjb.For(law.Problem).WithSamples(Starts * 6 / 5).WithSeed(77).Generate();
            Dataset fresh = new(drawn.Take(Starts));
            VerificationReport report = law.Verify(fresh);
            double hold = h is null ? 0 : plain.Verify(Relabel(fresh, plain.Problem)).MeanExcessCost;
            (double ours, double theirs) = LawTiming.Compare(law, plain, fresh);
            int failed = drawn.Rejected.Count(start => !start.IsBeyondLimits);
            yield return new Row(
                $"Control, {name}, {failed} starts unsolved",
                $"{Timing.Format(ours)}, violation {report.MaxViolation:0.0e+0}, excess cost {report.MeanExcessCost:0.0e+0}",
                $"without limits, {Timing.Format(theirs)}{(h is null ? "" : $", excess cost {hold:0.0e+0}")}",
                ours / theirs)
            {
                Must = 3,
                AtMost = true,
                Wrong = fresh.Count < Starts || !(report.MaxViolation <= Allowed && report.MeanExcessCost < hold + Allowed),
            };
        }
    }

    private static Dataset Relabel(Dataset starts, ControlProblem problem)
    {
        var solver = new PontryaginSolver(problem);
        return new(starts.Select(start => new Sample(start.State.AsSpan(), solver.Solve(start.State.AsSpan()).Value)));
    }
}
