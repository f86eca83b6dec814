namespace HjbLearn;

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
