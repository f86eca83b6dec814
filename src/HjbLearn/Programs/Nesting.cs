namespace HjbLearn.Programs;

/// <summary>Turns steps back into expressions, which people and compilers read better than one statement each.</summary>
internal static class Nesting
{
    /// <summary>Deeper expressions are no easier to read, and each level is a recursion of the back end.</summary>
    private const int MaxDepth = 6;

    /// <summary>
    /// For each step, whether it may be worked out where it is used, and so needs no name. That is so for what is fixed, and for
    /// a value that is used once, before anything is written.
    /// </summary>
    public static bool[] Of(Procedure procedure)
    {
        Instruction[] steps = procedure.Steps;
        (int[] uses, int[] depths, bool[] isNested) =
            (new int[steps.Length], new int[steps.Length], [.. steps.Select(s => s.IsFixed)]);
        foreach (int operand in steps.SelectMany(step => step.Operands))
            uses[operand]++;
        int lastEffect = -1;
        foreach ((int i, Instruction step) in steps.Index())
        {
            foreach (int operand in ReadsOperandsAgain(step) ? []
                : step.Operands.Where(each => steps[each].Verb != Verb.Variable))
            {
                if (uses[operand] == 1 && operand > lastEffect && depths[operand] < MaxDepth)
                    (isNested[operand], depths[i]) = (true, Math.Max(depths[i], depths[operand] + 1));
            }

            lastEffect = step.HasEffect ? i : lastEffect;
        }

        return isNested;
    }

    /// <summary>A loop tests its end at each pass, and C spells the others with an operand twice.</summary>
    private static bool ReadsOperandsAgain(Instruction step) =>
        step.Verb is Verb.For or Verb.Lesser or Verb.Greater or Verb.Least or Verb.Most or Verb.ToWhole
        || step.Op is Op.Min or Op.Max or Op.Lead or Op.Override or Op.GuardedMultiply;
}
