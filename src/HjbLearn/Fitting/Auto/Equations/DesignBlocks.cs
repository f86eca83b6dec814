using System.Numerics;
using System.Runtime.CompilerServices;

namespace HjbLearn.Fitting.Auto.Equations;

/// <summary>
/// Generates the design matrix a block at a time: one kind of label at a batch of samples, over the terms that its derivative
/// does not annihilate. A column is a product of Legendre polynomials with mean square 1 on [−1, 1]ⁿ. With an anchor it is that
/// product less its Taylor polynomial there, so that no choice of coefficients can disturb the anchor; this adds no non-zero
/// entry.
/// </summary>
internal sealed class DesignBlocks
{
    private readonly Factor[][] _terms;
    private readonly LabelRow[] _rows;
    private readonly ScaledAnchor? _anchor;
    private readonly int[] _maxDegrees;
    private readonly int[][] _columns;
    private readonly (LabelRow Row, double Value)[][] _taylor;

    /// <summary>For each axis, Pₖ and its two derivatives at the batch: entry (3k + order)·count + sample.</summary>
    private readonly double[][] _tables;
    private readonly double[][] _offsets;
    private double[] _ones = [];

    public DesignBlocks(Factor[][] terms, LabelRow[] rows, int dimension, ScaledAnchor? anchor)
    {
        (_terms, _rows, _anchor) = (terms, rows, anchor);
        _maxDegrees = new int[dimension];
        foreach ((int axis, int degree) in terms.SelectMany(term => term))
            _maxDegrees[axis] = Math.Max(_maxDegrees[axis], degree);
        _tables = new double[dimension][];
        _offsets = new double[dimension][];

        var jets = new TermJets(_maxDegrees);
        jets.MoveTo(anchor?.Point ?? new double[dimension]);
        List<int>[] columns = [.. rows.Select(_ => new List<int>())];
        List<(LabelRow, double)> taylor = [];
        _taylor = new (LabelRow, double)[terms.Length][];
        for (int term = 0; term < terms.Length; term++)
        {
            taylor.Clear();
            foreach ((int row, double value) in jets.Of(terms[term], DerivativeOrder.Hessian))
            {
                columns[row].Add(term);
                if (anchor is not null && rows[row].Order <= (int)anchor.Order && value != 0)
                    taylor.Add((rows[row], value));
            }

            _taylor[term] = [.. taylor];
        }

        _columns = [.. columns.Select(list => list.ToArray())];
    }

    private int Count => _ones.Length;

    /// <summary>The factor that gives a product of classical Legendre polynomials a mean square of 1.</summary>
    public static double Norm(ReadOnlySpan<Factor> term)
    {
        double square = 1;
        foreach (Factor factor in term)
            square *= 2 * factor.Degree + 1;
        return Math.Sqrt(square);
    }

    /// <summary>Adds targetsᵀ·matrix to the given columns of the products.</summary>
    public static void AddProducts(
        MatrixView matrix, ReadOnlySpan<int> columns, MatrixView targets, MatrixView products, Workers workers)
    {
        using var part = new Scratch(targets.Columns, columns.Length);
        MatrixProduct.Multiply(targets.Transposed, matrix, part.View, workers);
        for (int c = 0; c < columns.Length; c++)
            Vectors.AddScaled(1, part.View.Column(c), products.Column(columns[c]));
    }

    /// <summary>Some columns of a block of the loaded batch.</summary>
    public unsafe Scratch Matrix(EquationBlock block, ReadOnlySpan<int> columns)
    {
        var matrix = new Scratch(Count, columns.Length);
        Fill(block.Row, columns, block.Weights, new Span<double>(matrix.Start, Count * columns.Length));
        return matrix;
    }

    /// <summary>The terms that a row does not annihilate, in rising order.</summary>
    public ReadOnlySpan<int> Columns(int row) => _columns[row];

    /// <summary>Evaluates the univariate polynomials at a batch of samples.</summary>
    public void Load(ReadOnlySpan<double[]> batch)
    {
        int count = batch.Length;
        _ones = [.. Enumerable.Repeat(1.0, count)];
        for (int axis = 0; axis < _tables.Length; axis++)
        {
            int size = _maxDegrees[axis] + 1;
            double[] table = _tables[axis] = new double[3 * size * count], jet = new double[3 * size];
            _offsets[axis] = new double[count];
            for (int s = 0; s < count; s++)
            {
                _offsets[axis][s] = batch[s][axis] - (_anchor?.Point[axis] ?? 0);
                Legendre.Classical(batch[s][axis], jet.AsSpan(0, size), jet.AsSpan(size, size), jet.AsSpan(2 * size));
                for (int k = 0; k < size; k++)
                {
                    for (int order = 0; order < 3; order++)
                        table[(3 * k + order) * count + s] = jet[order * size + k];
                }
            }
        }
    }

    /// <summary>
    /// Writes some of a row's columns at the loaded batch, one after another, with each sample times its weight.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(int row, ReadOnlySpan<int> columns, ReadOnlySpan<double> weights, Span<double> into)
    {
        LabelRow derivative = _rows[row];
        for (int c = 0; c < columns.Length; c++)
        {
            Span<double> column = into.Slice(c * Count, Count);
            ReadOnlySpan<double> product = _ones;
            foreach ((int axis, int degree) in _terms[columns[c]])
            {
                Multiply(1, product, _tables[axis].AsSpan((3 * degree + derivative.TimesAlong(axis)) * Count, Count), column);
                product = column;
            }

            foreach ((LabelRow power, double value) in _taylor[columns[c]])
                SubtractMonomial(power, derivative, value, column);
            Multiply(Norm(_terms[columns[c]]), product, weights, column);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(double factor, ReadOnlySpan<double> left, ReadOnlySpan<double> right, Span<double> into)
    {
        int i = 0;
        for (; i <= into.Length - Vector<double>.Count; i += Vector<double>.Count)
            (factor * new Vector<double>(left[i..]) * new Vector<double>(right[i..])).CopyTo(into[i..]);
        for (; i < into.Length; i++)
            into[i] = factor * left[i] * right[i];
    }

    /// <summary>Subtracts a derivative of value·dᵖ/p!, where d is the offset from the anchor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractMonomial(LabelRow power, LabelRow derivative, double value, Span<double> column)
    {
        (int i, int j) = power;
        if (derivative == power)
            (i, j) = (-1, -1);
        else if (derivative.Order == 1 && power.TimesAlong(derivative.First) > 0)
            (i, j) = (i + j - derivative.First, -1);
        else if (derivative.Order > 0)
            return;

        ReadOnlySpan<double> left = i < 0 ? _ones : _offsets[i], right = j < 0 ? _ones : _offsets[j];
        double factor = i >= 0 && i == j ? value / 2 : value;
        int s = 0;
        for (; s <= column.Length - Vector<double>.Count; s += Vector<double>.Count)
        {
            Vector<double> monomial = factor * new Vector<double>(left[s..]) * new Vector<double>(right[s..]);
            (new Vector<double>(column[s..]) - monomial).CopyTo(column[s..]);
        }

        for (; s < column.Length; s++)
            column[s] -= factor * left[s] * right[s];
    }
}
