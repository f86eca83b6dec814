namespace HjbLearn.Problems;

/// <summary>Everything that defines a problem, as plain data. A saved law stores exactly this.</summary>
/// <param name="Model">From the states and controls to the dynamics, then the state cost, then the terminal cost.</param>
/// <param name="ControlCost">R, by rows.</param>
/// <param name="Horizon">T, which may be infinite.</param>
/// <param name="Domain">The box of starts.</param>
/// <param name="Lower">The least value of each control, which may be infinite.</param>
/// <param name="Upper">The greatest value of each control, which may be infinite.</param>
/// <param name="Equilibrium">The set point, or null where the problem has none.</param>
/// <param name="Trim">The control u* that costs nothing.</param>
internal sealed record Plant(
    Tape Model, double[] ControlCost, double Horizon, Box Domain, double[] Lower, double[] Upper, double[]? Equilibrium,
    double[] Trim)
{
    public int States => Domain.Dimension;

    public int Controls => Trim.Length;

    public bool IsBounded(int control) => double.IsFinite(Lower[control]) || double.IsFinite(Upper[control]);

    /// <summary>The unit of each state: the power of two nearest the domain's half-width, so that scaling is exact.</summary>
    public double[] StateUnits() =>
        [.. Enumerable.Range(0, States).Select(i => Math.ScaleB(1, (int)Math.Round(Math.Log2(Domain.HalfWidth(i)))))];
}
