using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace HjbLearn.Mpi.Calls;

/// <summary>What the ranks of a call must have in common, under names that a user would know.</summary>
/// <param name="Settings">What the call asks for. Every rank gets the leader's result, so it must ask alike.</param>
/// <param name="Arithmetic">What can change a label's last bits, which would then depend on who came free first.</param>
internal sealed record CallIdentity((string Name, string Value)[] Settings, (string Name, string Value)[] Arithmetic)
{
    private const string Unset = "not set";

    public static CallIdentity Of(string method, LearningPlan plan) => new(
        [
            ("call", $"{method}()"),
            .. RunIdentity.Of(plan.Problem.Plant, plan.Sampling),
            ("problem's sample time", Text(plan.Problem.SampleTime)),
            ("number of samples", Text(plan.Samples)),
            ("target error, with the most samples", Text(plan.Target?.Error, plan.Target?.MaxSamples)),
            ("target excess cost, with the most samples", Text(plan.CostTarget?.Excess, plan.CostTarget?.MaxSamples)),
            ("greatest size of the law", Text(plan.MaxLawSize)),
            ("use of a time limit", Text(plan.Sampling.TimeLimit is not null)),
            ("shard, with the number of shards", Text(plan.Shard?.Index, plan.Shard?.Count)),
            ("supplied dataset (a hash)", plan.Data is { } data ? Hash(Results.Encode(data)) : Unset),
            ("choice of trajectory samples", Text(plan.TrajectorySamples)),
            ("regression", plan.Regression?.Settings is { } fit ? Describe(fit) : Unset),
        ],
        [
            ("build of HjbLearn", typeof(Hjb).Module.ModuleVersionId.ToString()),
            ("version of .NET", Environment.Version.ToString()),
            ("architecture", $"{RuntimeInformation.ProcessArchitecture}{(Fma.IsSupported ? " with FMA" : "")}"),
            ("vector width", $"{TileKernel.Widest.Bits} bits ({Vector<byte>.Count * 8} in Vector<T>)"),
            ("Math.NET provider", LinearAlgebraControl.Provider.GetType().Name),
        ]);

    /// <summary>Why the leader, whose identity this is, cannot work with a rank; null if it can.</summary>
    public string? Disagreement(CallIdentity theirs, int rank) =>
        Differences(Settings, theirs.Settings) is { } settings
            ? $"Rank {rank} is not making the call that rank 0 is: {settings}. With WithCluster every rank must make the same " +
                "calls, in the same order. To give each rank work of its own, leave it out."
        : Differences(Arithmetic, theirs.Arithmetic) is { } arithmetic
            ? $"Rank {rank} would not find the same bits as rank 0: {arithmetic}. Run one build on nodes of one kind. " +
                "Where only some have 512-bit vectors, set DOTNET_EnableAVX512=0 on all."
        : null;

    private static string? Differences((string Name, string Value)[] ours, (string Name, string Value)[] theirs)
    {
        static string Value((string Name, string Value)[] entries, string name) =>
            Array.Find(entries, entry => entry.Name == name).Value ?? Unset;
        string[] differences =
        [
            .. ours.Concat(theirs).Select(entry => entry.Name).Distinct().Where(name => Value(ours, name) != Value(theirs, name))
                .Select(name => $"its {name} is {Value(theirs, name)}, but rank 0's is {Value(ours, name)}"),
        ];
        return differences.Length > 0 ? string.Join("; ", differences) : null;
    }

    private static string Describe(RegressionSettings fit) => Text(
        fit.Automatic ? "Auto" : "Ridge", fit.IndexSet, fit.Lambda, fit.Order, fit.GradientWeight, fit.HessianWeight, fit.Margin,
        fit.Method, fit.Anchor, fit.Route);

    private static string Text(params object?[] values) => values.All(value => value is null)
        ? Unset
        : string.Join(", ", values.Select(value => Convert.ToString(value ?? "-", CultureInfo.InvariantCulture)));

    private static string Hash(IEnumerable<byte[]> parts)
    {
        var hash = new Fingerprint();
        foreach (byte[] part in parts)
            hash.Add(CheckpointFrame.Checksum(part));
        return hash.ToString();
    }
}
