using System.Runtime.CompilerServices;

namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Estimates what each interval contributes to the error of the value, of the gradient and of the Hessian at the start.
/// </summary>
/// <remarks>
/// The sweep is repeated about the same path with one stage fewer. Where the two differ at node k by ΔW, Δπ and ΔP, the start
/// sees ΔW, ΨᵀΔπ and ΨᵀΔPΨ, with Ψ = ∂y(tₖ)/∂y(0) under the optimal feedback; the change of these from one node to the next is
/// that interval's share. So the Riccati equation has error control of its own, even where the state stands still, and errors
/// that the closed loop forgets cost nothing. The estimate is for the lower order, while the result is that of the higher.
/// Only norms are wanted, so with many states ΨΩ stands for Ψ, where Ω has a few fixed columns of scattered signs.
/// </remarks>
internal sealed unsafe class ErrorEstimate(ScaledModel model, Budget budget)
{
    /// <summary>An interval's share where the estimate fails: enough to about halve its step.</summary>
    private const double UnknownShare = 100;

    /// <summary>Two Hessians that part by this share over one interval show that it is too long.</summary>
    private const double Parting = 1e-2;

    /// <summary>The columns in each half of Ω. They give a norm to a fifth even where the error has rank 1.</summary>
    private const int Probes = 32;

    private readonly RiccatiSweep _riccati = new(model, budget, nodesOnly: model.IsLarge);
    private readonly MeshPath _lowerPath = new(model);
    private readonly Workspace _work = new();

    /// <summary>Repeats a path's sweep with one stage fewer, in the given room.</summary>
    public static Sweep SweepAtLowerOrder(MeshPath path, scoped in Sweep sweep, MeshPath room, RiccatiSweep riccati)
    {
        room.Resample(path, path.Times.AsSpan(0, path.Intervals + 1), RadauScheme.With(path.Scheme.Stages - 1));
        if (path.Model.IsBounded || path.IsSettled)
            SwitchPlan.HoldAtBounds(room);
        return riccati.Run(room, sweep.Regularisation);
    }

    /// <summary>
    /// Writes each interval's share as a multiple of the error allowed, and returns their sum. Also returns how many times over
    /// the Hessian at the start may feel a relative change of a later one: the largest |Ψ|²|P|, beside that at the start.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Error, double Amplification) Run(MeshPath path, in Sweep sweep, Label label, Span<double> shares)
    {
        Sweep lower = SweepAtLowerOrder(path, sweep, _lowerPath, _riccati);
        if (!lower.IsConvex)
            return (Disagreement(sweep, lower, shares), 1);

        int n = model.States, columns = Math.Min(n, 2 * Probes), width = Rows.Pad(columns), one = sweep.System.Constant;
        int square = columns * width;
        double* responses = _work.Reserve((one + n + 2 * columns + 2) * width + (n + 1) * n), psi = responses + (one - n) * width;
        double* product = psi + n * width, seen = product + n * width, seenBefore = seen + square + width;
        double* gaps = seenBefore + square + width;
        Rows.Clear(psi, n * width);
        for (int a = 0; a < n; a++)
        {
            for (int j = 0; j < columns; j++)
                psi[a * width + j] = columns == n ? (a == j ? 1 : 0) : PositionHash.Sign(a, 0, j) / Math.Sqrt(Probes);
        }

        double total = 0, valueBefore = 0, felt = 0, first = 0;
        for (int k = 0; k <= path.Intervals; k++)
        {
            // The first rows of seen become ΨᵀΔPΨ, and the last ΨᵀΔπ. A node's π and P lie one after the other.
            double* coarse = lower.Gradient(k), fine = sweep.Gradient(k);
            double weight = path.WeightAt(k);
            for (int entry = 0; entry < (n + 1) * n; entry++)
                gaps[entry] = weight * (coarse[entry] - fine[entry]);
            Rows.Clear(product, n * width + square + width);
            RowProduct.Add(product, width, gaps + n, n, n, n, psi, width, width);
            Rows.Combine(seen + square, 0, 1, gaps, n, psi, width, width);
            for (int a = 0; a < columns; a++)
            {
                for (int b = 0; b < n; b++)
                    gaps[a * n + b] = psi[b * width + a];
            }

            RowProduct.Add(seen, width, gaps, n, columns, n, product, width, width);
            double value = weight * (lower.Value(k) - sweep.Value(k));
            if (k > 0)
            {
                Rows.AddMultiple(seenBefore, -1, seen, square + width);
                (double gradient, double hessian) = columns == n
                    ? (Vectors.Norm(new(seenBefore + square, width)), Vectors.Norm(new(seenBefore, square)))
                    : ProbedNorms(seenBefore);
                (gradient, hessian) = (gradient / label.GradientError, hessian / label.HessianError);
                total += shares[k - 1] = Math.Max(Math.Abs(value - valueBefore) / label.ValueError, Math.Max(gradient, hessian));
            }

            var response = new ReadOnlySpan<double>(psi, n * width);
            felt = Math.Max(felt, weight * Vectors.Dot(response, response) * Vectors.Norm(new(sweep.Hessian(k), n * n)));
            first = k == 0 ? felt : first;
            valueBefore = value;
            new Span<double>(seen, square + width).CopyTo(new Span<double>(seenBefore, square + width));
            if (k < path.Intervals)
                Propagate(sweep, k, path.Scheme.Stages, responses, product, width);
        }

        return (total, first > 0 ? felt / first : 1);
    }

