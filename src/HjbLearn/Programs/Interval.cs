namespace HjbLearn.Programs;

/// <summary>The values that a whole can take, whatever the inputs.</summary>
internal readonly record struct Interval(long Low, long High)
{
    /// <summary>No whole is larger, so that one more stride still fits the 32 bits that C promises a long.</summary>
    public const int Limit = 1 << 30;

    /// <summary>That of a step that gives a whole, by interval arithmetic.</summary>
    /// <param name="step">The step.</param>
    /// <param name="steps">Those of its procedure, at least up to it.</param>
    /// <param name="ranges">The intervals of those.</param>
    public static Interval Of(Instruction step, IReadOnlyList<Instruction> steps, IReadOnlyList<Interval> ranges)
    {
        if (step.IsFixed)
            return new((long)step.Value, (long)step.Value);
        (Interval a, Interval b) = (ranges[step.A], ranges[step.B]);
        return step.Verb switch
        {
            Verb.Plus => new(a.Low + b.Low, a.High + b.High),
            Verb.Minus => new(a.Low - b.High, a.High - b.Low),
            Verb.Times => Hull(a.Low * b.Low, a.Low * b.High, a.High * b.Low, a.High * b.High),
            Verb.Quotient => new(a.Low / Math.Max(1, b.High), a.High / Math.Max(1, b.Low)),
            Verb.Least => new(Math.Min(a.Low, b.Low), Math.Min(a.High, b.High)),
            Verb.Most => new(Math.Max(a.Low, b.Low), Math.Max(a.High, b.High)),
            Verb.ToWhole => new(0, b.High),
            Verb.For => new(a.Low, Math.Max(a.Low, b.High - 1)),
            _ => b.Low == b.High && steps[step.A].Table!.Entries is int[] entries && b.IsWithin(0, entries.Length - 1)
                ? Hull(entries[b.Low])
                : steps[step.A].Table!.Range,
        };
    }

    public bool IsWithin(long least, long most) => Low >= least && High <= most;

    private static Interval Hull(params long[] values) => new(values.Min(), values.Max());
}
