namespace HjbLearn.Fitting.Solvers;

/// <summary>Minimise ‖A x − b‖² + λ‖x‖², subject to C x = d if there is an anchor.</summary>
/// <param name="Design">A and b.</param>
/// <param name="Lambda">λ.</param>
/// <param name="Anchor">C and d.</param>
internal sealed record RidgeProblem(DesignMatrix Design, double Lambda, DesignMatrix? Anchor)
{
    // The packed operands of the products and the workspace of the threads, for each row or column of the matrix being factored.
    private const double WorkspaceBytesPerRow = 4.0 * sizeof(double) * BlockedProduct.MaxDepth;

    public int Constraints => (int)(Anchor?.Rows ?? 0);

    /// <summary>The coefficients that the constraints leave free.</summary>
    public int Unknowns => Design.Columns - Constraints;

    /// <summary>
    /// The memory that any solver needs besides its matrices, given their larger side and the samples in a batch.
    /// </summary>
    public double CommonBytes(double side, double batchSamples) =>
        Design.Pattern.Bytes + WorkspaceBytesPerRow * side + DenseMatrix.Bytes(batchSamples, Design.Pattern.SlotCount) +
        3 * DenseMatrix.Bytes(Design.Columns, Constraints);
}
