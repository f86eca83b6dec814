namespace HjbLearn.Tests;

public class RandomModelTests
{
    /// <summary>The audit's own differences and steps are good to about 1e-5.</summary>
    private const double Allowed = 1e-4;

    /// <summary>HJBLEARN_RANDOM_MODELS asks for a wider run.</summary>
    public static TheoryData<int> Seeds =>
        [.. Enumerable.Range(0, int.TryParse(Environment.GetEnvironmentVariable("HJBLEARN_RANDOM_MODELS"), out int n) ? n : 24)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ALabelAgreesWithWhatTheSolverDoesNotCompute(int seed)
    {
        var model = new RandomModel(seed);
        var audit = new LabelAudit(model);
        var all = (Residual: audit.HjbResidual(), Slopes: audit.Differences(), Run: audit.Simulation());
        double[] misses = [all.Residual, all.Slopes.Gradient, all.Slopes.Hessian, all.Run.Cost, all.Run.Stray];
        Assert.True(misses.All(miss => miss < Allowed), $"{model}: {all}");
    }
}
