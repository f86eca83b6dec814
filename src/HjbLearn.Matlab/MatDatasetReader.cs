using System.Collections.Immutable;

namespace HjbLearn.Matlab;

/// <summary>Makes a dataset of a file's variables, whichever version stored them.</summary>
internal sealed class MatDatasetReader(MatContents contents, string path)
{
    private readonly MatVariables _variables = new(contents, path);

    public static Dataset Read(MatContents contents, string path) => new MatDatasetReader(contents, path).Read();

    private Dataset Read()
    {
        MatArray x = _variables.Required("X"), v = _variables.Required("V");
        int count = v.Values.Length;
        if (v.Dimensions.Count(length => length > 1) > 1)
            throw Error($"V must be a column or a row, with one value for each sample, but is {v.Shape}.");

        x = AsColumn(x, count);
        int n = x.Columns;
        if (x.Dimensions.Length > 2 || x.Rows != count || (n == 0 && count > 0))
        {
            throw Error(
                $"X must have a row for each of the {count} values in V, and a column for each state, but is {x.Shape}." +
                (n == count ? " Transpose it." : ""));
        }

        MatSamples states = Rows(x, count), values = Rows(v, count);
        MatSamples? gradients = _variables.Derivative(Role.Gradient, count, n) is { } g ? Gradients(g, count, n) : null;
        ImmutableArray<double>[]? hessians =
            _variables.Derivative(Role.Hessian, count, n) is { } h ? MatHessians.Read(h, count, n, path) : null;
        SampleOrigin?[]? origins = Origins(count);
        DirectionalHessian?[]? directional = MatDirections.Read(_variables, count, n, path);
        Sample Row(int row)
        {
            ImmutableArray<double> hessian = hessians?[row] ?? [];
            if (!hessian.IsEmpty && directional?[row] is not null)
                throw Error($"Sample {row + 1} has its Hessian both whole and along directions. Make one of them NaN.");
            return new(states.Finite(row), values.Finite(row)[0], gradients?.IfKnown(row) ?? [], hessian, origins?[row])
            {
                Directional = directional?[row],
            };
        }

        return new Dataset(Enumerable.Range(0, count).Select(Row), Rejected(n), n);
    }

    /// <summary>With one state, each variable is a vector, and may be a row as well as a column.</summary>
    private static MatArray AsColumn(MatArray array, int count) =>
        array.Dimensions.SequenceEqual([1, count]) ? array with { Dimensions = [count, 1] } : array;

    private MatSamples Rows(MatArray array, int count) => new(array, count, samplesLast: false, path);

    private MatSamples Gradients(MatArray array, int count, int n)
    {
        // Stacking rows or columns with cat leaves an axis of length 1, and then the samples may come last.
        int[] shape = AsColumn(array, count).Dimensions;
        if (shape.SequenceEqual([count, n]) || shape.SequenceEqual([count, 1, n]))
            return Rows(array, count);
        if (shape.SequenceEqual([1, n, count]) || shape.SequenceEqual([n, 1, count]))
            return new MatSamples(array, count, samplesLast: true, path);

        string remedy = shape.SequenceEqual([n, count]) ? "Transpose it"
            : shape is [int rows, int columns] && rows < count && columns == n ? "Use a row of NaN where it is unknown"
            : "Save it in that shape, or leave it out";
        throw Error(
            $"{array.Name} must be {count}×{n} to match X, with a column for each state, but is {array.Shape}. {remedy}.");
    }

    private SampleOrigin?[]? Origins(int count)
    {
        if (_variables.Numeric(MatVariables.Origins) is not { Values.Length: > 0 } array)
            return null;
        if (!array.Dimensions.SequenceEqual([count, 2]))
            throw Error($"{array.Name} must be {count}×2, with each sample's trajectory and time, but is {array.Shape}.");
        return [.. Enumerable.Range(0, count).Select(row => Rows(array, count).IfKnown(row) switch
        {
            [] => (SampleOrigin?)null,
            [double trajectory, >= 0 and double time] when SampleOrigin.IsTrajectory(trajectory) => new((long)trajectory, time),
            _ => throw Error(
                $"Row {row + 1} of {array.Name} must be a whole number of at most 15 digits, and a time of at least 0."),
        })];
    }

    private IEnumerable<RejectedStart> Rejected(int n)
    {
        const string States = MatVariables.RejectedStates, Reasons = MatVariables.RejectedReasons;
        if (_variables.Numeric(States) is not { Values.Length: > 0 } states)
            return [];
        if (!states.Dimensions.SequenceEqual([states.Rows, n]))
            throw Error($"{States} must have {n} columns to match X, but is {states.Shape}.");
        if (contents.Arrays.GetValueOrDefault(Reasons) is not { IsText: true, Dimensions.Length: 2 } reasons ||
            reasons.Rows != states.Rows)
        {
            throw Error($"{Reasons} must be a char matrix with a row for each of the {states.Rows} in {States}.");
        }

        return Enumerable.Range(0, states.Rows).Select(row =>
        {
            string reason = string.Concat(Rows(reasons, states.Rows).Entries(row).Select(unit => (char)unit)).Trim();
            return reason.Length > 0
                ? new RejectedStart(Rows(states, states.Rows).Finite(row), reason)
                : throw Error($"Row {row + 1} of {Reasons} must give a reason, but is blank.");
        });
    }

    private HjbFormatException Error(string problem) => new(path, problem);
}
