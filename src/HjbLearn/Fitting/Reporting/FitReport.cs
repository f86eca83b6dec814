using System.Collections.Immutable;
using System.Globalization;

namespace HjbLearn;

/// <summary>
/// How a value function was fitted and, where <c>Regression.Auto()</c> fitted it, how good it is likely to be. Immutable.
/// </summary>
public sealed record FitReport
{
    internal FitReport()
    {
    }

    /// <summary>The number of samples.</summary>
    public int SampleCount { get; internal init; }

    /// <summary>The number of labels used: values, and entries of gradients and of Hessians' upper triangles.</summary>
    public long EquationCount { get; internal init; }

    /// <summary>The number of terms in the basis.</summary>
    public int TermCount { get; internal init; }

    /// <summary>
    /// The number of local pieces; 0 for a polynomial. With pieces, the terms are those of the quadratic that serves near the
    /// equilibrium, and there is no penalty, weight or least-squares method to report.
    /// </summary>
    public int PieceCount { get; internal init; }

    /// <summary>
    /// The number of learned coordinates that the polynomial is in, beside a quadratic in all the states; 0 for any other kind
    /// of model. Parameters and conserved states are further coordinates, and are not counted.
    /// </summary>
    public int CoordinateCount { get; internal init; }

    /// <summary>The highest derivative of the labels that was used.</summary>
    public DerivativeOrder Order { get; internal init; }

    /// <summary>The strength λ of the penalty on the coefficients.</summary>
    public double Lambda { get; internal init; }

    /// <summary>The weight γ₁ of the squared misfit of gradients, that of values being 1.</summary>
    public double GradientWeight { get; internal init; }

    /// <summary>The weight γ₂ of the squared misfit of Hessians.</summary>
    public double HessianWeight { get; internal init; }

    /// <summary>The share μ by which the box was widened for the basis.</summary>
    public double Margin { get; internal init; }

    /// <summary>The method that gave the coefficients.</summary>
    public LeastSquaresMethod Method { get; internal init; }

    /// <summary>Whose code ran the large factorisations.</summary>
    public LinearAlgebraRoute Route { get; internal init; }

    /// <summary>Whether the value, gradient and Hessian at an equilibrium were imposed exactly.</summary>
    public bool Anchored { get; internal init; }

    /// <summary>
    /// Whether <c>Regression.Auto()</c> chose the settings. Its λ and weights refer to states and values scaled to size 1.
    /// </summary>
    public bool Automatic { get; internal init; }

    /// <summary>The factor r by which the penalty on a coefficient's size grows with each degree; 1 for a plain ridge.</summary>
    public double DegreePenalty { get; internal init; } = 1;

    /// <summary>The cross-validated estimate of the value's relative error over the box; null where there is none.</summary>
    public double? EstimatedL2 { get; internal init; }

    /// <summary>The same for the gradient; null where there is none.</summary>
    public double? EstimatedH1 { get; internal init; }

    /// <summary>Reasons to distrust the fit, each with its remedy. Empty where none was found.</summary>
    public ImmutableArray<string> Warnings { get; internal init; } = [];

    /// <summary>Tells whether two reports say the same.</summary>
    /// <param name="other">The other report.</param>
    public bool Equals(FitReport? other) =>
        other is not null && Numbers.Equals(other.Numbers) && Warnings.SequenceEqual(other.Warnings);

    /// <inheritdoc/>
    public override int GetHashCode() => Numbers.GetHashCode();

    /// <summary>The report as a few lines of text.</summary>
    public override string ToString()
    {
        if (PieceCount > 0)
        {
            return $"{PieceCount} local pieces, chosen from {SampleCount} samples, " +
                $"{(Anchored ? "with a quadratic at the equilibrium" : "not anchored")}{Environment.NewLine}" +
                $"  worst case       {PieceTable.Work(PieceCount)}";
        }

        string labels = Order switch
        {
            DerivativeOrder.Value => "values",
            DerivativeOrder.Gradient => "values and gradients",
            _ => "values, gradients and Hessians",
        };
        List<string> lines =
        [
            $"{(Automatic ? "Automatic" : "Ridge")} fit of {TermCount} terms to {SampleCount} samples " +
                $"({EquationCount} equations: {labels})",
            $"  penalty          lambda {Show.Scientific(Lambda)}" +
                (Automatic ? $", times {Rounded(DegreePenalty)}^2 a degree" : ""),
            $"  weights          gradient {Rounded(GradientWeight)}, Hessian {Rounded(HessianWeight)}",
            $"  basis            margin {Show.Number(Margin)}, {(Anchored ? "anchored at the equilibrium" : "not anchored")}",
            $"  solved by        {Method} ({Route})",
        ];
        if (CoordinateCount > 0)
            lines.Insert(1, $"  model            in {CoordinateCount} learned coordinates, plus a quadratic in all states");
        if (EstimatedL2 is { } l2)
        {
            string gradient = EstimatedH1 is { } h1 ? $", H1 {Show.Scientific(h1)}" : "";
            lines.Add($"  estimated error  L2 {Show.Scientific(l2)}{gradient}");
        }

        lines.AddRange(Warnings.Select(warning => "  warning          " + warning));
        return string.Join(Environment.NewLine, lines);
    }

    private object Numbers =>
        (SampleCount, EquationCount, TermCount, PieceCount, CoordinateCount, Order, Lambda, GradientWeight, HessianWeight,
        Margin, Method, Route, Anchored, Automatic, DegreePenalty, EstimatedL2, EstimatedH1);

    private static string Rounded(double value) => value.ToString("G3", CultureInfo.InvariantCulture);
}
