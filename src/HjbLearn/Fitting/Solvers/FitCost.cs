using System.Globalization;

namespace HjbLearn.Fitting.Solvers;

/// <summary>What a solver will take, known before it allocates anything.</summary>
/// <param name="Bytes">Its memory, which is nearly all native, without the copies that a Math.NET provider needs.</param>
/// <param name="Operations">Its floating-point operations.</param>
/// <param name="Rows">The rows of the largest matrix that it has factored.</param>
/// <param name="Columns">The columns of that matrix.</param>
internal readonly record struct FitCost(double Bytes, double Operations, double Rows, double Columns)
{
    // Any machine has this much, and asking the runtime would take a noticeable share of a small fit's time.
    private const double AlwaysAvailable = 16e6;

    public bool Suits(Factoriser factoriser) => factoriser.Accepts(Rows, Columns)
        && (TotalBytes(factoriser) <= AlwaysAvailable || Shortfall(factoriser, MemoryLimit.OfProcess) is null);

    /// <summary>What it needs and what there is, of the kind of memory that is too small; null if neither is.</summary>
    public (double Needed, double Available)? Shortfall(Factoriser factoriser, MemoryLimit limit)
    {
        double managed = RidgeProblem.WorkspaceBytes(Rows) + factoriser.CopyBytes(Rows, Columns);
        return TotalBytes(factoriser) > limit.Total ? (TotalBytes(factoriser), limit.Total)
            : managed > limit.Managed ? (managed, limit.Managed)
            : null;
    }

    /// <summary>Refuses a fit that would not fit in memory, or in the arrays of Math.NET.</summary>
    public void Require(Factoriser factoriser, DesignMatrix design, string method)
    {
        if (Suits(factoriser))
            return;
        string remedy = factoriser.Route == LinearAlgebraRoute.MathNet ? ", or WithRoute(LinearAlgebraRoute.BuiltIn)" : "";
        string need = Shortfall(factoriser, MemoryLimit.OfProcess) is var (needed, available)
            ? $"{Gigabytes(needed)} GB, and {Gigabytes(available)} GB are available"
            : $"{Gigabytes(TotalBytes(factoriser))} GB, more than the {Gigabytes(8.0 * Array.MaxLength)} GB that one of " +
                "Math.NET's arrays can hold";
        throw new ArgumentException(
            $"indexSet must be small enough to fit in memory, but fitting its {design.Columns} terms " +
            $"to {design.Rows} equations by {method} would need {need}. Use a smaller indexSet{remedy}.");
    }

    private static string Gigabytes(double bytes) => (bytes / 1e9).ToString("0.0#", CultureInfo.InvariantCulture);

    private double TotalBytes(Factoriser factoriser) => Bytes + factoriser.CopyBytes(Rows, Columns);
}
