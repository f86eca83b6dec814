using System.Runtime.CompilerServices;

namespace HjbLearn.Numerics.Integration;

/// <summary>A stage matrix in the order of its right-hand sides, in which a banded A, as of a PDE, gives it a band too.</summary>
internal sealed unsafe class BandStageMatrix(RadauScheme scheme, int states, Slot[] entries, int below, int above) : StageMatrix
{
    private readonly BandLu _lu = new(
        states * scheme.Stages,
        Math.Max(scheme.Stages - 1, below * scheme.Stages),
        Math.Max(scheme.Stages - 1, above * scheme.Stages));

    public override long Length => _lu.Length;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool FactorAndSolve(double* factors, double h, double* slopes, nint stageStride, double* right, int width)
    {
        nint s = scheme.Stages, stride = _lu.Stride;
        Rows.Clear(factors, _lu.MatrixLength);
        fixed (double* differentiation = scheme.Differentiation)
        {
            for (nint a = 0; a < states; a++)
            {
                double* d = differentiation, row = factors + a * s * stride + a * s;
                for (nint i = 0; i < s; i++, d += s, row += stride)
                {
                    for (nint j = 0; j < s; j++)
                        row[j] = d[j];
                }
            }
        }

        foreach (Slot slot in entries)
        {
            double* entry = factors + slot.Row * s * stride + slot.Column * s, value = slopes + slot.Index;
            for (nint i = 0; i < s; i++, entry += stride + 1, value += stageStride)
                *entry -= h * *value;
        }

        return _lu.FactorAndSolve(factors, right, width);
    }

    public override void Solve(double* factors, double* x) => _lu.Solve(factors, x);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void SolveTransposed(double* factors, double* x) => _lu.SolveTransposed(factors, x);
}
