namespace HjbLearn;

/// <summary>Whose code runs the large factorisations.</summary>
public enum LinearAlgebraRoute
{
    /// <summary>The built-in kernels, even if a native provider is active.</summary>
    Automatic,

    /// <summary>HjbLearn's own threaded SIMD kernels.</summary>
    BuiltIn,

    /// <summary>Math.NET's active provider, native, such as MKL, or managed.</summary>
    MathNet,
}
