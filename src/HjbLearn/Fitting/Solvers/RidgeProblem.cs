namespace HjbLearn.Fitting.Solvers;

/// <summary>
/// Minimise ‖A x − b‖² + λ‖x‖². Every fit comes down to this: an anchor is eliminated from A and b, and a penalty that differs
/// between terms becomes a scale of their columns.
/// </summary>
internal sealed record RidgeProblem(DesignMatrix Design, double Lambda)
{
    // The packed operands of the products and the workspace of the threads, for each row or column of the matrix being factored.
    private const double WorkspaceBytesPerRow = 4.0 * sizeof(double) * BlockedProduct.MaxDepth;

    /// <summary>The managed part of <see cref="CommonBytes"/>.</summary>
    public static double WorkspaceBytes(double side) => WorkspaceBytesPerRow * side;

    /// <summary>
    /// The memory that any solver needs besides its matrices, given their larger side and the samples in a batch.
    /// </summary>
    public double CommonBytes(double side, double batchSamples) =>
        WorkspaceBytes(side) + DenseMatrix.Bytes(batchSamples, Design.Terms.SlotCount);
}
