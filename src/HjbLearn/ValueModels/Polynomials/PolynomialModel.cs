using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels.Polynomials;

/// <summary>
/// One polynomial, in the states or in a chart. Without a continuation its law follows it everywhere, as the paper's does.
/// </summary>
internal sealed record PolynomialModel(Polynomial Polynomial, LinearContinuation? Continuation = null, Chart? Chart = null)
    : IValueModel
{
    private const int MaxStackStates = 512;

    public Box Domain => Chart?.Domain ?? Polynomial.Domain;

    [SkipLocalsInit]
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (Chart is null)
            return Polynomial.Evaluate(x, gradient);
        Span<double> z = x.Length <= MaxStackStates ? stackalloc double[x.Length] : new double[x.Length];
        Chart.Map(x, z);
        double value = Polynomial.Evaluate(z, z);
        Chart.GradientInStates(x, z);
        z.CopyTo(gradient);
        return value;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x)
    {
        if (Chart is null)
            return Polynomial.PackedHessian(x);
        double[] z = Chart.Map(x), gradient = new double[x.Length];
        Polynomial.Evaluate(z, gradient);
        return Chart.HessianInStates(x, gradient, Polynomial.PackedHessian(z));
    }

    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads)
    {
        Cells held = Continuation is null ? x : code.Result("held", Continuation.HoldingBack, x);
        Chart.Lower(Chart, code, held, costate, reads, (z, gradient, read) => code.Call(Polynomial.Gradient(read), z, gradient));
        if (Continuation is not null)
            code.Call(Continuation.Extension(reads), x, held, costate);
    }

    public IValueModel At(ReadOnlySpan<double> p, Plant plant)
    {
        int n = plant.States;
        Polynomial section = Section.At(Polynomial, p);
        Box domain = Domain.Slice(..n);
        LinearContinuation? continuation = Continuation?.Within(n);
        if (Chart is null || plant.Family is not null)
            return new PolynomialModel(section, continuation, Chart is null ? null : new(plant, domain));

        // The chart is now a mere shift, so the polynomial can be restated in the states.
        double[] Departure(IEnumerable<double> x) => [.. x.Zip(plant.Equilibrium!, (state, rest) => state - rest)];
        Polynomial shifted = ChangeOfBox.Apply(section, new Box(Departure(domain.Lower), Departure(domain.Upper)))!;
        return new PolynomialModel(new(shifted.IndexSet, domain, 0, shifted.Coefficients.AsSpan(), byMean: true), continuation);
    }
}
