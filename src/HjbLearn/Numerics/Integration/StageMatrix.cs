namespace HjbLearn.Numerics.Integration;

/// <summary>
/// The matrix D ⊗ I - h diag(A₁, ..., Aₛ) of a linearised collocation step, where Aᵢ = ∂f/∂y at stage i. In a right-hand side,
/// row a·s + i belongs to state a at stage i. The caller owns the storage of the factors. For one thread.
/// </summary>
internal abstract unsafe class StageMatrix
{
    /// <summary>With fewer states, the blocks of a <see cref="DenseStageMatrix"/> are too small to pay.</summary>
    private const int LeastDenseStates = 24;

    /// <summary>The doubles that a factorisation occupies.</summary>
    public abstract long Length { get; }

    /// <summary>The faster layout for the entries that A has.</summary>
    public static StageMatrix For(RadauScheme scheme, int states, Slot[] entries)
    {
        (int below, int above) = (0, 0);
        foreach (Slot slot in entries)
            (below, above) = (Math.Max(below, slot.Row - slot.Column), Math.Max(above, slot.Column - slot.Row));

        // The two take about the same work when the band is half as wide as the matrix.
        return states >= LeastDenseStates && scheme.Stages > 1 && 2 * (below + above) > states
            ? new DenseStageMatrix(scheme, states, entries)
            : new BandStageMatrix(scheme, states, entries, below, above);
    }

    /// <summary>Factorises, and overwrites the rows of <paramref name="right"/> with the solution. False if singular.</summary>
    /// <param name="factors">Room for the factors.</param>
    /// <param name="h">The step.</param>
    /// <param name="slopes">What the entries of A₁ point into.</param>
    /// <param name="stageStride">The way from there to the next stage's; 0 if all stages share one A.</param>
    /// <param name="right">The right-hand sides.</param>
    /// <param name="width">Their padded number, which may be 0.</param>
    public abstract bool FactorAndSolve(double* factors, double h, double* slopes, nint stageStride, double* right, int width);

    public abstract void Solve(double* factors, double* x);

    public abstract void SolveTransposed(double* factors, double* x);
}
