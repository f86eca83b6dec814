using System.Runtime.InteropServices;

namespace HjbLearn.ValueModels.Bases;

/// <summary>
/// One non-constant factor of a basis term. A term is an array of factors in increasing order of axis, so its cost does not
/// grow with the dimension; the constant term is the empty array.
/// </summary>
internal readonly record struct Factor(int Axis, int Degree);

/// <summary>Equality, order and neighbours of terms.</summary>
internal sealed class Terms : IEqualityComparer<Factor[]>, IComparer<Factor[]>
{
    public static Terms Comparer { get; } = new();

    public static int TotalDegree(ReadOnlySpan<Factor> term)
    {
        int sum = 0;
        foreach (Factor factor in term)
            sum += factor.Degree;
        return sum;
    }

    /// <summary>The highest degree of some terms along each axis.</summary>
    public static int[] MaxDegrees(Factor[][] terms, int dimension)
    {
        var degrees = new int[dimension];
        foreach (Factor[] term in terms)
        {
            foreach ((int axis, int degree) in term)
                degrees[axis] = Math.Max(degrees[axis], degree);
        }

        return degrees;
    }

    /// <summary>The factor that gives a product of classical Legendre polynomials a mean square of 1.</summary>
    public static double Norm(ReadOnlySpan<Factor> term)
    {
        double square = 1;
        foreach (Factor factor in term)
            square *= 2 * factor.Degree + 1;
        return Math.Sqrt(square);
    }

    /// <summary>The term with the degree of its factor at the given position lowered by one.</summary>
    public static Factor[] Lower(ReadOnlySpan<Factor> term, int position)
    {
        (int axis, int degree) = term[position];
        return degree == 1
            ? [.. term[..position], .. term[(position + 1)..]]
            : [.. term[..position], new(axis, degree - 1), .. term[(position + 1)..]];
    }

    /// <summary>The term with its degree along an axis raised by one.</summary>
    public static Factor[] Raise(ReadOnlySpan<Factor> term, int axis)
    {
        int position = 0;
        while (position < term.Length && term[position].Axis < axis)
            position++;
        bool present = position < term.Length && term[position].Axis == axis;
        var raised = new Factor[term.Length + (present ? 0 : 1)];
        term[..position].CopyTo(raised);
        term[position..].CopyTo(raised.AsSpan(present ? position : position + 1));
        raised[position] = new(axis, present ? term[position].Degree + 1 : 1);
        return raised;
    }

    public bool Equals(Factor[]? x, Factor[]? y) =>
        MemoryMarshal.AsBytes(x.AsSpan()).SequenceEqual(MemoryMarshal.AsBytes(y.AsSpan()));

    public int GetHashCode(Factor[] obj)
    {
        ulong hash = 0;
        foreach (Factor factor in obj)
            hash = (hash + (uint)((factor.Axis << 12) + factor.Degree)) * 0x9E3779B97F4A7C15;
        return (int)(hash >> 32);
    }

    /// <summary>Graded lexicographic order: 1, x₁, x₂, x₁², x₁x₂, x₂², ...</summary>
    public int Compare(Factor[]? x, Factor[]? y)
    {
        int order = TotalDegree(x) - TotalDegree(y);
        for (int i = 0; order == 0 && i < x!.Length; i++)
            order = x[i].Axis != y![i].Axis ? x[i].Axis - y[i].Axis : y[i].Degree - x[i].Degree;
        return order;
    }
}
