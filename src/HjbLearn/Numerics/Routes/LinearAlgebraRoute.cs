namespace HjbLearn;

/// <summary>Whose code runs the large factorisations.</summary>
public enum LinearAlgebraRoute
{
    /// <summary>The built-in kernels, even if a native provider is active: only they keep to a fit's limit on threads.</summary>
    Automatic,

    /// <summary>HjbLearn's own threaded SIMD kernels.</summary>
    BuiltIn,

    /// <summary>Math.NET's active provider, native, such as MKL, or managed. It keeps to its own limit on threads.</summary>
    MathNet,
}
