namespace HjbLearn.Benchmarks;

internal static class ControlGroup
{
    public static Group Group { get; } =
        new("control", "Control against a dot product, and ControlBatch against Control", Measure);

    private static IEnumerable<Row> Measure()
    {
        foreach (string name in new[] { "satellite", "allen-cahn" })
        {
            var law = new ControlCase(name);
            double dot = PerState(law.DotProducts), one = PerState(law.OneByOne), batch = PerState(law.Batch);
            yield return new Row(
                $"Control, q = {law.Terms}", Timing.Format(one), $"dot product, {Timing.Format(dot)}", one / dot);
            yield return new Row($"ControlBatch, a state, q = {law.Terms}", Timing.Format(batch), "our Control", one / batch);
        }
    }

    private static double PerState(Action work)
    {
        Timing.WarmUp(work, 0.6);
        return Timing.Median(31, () => Timing.Seconds(work)) / ControlCase.States;
    }
}
