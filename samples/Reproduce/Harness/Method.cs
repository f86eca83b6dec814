using HjbLearn;

namespace Reproduce;

/// <summary>One of the paper's regressions, or <see cref="Auto"/>.</summary>
/// <param name="Order">The highest derivative used.</param>
/// <param name="Rho">The share of the samples that keep their Hessians.</param>
/// <param name="Degree">The basis is HC(4) ∪ TD(Degree); 0 leaves HC(4) alone.</param>
/// <param name="Lambda">The penalty, if it is not the study's own.</param>
internal sealed record Method(int Order, double Rho = 1, int Degree = 0, double? Lambda = null)
{
    /// <summary>The library's default, which is not the paper's.</summary>
    public static Method Auto { get; } = new(2) { IsAuto = true };

    public bool IsAuto { get; private init; }

    public string Name => IsAuto ? "Auto" : Rho < 1 ? $"order 2, ρ = {Rho}" : $"order {Order}";

    public string Basis => IsAuto ? "" : Degree == 0 ? "HC(4)" : $"HC(4) ∪ TD({Degree})";

    /// <summary>The three orders, followed by the second with only some of its Hessians.</summary>
    public static Method[] Orders(int degree, params double[] fractions) =>
        [new(0, 1, degree), new(1, 1, degree), new(2, 1, degree), .. fractions.Select(rho => new Method(2, rho, degree))];

    /// <summary>Drops the labels that this method may not use.</summary>
    public Dataset Restrict(Dataset samples) => Order == 0
        ? new Dataset(samples.Select(sample => new Sample(sample.State.AsSpan(), sample.Value)))
        : samples.WithHessianFraction(Order == 2 ? Rho : 0);

    /// <summary>M, the number of equations from so many samples of n states.</summary>
    public int Equations(int samples, int n) =>
        samples * (Order > 0 ? 1 + n : 1) + (Order == 2 ? (int)((decimal)Rho * samples) * n * (n + 1) / 2 : 0);
}
