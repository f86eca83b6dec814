using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Integration;

/// <summary>A stage matrix for a dense A, at half the work of its LU factorisation.</summary>
/// <remarks>
/// Ordered by stages, and cut between the early and the late ones, the blocks off the diagonal are mere numbers times I:
/// <code>
/// [M₁       D₁₂ ⊗ I] [X₁]   [R₁]        N = M₁⁻¹,   S = M₂ - (D₂₁ ⊗ I) N (D₁₂ ⊗ I),
/// [D₂₁ ⊗ I  M₂     ] [X₂] = [R₂],       S X₂ = R₂ - (D₂₁ ⊗ I) N R₁,   X₁ = N (R₁ - (D₁₂ ⊗ I) X₂).
/// </code>
/// So the Schur complement S is a sum of N's blocks and needs no product. N and the factors of S are kept. The eigenvalues of D's
/// early block lie well to the right, as D's own do, so only a mode that grows manifold in the step can make M₁ singular.
/// </remarks>
internal sealed unsafe class DenseStageMatrix : StageMatrix
{
    private readonly double[] _d;
    private readonly Slot[] _entries;
    private readonly int _states, _stages, _early;
    private readonly BandLu _first, _schur;
    private readonly Workspace _firstFactors = new(), _coupling = new(), _sides = new();

    public DenseStageMatrix(RadauScheme scheme, int states, Slot[] entries)
    {
        (_d, _entries, _states, _stages, _early) = (scheme.Differentiation, entries, states, scheme.Stages, scheme.Stages / 2);
        (_first, _schur) = (new(EarlyRows, EarlyRows, EarlyRows), new(LateRows, LateRows, LateRows));
    }

    public override long Length => _schur.Length + (long)EarlyRows * _first.Stride + Rows.Pad(1);

    private int EarlyRows => _early * _states;

    private int LateRows => (_stages - _early) * _states;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool FactorAndSolve(double* factors, double h, double* slopes, nint stageStride, double* right, int width)
    {
        MatrixView inverse = Inverse(factors);
        double* first = _firstFactors.Reserve(_first.Length);
        Assemble(first, _first, 0, _early, h, slopes, stageStride);
        Rows.Clear(inverse.Origin, EarlyRows * _first.Stride);
        for (int row = 0; row < EarlyRows; row++)
            inverse[row, row] = 1;
        if (!_first.FactorAndSolve(first, inverse.Origin, _first.Stride))
            return false;
        Assemble(factors, _schur, _early, _stages, h, slopes, stageStride);
        SubtractCoupling(inverse, factors);

        int block = _states * width;
        double* early = _sides.Reserve((long)(_stages + _early) * block), late = early + _early * block;
        double* solved = early + _stages * block;
        Reorder(right, early, width, toStages: true);
        Rows.Clear(solved, _early * block);
        RowProduct.Add(1, inverse, early, width, solved, width, width);
        Couple(solved, early, block, fromEarly: true, transposed: false);
        if (!_schur.FactorAndSolve(factors, late, width))
            return false;
        Couple(early, early, block, fromEarly: false, transposed: false);
        Rows.Clear(solved, _early * block);
        RowProduct.Add(1, inverse, early, width, solved, width, width);
        new Span<double>(solved, _early * block).CopyTo(new Span<double>(early, _early * block));
        Reorder(right, early, width, toStages: false);
        return true;
    }

    public override void Solve(double* factors, double* x) => Solve(factors, x, transposed: false);

    public override void SolveTransposed(double* factors, double* x) => Solve(factors, x, transposed: true);

