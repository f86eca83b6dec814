namespace HjbLearn.ValueModels.Projected;

/// <summary>
/// The quadratic that has one label, as a dense matrix. In many states that is quicker than its n²/2 terms, and with few
/// actuators a control needs only some rows of it.
/// </summary>
/// <param name="Domain">The box that it serves.</param>
/// <param name="Centre">The label, with its gradient and Hessian.</param>
internal sealed record QuadraticModel(Box Domain, Sample Centre) : IValueModel
{
    private readonly Frame _frame = new([.. Centre.State], Axes: [], SlowCount: 0, Chart: null);
    private readonly CostateMap _gradient = new(Centre.Hessian!.ToRowMajorArray(), [.. Centre.Gradient], Coupling: []);

    public double Evaluate(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Span<double> d = stackalloc double[x.Length];
        _frame.Map(x, d, []);
        _gradient.Apply(d, [], gradient);
        return Centre.Value + (Vectors.Dot(d, gradient) + Vectors.Dot(d, _gradient.Offset)) / 2;
    }

    public double[] PackedHessian(ReadOnlySpan<double> x) => [.. Centre.PackedHessian];

    public void Lower(Code code, Cells x, Cells costate, ReadAxes reads) =>
        _gradient.Lower(code, _frame.Departure(code, x), costate, reads, axes: [], slopes: null);

    /// <summary>It must not depend on the parameters, as a regulator with a fixed gain does not.</summary>
    public IValueModel At(ReadOnlySpan<double> p, Plant plant)
    {
        int n = plant.States;
        return new QuadraticModel(Domain.Slice(..n), new(
            Centre.State.AsSpan()[..n], Centre.Value, Centre.Gradient.AsSpan()[..n], Centre.Hessian!.SubMatrix(0, n, 0, n)));
    }
}
