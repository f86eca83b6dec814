using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.ValueModels.Polynomials;

/// <summary>
/// Keeps a law tame outside the box that it was fitted on. The state x is held back to a point z near the box, and the costate is
/// ∇V(z) + H(x - z), where H is the Hessian of V at the equilibrium. Inside the box z = x. A distance d beyond a face, z is
/// d/√(1 + (d/w)²) beyond it, which is smooth to second order and never exceeds w. A quadratic V is thus continued exactly, and
/// any other grows linearly.
/// </summary>
/// <param name="box">Where the polynomial holds.</param>
/// <param name="reach">w, as a share of each half-width.</param>
/// <param name="hessian">H, by rows.</param>
internal sealed class LinearContinuation(Box box, double reach, double[] hessian)
{
    /// <summary>Enough to meet the fit's wildest corner, without slowing a fit of thousands of samples.</summary>
    private const int MaxRays = 256;

    /// <summary>The range of the reach. Beyond half a half-width no polynomial is to be trusted.</summary>
    private const double MaxReach = 0.5, MinReach = 1e-3;

    /// <summary>The gradient counts as nearly straight while it bends by less than this share of its size.</summary>
    private const double MaxBend = 0.5;

    private Runner? _runner;

    public Box Box => box;

    public double Reach => reach;

    public double[] Hessian => hessian;

    /// <summary>From x to z.</summary>
    public Procedure HoldingBack => field ??= WriteHoldingBack();

    /// <summary>How far beyond a face z lies, where x is so far beyond it. Both are in units of w.</summary>
    public static Real Softened(Real beyond) => beyond / Sqrt(1 + beyond * beyond);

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

    /// <summary>Writes z.</summary>
    public void HoldBack(ReadOnlySpan<double> x, Span<double> z) => (_runner ??= new(HoldingBack)).Run(x, z);

    /// <summary>From x, z and ∇V(z) to what is read of the costate, in place.</summary>
    public Procedure Extension(ReadAxes reads)
    {
        (int n, (int first, int count)) = (Box.Dimension, reads.Run);
        var code = new Code("extend", "From the point z that the state was held back to, the gradient goes on linearly.");
        Cells x = code.Input("x", n), z = code.Input("z", n), read = code.Output("costate", n).Slice(first, count);
        Cells slopes = code.Table("hessian", Hessian.Chunk(n).SelectMany(row => row[first..(first + count)]));
        foreach (Whole i in code.Loop(0, n))
        {
            Real gap = x[i] - z[i];
            using (code.If(!(Abs(gap) <= 0)))
                read.Set(j => read[j] + slopes[i * count + j] * gap);
        }

        return code.Build();
    }

    private Procedure WriteHoldingBack()
    {
        int n = Box.Dimension;
        var code = new Code("hold_back", "Outside the box that V was fitted on, the state is held back to a point z near it.");
        Cells x = code.Input("x", n), z = code.Output("z", n);
        Cells lower = code.Table("lower", Box.Lower), upper = code.Table("upper", Box.Upper);
        Cells reaches = code.Table("reach", Enumerable.Range(0, n).Select(axis => Reach * Box.HalfWidth(axis)));
        foreach (Whole i in code.Loop(0, n))
        {
            Real entry = z[i] = x[i], face = Lesser(Greater(entry, lower[i]), upper[i]);
            using (code.If(Abs(entry - face) > 0))
                z[i] = face + reaches[i] * Softened((entry - face) / reaches[i]);
        }

        return code.Build();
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