    private void Solve(double* factors, double* x, bool transposed)
    {
        MatrixView inverse = transposed ? Inverse(factors).Transposed : Inverse(factors);
        double* early = _sides.Reserve((_stages + _early) * _states), late = early + EarlyRows, solved = late + LateRows;
        Span<double> given = new(early, EarlyRows), result = new(solved, EarlyRows);
        Reorder(x, early, 1, toStages: true);
        result.Clear();
        MatrixProduct.Add(1, inverse, given, result);
        Couple(solved, early, _states, fromEarly: true, transposed);
        if (transposed)
            _schur.SolveTransposed(factors, late);
        else
            _schur.Solve(factors, late);
        Couple(early, early, _states, fromEarly: false, transposed);
        result.Clear();
        MatrixProduct.Add(1, inverse, given, result);
        result.CopyTo(given);
        Reorder(x, early, 1, toStages: false);
    }

    private MatrixView Inverse(double* factors) => new(factors + _schur.Length, EarlyRows, EarlyRows, _first.Stride, 1);

    /// <summary>Writes the diagonal block of a run of stages.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Assemble(double* matrix, in BandLu layout, int from, int to, double h, double* slopes, nint stageStride)
    {
        nint n = _states, stride = layout.Stride;
        Rows.Clear(matrix, layout.MatrixLength);
        for (int i = from; i < to; i++)
        {
            double* rows = matrix + (i - from) * n * stride, diagonal = rows + (i - from) * n, values = slopes + i * stageStride;
            foreach (Slot slot in _entries)
                diagonal[slot.Row * stride + slot.Column] = -h * values[slot.Index];
            for (int j = from; j < to; j++)
            {
                for (nint a = 0; a < n; a++)
                    rows[a * stride + (j - from) * n + a] += _d[i * _stages + j];
            }
        }
    }

    /// <summary>S -= (D₂₁ ⊗ I) N (D₁₂ ⊗ I), by the rows of one state at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractCoupling(in MatrixView inverse, double* schur)
    {
        int n = _states, width = Rows.Pad(LateRows), stride = width + Rows.Pad(1);
        double* rows = _coupling.Reserve(_early * stride + _early), weights = rows + _early * stride;
        Rows.Clear(rows, _early * stride);
        fixed (double* d = _d)
        {
            for (int a = 0; a < n; a++)
            {
                // Whole vectors run on into the next block, which is written after this one; the last is cut back to its end.
                for (int j = _early; j < _stages; j++)
                {
                    for (int l = 0; l < _early; l++)
                        weights[l] = d[l * _stages + j];
                    for (int i = 0; i < _early; i++)
                    {
                        double* block = rows + i * stride + (j - _early) * n;
                        Rows.Combine(block, 0, 1, weights, _early, inverse.Address(i * n + a, 0), n, Rows.Pad(n));
                    }
                }

                for (int i = 0; i < _early; i++)
                    Rows.Clear(rows + i * stride + LateRows, width - LateRows);
                for (int i = _early; i < _stages; i++)
                {
                    double* row = schur + (nint)((i - _early) * n + a) * _schur.Stride;
                    Rows.Combine(row, 1, -1, d + i * _stages, _early, rows, stride, width);
                }
            }
        }
    }

    /// <summary>Subtracts (D₂₁ ⊗ I) times the early stages of one side from the late stages of another, or the reverse.</summary>
    private void Couple(double* source, double* target, int block, bool fromEarly, bool transposed)
    {
        for (int early = 0; early < _early; early++)
        {
            for (int late = _early; late < _stages; late++)
            {
                (int to, int from) = fromEarly ? (late, early) : (early, late);
                double weight = transposed ? _d[from * _stages + to] : _d[to * _stages + from];
                Vectors.AddScaled(-weight, new(source + from * block, block), new(target + to * block, block));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reorder(double* byStates, double* byStages, int width, bool toStages)
    {
        for (nint a = 0; a < _states; a++)
        {
            for (nint i = 0; i < _stages; i++)
            {
                Span<double> given = new(byStates + (a * _stages + i) * width, width);
                Span<double> own = new(byStages + (i * _states + a) * width, width);
                (toStages ? given : own).CopyTo(toStages ? own : given);
            }
        }
    }
}
