namespace HjbLearn.Programs;

/// <summary>Counts a procedure's operations as if every branch were taken and no loop were left early.</summary>
/// <remarks>
/// A loop costs its most passes times its body. Where an inner loop's length follows the counter, as along the rows of a sparse
/// matrix, that is far too much, so each pass is counted by itself.
/// </remarks>
internal sealed class WorstCase
{
    /// <summary>After looking at so many steps, which takes a tenth of a second, the coarser count has to do.</summary>
    private const int MaxVisits = 2_000_000;

    private readonly Procedure _procedure;
    private readonly Interval[] _ranges;
    private readonly bool[] _sizesALoop;
    private long _visits;

    private WorstCase(Procedure procedure)
    {
        (_procedure, _ranges, _sizesALoop) = (procedure, [.. procedure.Ranges], new bool[procedure.Steps.Length]);
        foreach ((int i, Instruction step) in procedure.Steps.Index().Reverse())
        {
            foreach (int operand in step.Verb is Verb.For || (_sizesALoop[i] && step.Kind is Kind.Whole) ? step.Operands : [])
                _sizesALoop[operand] = true;
        }
    }

    public static double Of(Procedure procedure) => new WorstCase(procedure).Between(0, procedure.Steps.Length);

    private double Between(int first, int end)
    {
        double work = 0;
        for (int i = first; i < end; i++, _visits++)
        {
            Instruction step = _procedure.Steps[i];
            if (step.Kind is Kind.Whole)
                _ranges[i] = Interval.Of(step, _procedure.Steps, _ranges);
            work += step.Callee?.Work ?? (step.IsFixed || step.Verb is Verb.Read or Verb.Write or Verb.End ? 0 : 1);
            if (step.Verb is Verb.For)
                (work, i) = (work + Loop(i), _procedure.Partners[i]);
        }

        return work;
    }

    private double Loop(int at)
    {
        (Instruction loop, Interval counter) = (_procedure.Steps[at], _ranges[at]);
        double Pass() => 1 + Between(at + 1, _procedure.Partners[at]);
        double work = 0;
        for (; _sizesALoop[at] && loop.Value == 1 && counter.Low < counter.High && _visits++ < MaxVisits;)
        {
            (_ranges[at], counter) = (new(counter.Low, counter.Low), new(counter.Low + 1, counter.High));
            work += Pass();
        }

        _ranges[at] = counter;
        return work + Math.Ceiling((counter.High + 1 - counter.Low) / loop.Value) * Pass();
    }
}
