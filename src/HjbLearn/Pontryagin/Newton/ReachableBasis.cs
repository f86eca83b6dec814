using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Newton;

/// <summary>The few directions V in which a Newton step can move the state at each node, so that δy = Vz.</summary>
/// <remarks>
/// A step does not move the start, so its δy comes from the controls and the defects alone, and a dissipative plant soon forgets
/// most of what they did. Let Y be the rows of an interval's response X that end it. Its leading columns, made orthonormal, are
/// the next node's V, and Y ≈ VT. T is the Cholesky factor of YᵀY with pivoting, cut off at the order; the pivots that are left
/// are what that loses. A column counts by its weight: 1 for a new one at its own length, and for an old direction what the
/// earlier intervals put into it.
/// </remarks>
internal sealed unsafe class ReachableBasis(int states)
{
    /// <summary>A squared length below this, beside 1, is round-off in YᵀY.</summary>
    private const double Noise = 1e-13;

    private readonly Workspace _bases = new(), _carried = new(), _work = new();
    private Reduction _reduction = null!;

    private int Order => _reduction.Order;

    /// <summary>V, with a column of zeros for each direction that it does not need.</summary>
    public MatrixView At(int node) => new(_bases.Start + (long)node * states * Order, states, Order, Order, 1);

    /// <summary>The squared weight of each direction, at most 1.</summary>
    public Span<double> Carried(int node) => new(_carried.Start + (long)node * Order, Order);

    /// <summary>Makes room for a mesh, and leaves its start no direction.</summary>
    public void Begin(Reduction reduction, int intervals)
    {
        _reduction = reduction;
        Rows.Clear(_bases.Reserve((intervals + 1L) * states * Order), states * Order);
        Rows.Clear(_carried.Reserve((intervals + 1L) * Order), Order);
    }

    /// <summary>Finds a node's V, and writes T. False if that loses too much.</summary>
    /// <param name="node">The node that ends the interval.</param>
    /// <param name="ends">Y, by padded rows.</param>
    /// <param name="controls">The columns of Y before those of the last node's directions.</param>
    /// <param name="transition">Room for T, whose rows are as long as those of Y.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Advance(int node, in MatrixView ends, int controls, double* transition)
    {
        int width = ends.Columns, order = Order;
        double* gram = _work.Reserve((width + 2 * order + 3) * width), mixes = gram + width * width;
        double* transposed = mixes + order * width, weights = transposed + order * width, left = weights + width;
        double* above = left + width;
        Rows.Clear(gram, (width + 2 * order) * width);
        Rows.Clear(transition, order * width);
        RowProduct.Add(1, ends.Transposed, ends.Origin, ends.RowStep, gram, width, width);
        Span<double> before = Carried(node - 1), carried = Carried(node), squares = new(weights, width), rest = new(left, width);
        for (int c = 0; c < width; c++)
        {
            double square = gram[c * width + c];
            squares[c] = c >= controls && c < controls + order ? before[c - controls] : double.IsNormal(square) ? 1 / square : 0;
            rest[c] = squares[c] * square;
        }

        // Row j of the mixes combines the columns of Y to column j of V.
        carried.Clear();
        for (int j = 0; j < order && Largest(rest) is var pivot && rest[pivot] > Noise; j++)
        {
            double* row = transition + j * width, mix = mixes + j * width;
            double inverse = Math.Sqrt(squares[pivot] / rest[pivot]);
            for (int l = 0; l < j; l++)
                above[l] = transition[l * width + pivot];
            new Span<double>(gram + pivot * width, width).CopyTo(new Span<double>(row, width));
            mix[pivot] = 1;
            Rows.Combine(row, inverse, -inverse, above, j, transition, width, width);
            Rows.Combine(mix, inverse, -inverse, above, j, mixes, width, width);
            for (int c = 0; c < width; c++)
            {
                double taken = squares[c] * row[c] * row[c];
                (rest[c], carried[j], transposed[c * order + j]) = (rest[c] - taken, Math.Min(1, carried[j] + taken), mix[c]);
            }

            rest[pivot] = 0;
        }

        Rows.Clear(At(node).Origin, states * order);
        RowProduct.Add(1, ends, transposed, order, At(node).Origin, order, order);
        return Vectors.MaxAbs(rest) <= _reduction.Accuracy * _reduction.Accuracy;
    }

    /// <summary>Writes a value, its gradient and its Hessian in z, given them in δy.</summary>
    public void Project(int node, double* whole, double* reduced)
    {
        (MatrixView basis, int order) = (At(node), Order);
        double* product = _work.Reserve(states * order);
        Rows.Clear(product, states * order);
        Rows.Clear(reduced, 1 + order + order * order);
        reduced[0] = whole[0];
        MatrixProduct.Add(1, basis.Transposed, new ReadOnlySpan<double>(whole + 1, states), new Span<double>(reduced + 1, order));
        RowProduct.Add(1, new(whole + 1 + states, states, states, states, 1), basis.Origin, order, product, order, order);
        RowProduct.Add(1, basis.Transposed, product, order, reduced + 1 + order, order, order);
    }

    private static int Largest(ReadOnlySpan<double> values)
    {
        int largest = 0;
        for (int c = 1; c < values.Length; c++)
            largest = values[c] > values[largest] ? c : largest;
        return largest;
    }
}
