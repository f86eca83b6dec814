using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

internal static class HoldGroup
{
    public static Group Group { get; } =
        new("hold", "laws for a sample time against the continuous law, held: excess costs and times", Measure);

    private static IEnumerable<Row> Measure()
    {
        (string Held, ControlProblemBuilder Continuous)[] cases =
        [
            ("van-der-pol-0.01", TextbookPlants.VanDerPol()), ("van-der-pol-0.1", TextbookPlants.VanDerPol()),
            ("van-der-pol-0.4", TextbookPlants.VanDerPol()), ("motor-held", TextbookPlants.Motor()),
            ("car-held", TextbookPlants.Car()),
        ];
        foreach ((string name, ControlProblemBuilder plant) in cases)
        {
            FeedbackLaw continuous = Hjb.For(plant.Build()).Learn(), held = LearnCase.Named(name).Make().Learn();
            Dataset fresh = LearnCase.Named(name).Fresh();
            VerificationReport runs = held.Verify(fresh);
            double plain = Simulator.For(continuous).WithSampleTime(held.Problem.SampleTime!.Value).Verify(fresh).MeanExcessCost;
            (double ours, double theirs) = LawTiming.Compare(held, continuous, fresh);
            yield return new Row(
                $"Control, {name}", $"{Timing.Format(ours)}, excess cost {runs.MeanExcessCost:0.0e+0}",
                $"the continuous law, {Timing.Format(theirs)}, held {plain:0.0e+0}", ours / theirs)
            {
                Wrong = runs.Diverged > 0,
            };
        }
    }
}
