using CsCheck;

namespace HjbLearn.Tests;

/// <summary>Checks a property on a fixed series of cases. CsCheck's own seed fixes only the first case of a run.</summary>
internal static class Properties
{
    public static void ForAll<T>(this Gen<T> cases, int count, Action<T> assert)
    {
        for (ulong i = 0; i < (ulong)count; i++)
            cases.Sample(assert, seed: new PCG(1, (i + 1) * 0x9E3779B97F4A7C15).ToString(), iter: 1, threads: 1);
    }

    public static void ForAll<T1, T2>(this Gen<(T1, T2)> cases, int count, Action<T1, T2> assert) =>
        cases.ForAll(count, c => assert(c.Item1, c.Item2));

    public static void ForAll<T1, T2, T3>(this Gen<(T1, T2, T3)> cases, int count, Action<T1, T2, T3> assert) =>
        cases.ForAll(count, c => assert(c.Item1, c.Item2, c.Item3));

    public static void ForAll<T1, T2, T3, T4>(this Gen<(T1, T2, T3, T4)> cases, int count, Action<T1, T2, T3, T4> assert) =>
        cases.ForAll(count, c => assert(c.Item1, c.Item2, c.Item3, c.Item4));
}
