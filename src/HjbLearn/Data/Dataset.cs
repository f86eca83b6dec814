using System.Collections;
using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>Labelled states of one dimension, in a fixed order. Immutable.</summary>
public sealed partial class Dataset : IReadOnlyList<Sample>
{
    private readonly Sample[] _samples;

    /// <summary>Creates a dataset of the given samples.</summary>
    /// <param name="samples">The samples, all with the same number of states.</param>
    /// <exception cref="ArgumentException">A sample is null, or differs from the first in its number of states.</exception>
    public Dataset(IEnumerable<Sample> samples)
        : this(samples, [])
    {
    }

    /// <summary>Creates a dataset with rejected starts. Give <paramref name="stateCount"/> if both lists may be empty.</summary>
    internal Dataset(IEnumerable<Sample> samples, IEnumerable<RejectedStart> rejected, int stateCount = 0)
    {
        ArgumentNullException.ThrowIfNull(samples);
        _samples = [.. samples];
        Rejected = [.. rejected];
        StateCount = stateCount > 0
            ? stateCount
            : (_samples.FirstOrDefault()?.State ?? Rejected.FirstOrDefault()?.State ?? []).Length;
        for (int i = 0; i < _samples.Length; i++)
        {
            if (_samples[i] is null)
                throw new ArgumentException($"samples must not contain null, but samples[{i}] is null.", nameof(samples));
            if (_samples[i].State.Length != StateCount)
            {
                throw new ArgumentException(
                    $"samples must all have {StateCount} states, but samples[{i}] has {_samples[i].State.Length}.",
                    nameof(samples));
            }
        }
    }

    /// <summary>The number of samples. Rejected starts are not counted.</summary>
    public int Count => _samples.Length;

    /// <summary>The length of each state; 0 for a dataset made from an empty list.</summary>
    public int StateCount { get; }

    /// <summary>The starts that could not be labelled, each with its reason. They take no part in a fit.</summary>
    public ImmutableArray<RejectedStart> Rejected { get; }

    /// <summary>The samples that begin their trajectories.</summary>
    internal IEnumerable<Sample> Starts => _samples.Where(sample => sample.Time == 0);

    /// <summary>The starts that were tried: those, and the rejected ones.</summary>
    internal int StartCount => Starts.Count() + Rejected.Length;

    /// <summary>The most directions that a sample's Hessian is known along; 0 if each is known whole or not at all.</summary>
    internal int DirectionCount =>
        _samples.Select(sample => sample.Directional?.Directions.Length / StateCount ?? 0).DefaultIfEmpty().Max();

    /// <summary>Whether a file must say where the samples came from, since some are not their own origins.</summary>
    internal bool HasOrigins => _samples.Any(sample => sample.Origin != SampleOrigin.OfStart(sample.State.AsSpan()));

    /// <inheritdoc/>
    public Sample this[int index] => (uint)index < (uint)Count
        ? _samples[index]
        : throw new ArgumentOutOfRangeException(
            nameof(index), $"index must be at least 0 and less than Count = {Count}, but is {Show.Number(index)}.");

