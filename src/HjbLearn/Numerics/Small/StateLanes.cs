using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// One or more doubles side by side, each belonging to a different state. Products and sums are rounded separately, never fused,
/// so that every width and every processor gives the same bits.
/// </summary>
internal interface IStateLanes<T>
    where T : unmanaged, IStateLanes<T>
{
    static abstract T Broadcast(double value);

    static abstract T operator +(T left, T right);

    static abstract T operator *(T left, T right);
}

/// <summary>A single state.</summary>
internal readonly struct OneState(double value) : IStateLanes<OneState>
{
    public double Value { get; } = value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OneState Broadcast(double value) => new(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OneState operator +(OneState left, OneState right) => new(left.Value + right.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OneState operator *(OneState left, OneState right) => new(left.Value * right.Value);
}

/// <summary>The states of one 128- or 256-bit register.</summary>
internal readonly struct VectorOfStates(Vector<double> value) : IStateLanes<VectorOfStates>
{
    private readonly Vector<double> _value = value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static VectorOfStates Broadcast(double value) => new(new Vector<double>(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static VectorOfStates operator +(VectorOfStates left, VectorOfStates right) => new(left._value + right._value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static VectorOfStates operator *(VectorOfStates left, VectorOfStates right) => new(left._value * right._value);
}

/// <summary>The states of one 512-bit register.</summary>
internal readonly struct EightStates(Vector512<double> value) : IStateLanes<EightStates>
{
    private readonly Vector512<double> _value = value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightStates Broadcast(double value) => new(Vector512.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightStates operator +(EightStates left, EightStates right) => new(left._value + right._value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightStates operator *(EightStates left, EightStates right) => new(left._value * right._value);
}

/// <summary>Two registers of states, which share the cost of reading the tables and of the branches.</summary>
internal readonly struct TwoOf<T>(T low, T high) : IStateLanes<TwoOf<T>>
    where T : unmanaged, IStateLanes<T>
{
    private readonly T _low = low;
    private readonly T _high = high;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TwoOf<T> Broadcast(double value)
    {
        T half = T.Broadcast(value);
        return new(half, half);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TwoOf<T> operator +(TwoOf<T> left, TwoOf<T> right) => new(left._low + right._low, left._high + right._high);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TwoOf<T> operator *(TwoOf<T> left, TwoOf<T> right) => new(left._low * right._low, left._high * right._high);
}
