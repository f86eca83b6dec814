namespace HjbLearn.Tests;

/// <summary>Hears of progress at once, on the reporting thread.</summary>
internal sealed class Listener(Action<LearningProgress> hear) : IProgress<LearningProgress>
{
    public void Report(LearningProgress value) => hear(value);
}
