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
/// </remarks>
internal sealed unsafe class ErrorEstimate(ScaledModel model, Budget budget)
{
    /// <summary>An interval's share where the estimate fails: enough to about halve its step.</summary>
    private const double UnknownShare = 100;

    /// <summary>Two Hessians that part by this share over one interval show that it is too long.</summary>
    private const double Parting = 1e-2;

    private readonly RiccatiSweep _riccati = new(model, budget);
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

    /// <summary>Writes each interval's share as a multiple of the error allowed, and returns their sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Run(MeshPath path, in Sweep sweep, Label label, Span<double> shares)
    {
        Sweep lower = SweepAtLowerOrder(path, sweep, _lowerPath, _riccati);
        if (!lower.IsConvex)
            return Disagreement(sweep, lower, shares);

        int n = model.States, width = Rows.Pad(n), square = n * width, one = sweep.System.Constant;
        double* responses = _work.Reserve((one + 4 * n + 2) * width), psi = responses + (one - n) * width;
        double* product = psi + square, gaps = product + square, seen = gaps + square, seenBefore = seen + square + width;
        Rows.Clear(psi, square);
        for (int a = 0; a < n; a++)
            psi[a * width + a] = 1;

        double total = 0, valueBefore = 0;
        for (int k = 0; k <= path.Intervals; k++)
        {
            // The first n rows of seen become ΨᵀΔPΨ, and the last ΨᵀΔπ.
            for (int a = 0; a < n; a++)
            {
                for (int b = 0; b < n; b++)
                    gaps[b] = lower.Hessian(k)[a * n + b] - sweep.Hessian(k)[a * n + b];
                Rows.Combine(product + a * width, 0, 1, gaps, n, psi, width, width);
            }

            for (int a = 0; a <= n; a++)
            {
                for (int b = 0; b < n; b++)
                    gaps[b] = a < n ? psi[b * width + a] : lower.Gradient(k)[b] - sweep.Gradient(k)[b];
                Rows.Combine(seen + a * width, 0, 1, gaps, n, a < n ? product : psi, width, width);
            }

            double value = lower.Value(k) - sweep.Value(k);
            if (k > 0)
            {
                Rows.AddMultiple(seenBefore, -1, seen, square + width);
                double hessian = Vectors.Norm(new(seenBefore, square)) / label.HessianError;
                double gradient = Vectors.Norm(new(seenBefore + square, width)) / label.GradientError;
                total += shares[k - 1] = Math.Max(Math.Abs(value - valueBefore) / label.ValueError, Math.Max(gradient, hessian));
            }

            valueBefore = value;
            new Span<double>(seen, square + width).CopyTo(new Span<double>(seenBefore, square + width));
            if (k < path.Intervals)
                Propagate(sweep, k, path.Scheme.Stages, responses, product, width);
        }

        return total;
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

        for (int a = 0; a < n; a++)
        {
            Rows.Combine(
                next + a * width, 0, 1, sweep.System.Response(k) + (a * s + s - 1) * stride, one, responses, width, width);
        }

        new Span<double>(next, n * width).CopyTo(new Span<double>(responses + (one - n) * width, n * width));
    }
}