    /// <summary>
    /// With Ω = [Ω₁ Ω₂], the means of |Ω₁ᵀe|² and of |Ω₁ᵀEΩ₂|² are |e|² and |E|². Ω₁ᵀEΩ₁ would add the trace of E.
    /// </summary>
    private static (double Gradient, double Hessian) ProbedNorms(double* seen)
    {
        const int Width = 2 * Probes;
        double hessian = 0;
        for (int row = 0; row < Probes; row++)
            hessian = double.Hypot(hessian, Vectors.Norm(new(seen + row * Width + Probes, Probes)));
        return (Vectors.Norm(new(seen + Width * Width, Width)) / Math.Sqrt(2), hessian);
    }

    /// <summary>
    /// The orders disagree on whether there is a minimum at all. The mesh is too coarse where the lower broke down, and where it
    /// parted from the higher on its way there.
    /// </summary>
    private double Disagreement(in Sweep sweep, in Sweep lower, Span<double> shares)
    {
        bool located = lower.Status == SweepStatus.NotConvex;
        shares.Fill(located ? 0 : UnknownShare);
        double later = 0;
        for (int k = shares.Length - 1, size = model.States * model.States; located && k >= lower.Failed.Interval; k--)
        {
            ReadOnlySpan<double> hessian = new(sweep.Hessian(k), size);
            double apart = k > lower.Failed.Interval
                ? Vectors.Distance(hessian, new(lower.Hessian(k), size)) / Vectors.Norm(hessian)
                : double.PositiveInfinity;
            shares[k] = apart > later + Parting ? UnknownShare : 0;
            later = apart;
        }

        return UnknownShare * shares.Count(UnknownShare);
    }

    /// <summary>
    /// Carries Ψ, the last n rows of <paramref name="responses"/>, across an interval. The rows before it are the controls'.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Propagate(in Sweep sweep, int k, int s, double* responses, double* next, int width)
    {
        int n = model.States, one = sweep.System.Constant, stride = sweep.System.Width;
        for (int j = sweep.System.ControlCount - 1; j >= 0; j--)
        {
            double* row = sweep.Form(k) + j * stride;
            Rows.Combine(responses + j * width, 0, -row[j], row + j + 1, one - j - 1, responses + (j + 1) * width, width, width);
        }

        Rows.Clear(next, n * width);
        RowProduct.Add(next, width, sweep.System.Response(k) + (s - 1) * stride, s * stride, n, one, responses, width, width);
        new Span<double>(next, n * width).CopyTo(new Span<double>(responses + (one - n) * width, n * width));
    }
}
