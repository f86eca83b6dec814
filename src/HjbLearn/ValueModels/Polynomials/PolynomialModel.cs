namespace HjbLearn.ValueModels.Polynomials;

/// <summary>One polynomial in the states. Without a continuation its law follows it everywhere, as the paper's does.</summary>
internal sealed record PolynomialModel(Polynomial Polynomial, LinearContinuation? Continuation = null) : IValueModel
{
    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient) => Polynomial.Evaluate(x, gradient);

    public double[] PackedHessian(ReadOnlySpan<double> x) => Polynomial.PackedHessian(x);

    public void Costates(ReadOnlySpan<double> inputs, Span<double> into)
    {
        bool outside = Continuation is not null && Continuation.HoldBack(inputs, into);
        if (inputs.Length == Polynomial.Tree.Dimension)
            GradientSweep.Single(Polynomial.Tree, outside ? into : inputs, into);
        else
            GradientSweep.Batch(Polynomial.Tree, outside ? into : inputs, into);
        if (outside)
            Continuation!.Continue(inputs, into);
    }
}
