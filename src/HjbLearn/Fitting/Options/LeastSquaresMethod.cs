namespace HjbLearn;

/// <summary>How a least-squares problem is solved.</summary>
public enum LeastSquaresMethod
{
    /// <summary>Cholesky. A ridge fit turns to QR where that cannot be refined to full accuracy.</summary>
    Automatic,

    /// <summary>Householder QR of the design matrix: the most accurate, and the dearest.</summary>
    Qr,

    /// <summary>Cholesky of the Gram matrix, refined against the true residual.</summary>
    Cholesky,
}
