namespace HjbLearn;

/// <summary>The highest derivative of the labels that a fit uses.</summary>
public enum DerivativeOrder
{
    /// <summary>Values only.</summary>
    Value,

    /// <summary>Values and gradients.</summary>
    Gradient,

    /// <summary>Values, gradients and Hessians.</summary>
    Hessian,
}

/// <summary>How a least-squares problem is solved.</summary>
public enum LeastSquaresMethod
{
    /// <summary>Cholesky, and QR where that cannot be refined to full accuracy.</summary>
    Automatic,

    /// <summary>Householder QR of the design matrix: the most accurate, and the dearest.</summary>
    Qr,

    /// <summary>Cholesky of the Gram matrix, refined against the true residual.</summary>
    Cholesky,
}

/// <summary>Whose code runs the large factorisations.</summary>
public enum LinearAlgebraRoute
{
    /// <summary>Math.NET's active provider if it is native, such as MKL; otherwise the built-in kernels.</summary>
    Automatic,

    /// <summary>HjbLearn's own threaded SIMD kernels.</summary>
    BuiltIn,

    /// <summary>Math.NET's active provider, native or managed.</summary>
    MathNet,
}
