using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Polynomials;

/// <summary>
/// Keeps a law tame outside the box that it was fitted on. The state x is held back to a point z near the box, and the costate is
/// ∇V(z) + H(x - z), where H is the Hessian of V at the equilibrium. Inside the box z = x. A distance d beyond a face, z is
/// d/√(1 + (d/w)²) beyond it, which is smooth to second order and never exceeds w. A quadratic V is thus continued exactly, and
/// any other grows linearly.
/// </summary>
/// <param name="Box">Where the polynomial holds.</param>
/// <param name="Reach">w, as a share of each half-width.</param>
/// <param name="Hessian">H, by rows.</param>
internal sealed record LinearContinuation(Box Box, double Reach, double[] Hessian)
{
    /// <summary>Enough to meet the fit's wildest corner, without slowing a fit of thousands of samples.</summary>
    private const int MaxRays = 256;

    /// <summary>The range of the reach. Beyond half a half-width no polynomial is to be trusted.</summary>
    private const double MaxReach = 0.5, MinReach = 1e-3;

    /// <summary>The gradient counts as nearly straight while it bends by less than this share of its size.</summary>
    private const double MaxBend = 0.5;

    /// <summary>Takes the longest reach over which the polynomial's gradient stays nearly straight.</summary>
    public static LinearContinuation For(IValueModel function, Dataset data, double[]? equilibrium, int parameters = 0)
    {
        Box box = function.Domain;
        double reach = MaxReach;
        while (reach > MinReach && !(Bend(function, data, reach, box.Dimension - parameters) <= MaxBend))
            reach /= Math.Sqrt(2);
        double[] centre = equilibrium is not null && box.Contains(equilibrium) ? equilibrium : box.CentrePoint();
        return new(box, reach, PackedSymmetric.ToMatrix(function.PackedHessian(centre), box.Dimension).ToRowMajorArray());
    }

    /// <summary>The same for the first so many axes alone.</summary>
    public LinearContinuation Within(int n) =>
        new(Box.Slice(..n), Reach, [.. Hessian.Chunk(Box.Dimension).Take(n).SelectMany(row => row[..n])]);

    /// <summary>Writes z for states that lie one after another, and tells whether any is outside the box.</summary>
    public bool HoldBack(ReadOnlySpan<double> states, Span<double> z)
    {
        bool outside = false;
        for (int first = 0, n = Box.Dimension; first < states.Length; first += n)
        {
            for (int i = 0; i < n; i++)
                outside |= (z[first + i] = HoldBack(states[first + i], i)) != states[first + i];
        }

        return outside;
    }

    /// <summary>Adds H(x - z) to each ∇V(z).</summary>
    public void Continue(ReadOnlySpan<double> states, Span<double> costates)
    {
        for (int first = 0, n = Box.Dimension; first < states.Length; first += n)
        {
            for (int i = 0; i < n; i++)
            {
                double gap = states[first + i] - HoldBack(states[first + i], i);
                for (int j = 0; j < n && gap != 0; j++)
                    costates[first + j] += Hessian[i * n + j] * gap;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double HoldBack(double x, int axis)
    {
        double lower = Box.Lower[axis], upper = Box.Upper[axis];
        if (x >= lower && x <= upper)
            return x;
        double face = x < lower ? lower : upper, reach = Reach * Box.HalfWidth(axis), beyond = (x - face) / reach;
        return face + reach * beyond / double.Hypot(1, beyond);
    }

    /// <summary>
    /// The largest second difference of the gradient across the boundary, relative to the largest gradient in the data. It is
    /// taken along the ray from the centre through each sample, in the states alone, since a parameter never leaves its range.
    /// </summary>
    private static double Bend(IValueModel function, Dataset data, double reach, int states)
    {
        Box box = function.Domain;
        double bend = 0, size = double.Epsilon;
        foreach (Sample sample in data.Where((_, i) => i % (1 + data.Count / MaxRays) == 0))
        {
            double[] offsets = [.. sample.State.Select((x, axis) => (x - box.Centre(axis)) / box.HalfWidth(axis))];
            double gauge = Math.Max(offsets.Take(states).Max(Math.Abs), 1e-9);
            double[] inner = At(1 - reach), middle = At(1), outer = At(1 + reach);
            for (int axis = 0; axis < states; axis++)
            {
                bend = Math.Max(bend, Math.Abs(inner[axis] - 2 * middle[axis] + outer[axis]) * box.HalfWidth(axis));
                size = Math.Max(
                    size, Math.Abs(sample.Gradient.IsEmpty ? inner[axis] : sample.Gradient[axis]) * box.HalfWidth(axis));
            }

            double[] At(double radius)
            {
                double[] point = [.. offsets.Select((offset, axis) =>
                    axis < states ? box.Centre(axis) + box.HalfWidth(axis) * radius * offset / gauge : sample.State[axis])];
                function.Evaluate(point, point);
                return point;
            }
        }

        return bend / size;
    }
}