    /// <summary>Labels scrambled Sobol points in a box with a known function and its exact gradient and Hessian.</summary>
    /// <param name="function">The function. It is called once, on symbols.</param>
    /// <param name="box">The box to sample.</param>
    /// <param name="count">The number of samples. A smaller count gives the first samples of a larger one.</param>
    /// <param name="seed">Chooses the scrambling. One seed gives the same points on every machine.</param>
    /// <exception cref="ArgumentException">The function or one of its derivatives is not finite at one of the points.</exception>
    public static Dataset FromFunction(Func<ExprVector, Expr> function, Box box, int count, int seed = 0)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentNullException.ThrowIfNull(box);
        return FunctionSampler.Sample(function, box, Guard.AtLeast(count, 1), seed);
    }

    /// <summary>Joins datasets end to end, such as the shards of one run in their order.</summary>
    /// <param name="parts">The datasets. Their rejected starts are joined too.</param>
    /// <exception cref="ArgumentException">The datasets differ in their number of states.</exception>
    public static Dataset Concat(params IEnumerable<Dataset> parts)
    {
        ArgumentNullException.ThrowIfNull(parts);
        return Join([.. parts], nameof(parts));
    }

    /// <summary>Returns this dataset followed by another.</summary>
    /// <param name="other">The dataset to append. Its rejected starts are appended too.</param>
    /// <exception cref="ArgumentException">The datasets differ in their number of states.</exception>
    public Dataset Concat(Dataset other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return Join([this, other], nameof(other));
    }

    /// <summary>Returns the first samples, or all of them if there are fewer. <see cref="Rejected"/> is kept whole.</summary>
    /// <param name="n">The number of samples to keep.</param>
    public Dataset Take(int n) => Guard.AtLeast(n, 0) >= Count ? this : new Dataset(_samples[..n], Rejected, StateCount);

    /// <summary>Returns a dataset in which only the first ⌊ρN⌋ of the N samples keep their Hessians.</summary>
    /// <param name="fraction">The share ρ, from 0 to 1.</param>
    public Dataset WithHessianFraction(double fraction)
    {
        int kept = HessianCount(Guard.Between(fraction, 0, 1), Count);
        return new Dataset(_samples.Select((sample, i) => i < kept ? sample : sample.WithoutHessian()), Rejected, StateCount);
    }

    /// <inheritdoc/>
    public IEnumerator<Sample> GetEnumerator() => ((IEnumerable<Sample>)_samples).GetEnumerator();

    /// <inheritdoc/>
    public override string ToString() => $"{Count} samples of {StateCount} states, and {Rejected.Length} rejected starts";

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The starts, and those of the later samples that lie in a box. Trajectories go where they will.</summary>
    internal Dataset Within(Box box) =>
        new(_samples.Where(sample => sample.Time == 0 || box.Contains(sample.State.AsSpan())), Rejected, StateCount);

    /// <summary>These samples, with their angles on one turn.</summary>
    internal Dataset On(Turns turns) =>
        turns.Axes.Length == 0 ? this : new(_samples.Select(sample => sample.On(turns)), Rejected, StateCount);

    /// <summary>Refuses samples whose last states are not within the range of a plant's parameters.</summary>
    internal void RequireParameters(Plant plant)
    {
        foreach (Sample sample in plant.Parameters > 0 ? this : Enumerable.Empty<Sample>())
            plant.RequireAppended(sample.State.AsSpan()[plant.DynamicStates..], "dataset");
    }

    /// <summary>The one check of a dataset that is to be fitted or measured against: it has samples, of so many states.</summary>
    internal static void RequireSamples(Dataset dataset, int? states = null, string whose = "problem")
    {
        ArgumentNullException.ThrowIfNull(dataset);
        if (dataset.Count == 0)
        {
            string hint = dataset.Rejected.IsEmpty ? "" : " Every start was rejected: see Dataset.Rejected.";
            throw new ArgumentException($"dataset must have at least one sample, but is empty.{hint}", nameof(dataset));
        }

        if (states is not null && dataset.StateCount != states)
        {
            throw new ArgumentException(
                $"dataset must have {states} states a sample, as the {whose} has, but has {dataset.StateCount}. To go with " +
                $"these samples, the {whose} must have {dataset.StateCount} states.",
                nameof(dataset));
        }
    }

    /// <summary>Returns a number of samples, unless they would not fit in memory.</summary>
    internal static int RequireRoom(int count, int states, string name, int directions = int.MaxValue)
    {
        double needed = count * BytesEach(states, directions);
        double available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        return needed <= available ? count : throw new ArgumentOutOfRangeException(
            name, $"{name} must be a number of samples that fits in memory, but {count} of {states} states would need " +
                $"{Show.Number(needed / 1e9)} GB of the {Show.Number(available / 1e9)} GB that there are.");
    }

    /// <summary>The memory of a sample whose Hessian is kept along so many directions; whole if they are all there are.</summary>
    internal static double BytesEach(double states, int directions)
    {
        // A sample with its start is several objects, whose headers and references come to about this much.
        const int Overhead = 250;
        return Overhead + sizeof(double) * states * (3 + (directions < states ? 2 * directions : (states + 1) / 2));
    }

    /// <summary>The samples that are held out from a fit: those that share no trajectory with one that was fitted.</summary>
    internal Dataset HeldOutFrom(Dataset fitted)
    {
        HashSet<long> seen = [.. fitted.Select(sample => sample.Origin.Trajectory)];
        return new Dataset(_samples.Where(sample => !seen.Contains(sample.Origin.Trajectory)), [], StateCount);
    }

    /// <summary>⌊ρN⌋ for the fraction that the user meant: in doubles, 0.29 × 100 is 28.999999999999996.</summary>
    internal static int HessianCount(double fraction, int count)
    {
        // Rounding ρ and the product each lose at most 1.1e-16, relative; this allows for a few more steps in computing ρ.
        const double Slack = 1e-15;
        return (int)Math.Floor(fraction * count * (1 + Slack));
    }

    private static Dataset Join(Dataset[] parts, string name)
    {
        int stateCount = 0;
        foreach (Dataset part in parts)
        {
            if (part is null)
                throw new ArgumentException($"{name} must not contain null.", name);
            if (stateCount == 0)
                stateCount = part.StateCount;
            else if (part.StateCount != 0 && part.StateCount != stateCount)
                throw new ArgumentException($"{name} must have {stateCount} states to join, but has {part.StateCount}.", name);
        }

        return new Dataset(parts.SelectMany(part => part), parts.SelectMany(part => part.Rejected), stateCount);
    }
}
