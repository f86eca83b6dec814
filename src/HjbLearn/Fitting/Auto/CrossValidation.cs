namespace HjbLearn;

/// <summary>
/// Estimates the errors of a way of fitting on samples that it has not seen. Each fold repeats the whole search, from nothing:
/// the closed form for leaving one sample out would keep a basis and penalties chosen with that sample, and flatter them.
/// </summary>
internal static class CrossValidation
{
    /// <summary>The relative L2 and H1 errors; null where no such label was held out.</summary>
    /// <param name="dataset">The samples.</param>
    /// <param name="foldCount">The number of parts into which they are dealt.</param>
    /// <param name="foldsRun">How many parts are held out in turn.</param>
    /// <param name="fit">Fits the samples at the given positions.</param>
    public static (double? L2, double? H1) Estimate(Dataset dataset, int foldCount, int foldsRun, Func<int[], ValueFunction> fit)
    {
        int[] folds = Deal(dataset, foldCount);
        RelativeError values = new(), gradients = new();
        var gradient = new double[dataset.StateCount];
        for (int fold = 0; fold < foldsRun; fold++)
        {
            int[] training = [.. Enumerable.Range(0, dataset.Count).Where(i => folds[i] != fold)];
            if (training.Length == 0 || training.Length == dataset.Count)
                continue;
            ValueFunction function = fit(training);
            foreach (Sample sample in dataset.Where((_, i) => folds[i] == fold))
            {
                values.Add([function.GradientCore(sample.State.AsSpan(), gradient)], [sample.Value]);
                if (!sample.Gradient.IsEmpty)
                    gradients.Add(gradient, sample.Gradient.AsSpan());
            }
        }

        return (Result(values), Result(gradients));
    }

    private static double? Result(RelativeError error) => error.Count > 0 ? Math.Min(error.Value, double.MaxValue) : null;

    /// <summary>
    /// Deals the samples out in the order of a hash of their positions. Every k-th point of a Sobol sequence or a grid would lie
    /// in one slab of the box. Copies of a state go together, or each would vouch for the other.
    /// </summary>
    private static int[] Deal(Dataset dataset, int foldCount)
    {
        var folds = new int[dataset.Count];
        var seen = new Dictionary<string, int>();
        foreach (int i in Enumerable.Range(0, dataset.Count).OrderBy(i => ProbeSigns.Hash(0, i)))
        {
            string state = Convert.ToBase64String(System.Runtime.InteropServices.MemoryMarshal.AsBytes(dataset[i].State.AsSpan()));
            seen.TryAdd(state, seen.Count % foldCount);
            folds[i] = seen[state];
        }

        return folds;
    }
}
