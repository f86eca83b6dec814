using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Tests;

public class LargeLoopTests
{
    [Fact]
    public void TheRegulatorsRunIsTheClosedForm()
    {
        const double Duration = 2;
        var rod = new Rod(40);
        Vector<double> start = rod.Noise(), end = rod.Modal(k => Math.Exp(-Duration * (k == 0 ? 1 : rod.Decay(k)))) * start;
        Matrix<double> hessian = rod.Hessian(double.PositiveInfinity);

        ClosedLoopTrajectory run = FeedbackLaw.Lqr(rod.Heated().WithInfiniteHorizon().Build()).Simulate([.. start], Duration);

        Near.Equal(end, run.State(Duration), 1e-8);
        Near.Equal((start * hessian * start - end * hessian * end) / 2, run.Cost, 1e-8);
    }

    [Fact]
    public void TheLongestHoldIsWhereTheWholeLoopBeginsToGrow()
    {
        var rod = new Rod(100);
        FeedbackLaw law = FeedbackLaw.Lqr(rod.Heated().WithInfiniteHorizon()
            .WithDynamics((x, u) => [.. rod.Conduction(x).Select((rate, i) => i is > 10 and < 30 ? rate + u[0] : rate)]).Build());
        LinearLoop loop = LinearLoop.At(law, law.Problem.Plant.OperatingPoint!)!;
        double Radius(double h) => (rod.Modal(k => Math.Exp(-h * rod.Decay(k)))
            + rod.Modal(k => k == 0 ? h : (1 - Math.Exp(-h * rod.Decay(k))) / rod.Decay(k)) * loop.Plant.B * loop.Gain)
            .Evd().EigenValues.Max(value => value.Magnitude);

        double longest = law.Report.LongestSampleTime!.Value;

        Assert.InRange(Radius(0.9998 * longest), 0, 1);
        Assert.InRange(Radius(1.0002 * longest), 1, 2);
    }
}
