namespace HjbLearn.Tests;

/// <summary>
/// Runs a program by the words of <see cref="Verb"/> alone, on managed arrays, so that a stray index throws. Work arrays begin
/// as NaN, so that a read before a write shows.
/// </summary>
internal sealed class CheckedMachine
{
    /// <summary>The operations so far: all steps but declarations, constants, and the reads and writes of variables.</summary>
    public long Work { get; private set; }

    public static double[] Evaluate(Routine program, double[] inputs)
    {
        var outputs = new double[program.Parameters[1].Length];
        new CheckedMachine().Run(program, [inputs, outputs]);
        return outputs;
    }

    public void Run(Routine routine, ArraySegment<double>[] arguments)
    {
        if (routine is Formula formula)
        {
            formula.Tape.Evaluate([.. arguments[..^1].SelectMany(run => run)]).CopyTo(arguments[^1].AsSpan());
            Work += (long)formula.Work;
            return;
        }

        Instruction[] steps = routine.Steps;
        (var values, var arrays) = (new double[steps.Length], new ArraySegment<double>[steps.Length]);
        arguments.CopyTo(arrays, 0);
        Block(arguments.Length, steps.Length);

        int EndOf(int opener)
        {
            int end = opener;
            for (int depth = 1; depth > 0;)
                depth += steps[++end].Verb switch { Verb.For or Verb.If => 1, Verb.End => -1, _ => 0 };
            return end;
        }

        // False where a loop was broken.
        bool Block(int first, int end)
        {
            for (int i = first; i < end; i++)
            {
                Instruction step = steps[i];
                double Of(int position) => position < step.Operands.Length ? values[step.Operands[position]] : 0;
                (double a, double b, double c) = (Of(0), Of(1), Of(2));
                Work += step.IsFixed || step.Verb is Verb.Read or Verb.Write or Verb.Call ? 0 : 1;
                if (step.Verb is Verb.For)
                {
                    for (values[i] = a; values[i] < b && Block(i + 1, EndOf(i)); values[i] += step.Value)
                        Work++;
                }
                else if (step.Verb is Verb.If or Verb.Break)
                {
                    if (a != 0 && (step.Verb is Verb.Break || !Block(i + 1, EndOf(i))))
                        return false;
                }
                else if (step.Verb is Verb.Array)
                {
                    arrays[i] = Enumerable.Repeat(double.NaN, step.Length).ToArray();
                }
                else if (step.Verb is Verb.Call)
                {
                    Run(step.Callee!, [.. step.Arguments.Select(
                        each => arrays[each.Array].Slice((int)values[each.Start], each.Parameter.Length))]);
                }
                else
                {
                    values[step.Verb is Verb.Write ? step.A : i] = step.Verb switch
                    {
                        Verb.Store => arrays[step.A][(int)b] = c,
                        Verb.Load or Verb.Lookup => steps[step.A].Table is { } table
                            ? Convert.ToDouble(table.Entries.GetValue((int)b))
                            : arrays[step.A][(int)b],
                        _ => Value(step, a, b, c),
                    };
                }

                i = step.Verb is Verb.For or Verb.If ? EndOf(i) : i;
            }

            return true;
        }
    }

    private static double Value(Instruction step, double a, double b, double c) => step.Verb switch
    {
        Verb.Apply => Operations.Evaluate(step.Op, a, b, c),
        Verb.Lesser or Verb.Least or Verb.And => a < b ? a : b,
        Verb.Greater or Verb.Most or Verb.Or => a > b ? a : b,
        Verb.Choose => a != 0 ? b : c,
        Verb.Plus => a + b,
        Verb.Minus => a - b,
        Verb.Times => a * b,
        Verb.Quotient => Math.Floor(a / b),
        Verb.ToWhole => a > 0 ? Math.Min(Math.Floor(a), b) : 0,
        Verb.Less or Verb.Below => a < b ? 1 : 0,
        Verb.AtMost => a <= b ? 1 : 0,
        Verb.Not => 1 - a,
        Verb.Write => b,
        _ => step.IsFixed ? step.Value : a,
    };
}
