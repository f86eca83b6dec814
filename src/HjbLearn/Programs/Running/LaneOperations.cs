using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<double>;

namespace HjbLearn.Programs.Running;

/// <summary>
/// The steps of a procedure for eight runs side by side, each with the bits that it would have alone. A truth is a mask of the
/// lanes in which it holds. A processor with narrower registers takes several for each.
/// </summary>
internal static class LaneOperations
{
    /// <summary>The function of a step that is not the same for all lanes; null for any other, or one that has none.</summary>
    public static Delegate? Of(Instruction step) => step.Verb switch
    {
        Verb.Apply => step.Op switch
        {
            Op.Add => Vector512.Add<double>,
            Op.Subtract => Vector512.Subtract<double>,
            Op.Multiply => (Func<Lanes, Lanes, Lanes>)Vector512.Multiply,
            Op.Divide => (Func<Lanes, Lanes, Lanes>)Vector512.Divide,
            Op.Negate => Vector512.Negate<double>,
            Op.Abs => Vector512.Abs<double>,
            Op.Sqrt => Vector512.Sqrt<double>,
            Op.Floor => (Func<Lanes, Lanes>)Vector512.Floor,
            Op.Min => Vector512.MinNumber<double>,
            Op.Max => Vector512.MaxNumber<double>,
            Op.Select => (Delegate)Select,
            _ => null,
        },
        Verb.Lesser => Vector512.MinNative<double>,
        Verb.Greater => Vector512.MaxNative<double>,
        Verb.Choose => Choose,
        Verb.Less => Vector512.LessThan<double>,
        Verb.AtMost => Vector512.LessThanOrEqual<double>,
        Verb.Below => Below,
        Verb.And => Vector512.BitwiseAnd<double>,
        Verb.Or => Vector512.BitwiseOr<double>,
        Verb.Not => Vector512.OnesComplement<double>,
        _ => null,
    };

    /// <summary>Whether every whole, and so every index and loop, is the same for all lanes.</summary>
    public static bool Suit(Procedure procedure) =>
        procedure.Steps.All(step => step.Verb is not (Verb.ToWhole or Verb.Break or Verb.Call));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lanes Choose(Lanes mask, Lanes then, Lanes otherwise) => Vector512.ConditionalSelect(mask, then, otherwise);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any(Lanes mask) => mask.ExtractMostSignificantBits() != 0;

    /// <summary>Each lane's <see cref="Op.Entry"/> of a table of doubles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Lanes Gather(ref byte table, Lanes index, long last)
    {
        Span<double> results = stackalloc double[Lanes.Count];
        for (int lane = 0; lane < results.Length; lane++)
            results[lane] = Unsafe.Add(ref Unsafe.As<byte, double>(ref table), Constants.Place(index[lane], (int)last));
        return Vector512.Create<double>(results);
    }

    /// <summary>Any other operation, one lane at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Lanes Each(Op op, Lanes a, Lanes b)
    {
        Span<double> results = stackalloc double[Lanes.Count];
        for (int lane = 0; lane < results.Length; lane++)
            results[lane] = Operations.Evaluate(op, a[lane], b[lane], 0);
        return Vector512.Create<double>(results);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Select(Lanes a, Lanes b, Lanes c) => Choose(Vector512.GreaterThanOrEqual(a, Lanes.Zero), b, c);

    private static Lanes Below(long a, long b) => a < b ? Lanes.AllBitsSet : Lanes.Zero;
}
