using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class HoldGroup
{
    private const int Starts = 200;

    public static Group Group { get; } =
        new("hold", "Laws for a sample time: their excess cost, and their time against the continuous law", Measure);

    private static IEnumerable<Row> Measure()
    {
        (string Name, ControlProblemBuilder Plant, double SampleTime, double Excess)[] cases =
        [
            ("Van der Pol", TextbookPlants.VanDerPol(), 0.01, 2.5e-5), ("Van der Pol", TextbookPlants.VanDerPol(), 0.1, 2.4e-3),
            ("Van der Pol", TextbookPlants.VanDerPol(), 0.4, 4e-2),
            ("motor", TextbookPlants.Motor(), 125e-6, double.PositiveInfinity),
            ("car", TextbookPlants.Car(), 0.05, double.PositiveInfinity),
        ];
        foreach ((string name, ControlProblemBuilder plant, double h, double allowed) in cases)
        {
            FeedbackLaw continuous = Hjb.For(plant.Build()).Learn(), held = Hjb.For(plant.WithSampleTime(h).Build()).Learn();
            Dataset fresh = Hjb.For(continuous.Problem).WithSamples(Starts).WithSeed(77).Generate();
            double excess = held.Verify(fresh).MeanExcessCost;
            double plain = Simulator.For(continuous).WithSampleTime(h).Verify(fresh).MeanExcessCost;
            (double ours, double theirs) = LawTiming.Compare(held, continuous, fresh);
            yield return new Row(
                $"Control, {name}, held for {h} s", $"{Timing.Format(ours)}, excess cost {excess:0.0e+0}",
                $"the continuous law, {Timing.Format(theirs)}, held {plain:0.0e+0}", ours / theirs)
            {
                Must = 4,
                AtMost = true,
                Wrong = !(excess <= allowed),
            };
        }
    }
}
