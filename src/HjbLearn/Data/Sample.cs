using System.Collections.Immutable;
using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn;

/// <summary>A state with the value there and, where known, its gradient and Hessian. Immutable; every number is finite.</summary>
public sealed class Sample
{
    /// <summary>Takes ownership of arrays that the caller has checked.</summary>
    internal Sample(ImmutableArray<double> state, double value, ImmutableArray<double> gradient, ImmutableArray<double> packedHessian)
    {
        State = state;
        Value = value;
        Gradient = gradient;
        PackedHessian = packedHessian;
    }

    /// <summary>The state x.</summary>
    public ImmutableArray<double> State { get; }

    /// <summary>The value V(x).</summary>
    public double Value { get; }

    /// <summary>The gradient of V at x; empty where unknown.</summary>
    public ImmutableArray<double> Gradient { get; }

    /// <summary>A copy of the Hessian of V at x; null where unknown.</summary>
    public Matrix<double>? Hessian => PackedHessian.IsEmpty ? null : PackedSymmetric.ToMatrix(PackedHessian.AsSpan(), State.Length);

    /// <summary>The Hessian's upper triangle by rows; empty where unknown.</summary>
    internal ImmutableArray<double> PackedHessian { get; }
}
