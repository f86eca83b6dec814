namespace HjbLearn.Tests;

public class SizeLimitTests
{
    [Theory]
    [InlineData(2049)]
    [InlineData(100_000)]
    [InlineData(int.MaxValue)]
    public void TooManyStatesOrControlsAreRefusedWithTheLimit(int count)
    {
        Refused("states", () => ControlProblem.Create(count, 1));
        Refused("controls", () => ControlProblem.Create(2, count));
        Refused("nodes", () => ExampleProblems.AllenCahn(count));

        void Refused(string name, Func<object> create) => Assert.Contains(
            $"{name} must be at most 2048, but is {count}", Assert.Throws<ArgumentOutOfRangeException>(name, create).Message);
    }

    [Fact]
    public void AProblemAtTheLimitIsBuilt() => Assert.Equal(2048, ExampleProblems.AllenCahn(2048).StateCount);

    [Fact]
    public void ARegulatorThatCannotFitIsRefusedWithTheRemedy() => Assert.Matches(
        @"2048 states needs about 2\.68 GB of memory, and 1 GB are available\. Reduce the model",
        Assert.Throws<InvalidProblemException>(() => SizeLimits.RequireRegulator(2048, 1e9)).Message);

    [Fact]
    public void TooManyOperationsAreRefusedWithTheLimit() => Assert.Contains(
        "at most 10000000 distinct operations, but have 10000001",
        Assert.Throws<InvalidProblemException>(() => SizeLimits.RequireOperations(10_000_001)).Message);
}
