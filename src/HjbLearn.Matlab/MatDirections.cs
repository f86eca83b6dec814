namespace HjbLearn.Matlab;

/// <summary>Reads Hessians that are known along some directions: two arrays of N×nk or N×n×k, which store alike.</summary>
internal static class MatDirections
{
    /// <summary>One for each sample, null where it has none; or null if the file has neither array.</summary>
    public static DirectionalHessian?[]? Read(MatVariables variables, int count, int n, string path)
    {
        MatArray?[] arrays = [variables.Numeric(MatVariables.Directions), variables.Numeric(MatVariables.Products)];
        if (count == 0 || Array.TrueForAll(arrays, array => array is not { Values.Length: > 0 }))
            return null;
        int k = (arrays[0]?.Values.Length ?? 0) / count / n;
        bool Fits(MatArray? array) =>
            array is not null
                && (array.Dimensions.SequenceEqual([count, n * k]) || array.Dimensions.SequenceEqual([count, n, k]));
        if (k < 1 || k > n || !Array.TrueForAll(arrays, Fits))
        {
            throw new HjbFormatException(
                path,
                $"{MatVariables.Directions} and {MatVariables.Products} must both be {count}×{n}×k to match X, for 1 to {n} " +
                $"directions k, but are {arrays[0]?.Shape ?? "missing"} and {arrays[1]?.Shape ?? "missing"}. Correct them, or " +
                "leave both out.");
        }

        MatSamples directions = new(arrays[0]!, count, samplesLast: false, path), products = new(arrays[1]!, count, false, path);
        return [.. Enumerable.Range(0, count).Select(sample =>
        {
            (double[] Direction, double[] Product)[] known = [.. directions.Entries(sample).Chunk(n)
                .Zip(products.Entries(sample).Chunk(n)).Where(pair => !pair.First.Concat(pair.Second).All(double.IsNaN))];
            var hessian = new DirectionalHessian(
                [.. known.SelectMany(pair => pair.Direction)], [.. known.SelectMany(pair => pair.Product)]);
            return hessian.Directions.Concat(hessian.Products).All(double.IsFinite)
                ? known.Length > 0 ? hessian : null
                : throw products.Error(
                    $"Each direction of sample {sample + 1} must be finite in {MatVariables.Directions} and " +
                    $"{MatVariables.Products}, but one is not. Correct it, or make it all NaN in both if it is unknown.");
        })];
    }
}
