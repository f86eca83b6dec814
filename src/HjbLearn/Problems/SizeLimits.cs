namespace HjbLearn.Problems;

/// <summary>The largest problem that can be described. A larger one is refused before any work is done on it.</summary>
internal static class SizeLimits
{
    /// <summary>
    /// Of states, and of controls. With n of each and eight stages, the solver's matrices for one mesh interval have 281n²
    /// entries, and this is the last power of two at which a 32-bit index reaches them all.
    /// </summary>
    public const int MaxDimension = 2048;

    /// <summary>
    /// Holds a dense linear model of <see cref="MaxDimension"/> states. Tracing so many operations takes some gigabytes, and
    /// their derivatives several times that.
    /// </summary>
    public const int MaxOperations = 10_000_000;

    public const string Remedy = "Reduce the model, with a coarser grid or its leading modes, or give the process more memory.";

    /// <summary>
    /// The matrix sign holds about ten matrices of order 2n at once, and the linearisation and the checks as much again.
    /// </summary>
    private const double RegulatorBytesPerSquare = 80 * sizeof(double);

    /// <summary>The memory that arrays and objects may take.</summary>
    public static double AvailableBytes => MemoryLimit.OfProcess.Managed;

    public static string Shortfall(double needed, double available) =>
        FormattableString.Invariant($"about {needed / 1e9:G3} GB of memory, and {available / 1e9:G3} GB are available");

    /// <exception cref="InvalidProblemException">The regulator of so many states cannot be found in the memory.</exception>
    public static void RequireRegulator(int states, double available)
    {
        if (RegulatorBytesPerSquare * states * states is var needed && needed > available)
        {
            throw new InvalidProblemException(
                [$"The algebraic Riccati equation of {states} states needs {Shortfall(needed, available)}. {Remedy}"]);
        }
    }

    /// <summary>Returns a number of states or of controls, unless it is out of range.</summary>
    public static int Dimension(int count, int least, string name) => Guard.AtLeast(count, least, name) <= MaxDimension
        ? count
        : throw new ArgumentOutOfRangeException(
            name, $"{name} must be at most {MaxDimension}, but is {count}: the solver's matrices grow with its square. " +
                "Reduce the model, with a coarser grid or its leading modes.");

    /// <exception cref="InvalidProblemException">A traced model has too many operations.</exception>
    public static void RequireOperations(int count)
    {
        if (count > MaxOperations)
        {
            throw new InvalidProblemException(
            [
                $"The dynamics and costs must have at most {MaxOperations} distinct operations, but have {count}. Shorten the " +
                "loops that build them, or drop couplings that are negligible.",
            ]);
        }
    }
}
